"""The best order of many trains on fixed routes.

The formula has a Boolean for each stretch, and starts with no clause. Longest paths give the times
under each order that the solver proposes, and a clause for each cycle or late arrival among them.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence

import numpy as np

from lineclear.policies.lookahead.model.problem import Problem
from lineclear.policies.lookahead.model.timetable import Runs, Timetable, runs_of
from lineclear.policies.lookahead.sat.longest_paths import IMPOSSIBLE, examine
from lineclear.policies.lookahead.sat.precedences import Precedences, precedences_of
from lineclear.policies.lookahead.sat.price_lists import arrival_prices, last_useful_time, unit_of
from lineclear.railway.compiled import Longs
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.formula import Formula
from lineclear.solving.maxsat import Refusal, Solution, minimise

_WORK_OF_SETTING_UP, _WORK_OF_A_PROPOSAL, _ARCS_PER_WORK = 1500, 80, 150


def best_order(
    problem: Problem, timetable: Timetable, members: Sequence[int], regret: float, budget: Budget
) -> Runs | None:
    """New times for the members, if they then arrive more cheaply.

    `regret` is the most that they could save. Members without a run are left out: taking over an
    earlier order may have cancelled one.
    """
    members = [train for train in members if timetable.lengths[train]]
    if not members:
        return None
    runs = runs_of(timetable, members)
    arrivals = [int(run["enter"][-1]) for run in runs.values()]
    unit, first = unit_of(problem, members), int(problem.trains["ready"][members].min())
    last = last_useful_time(problem, members, max(arrivals), regret)
    prices = np.array([arrival_prices(problem, train, first, last, unit) for train in members])
    paid = prices[np.arange(len(members)), np.array(arrivals) - first]
    latest = first - 1 + (prices <= paid[:, None] + regret * unit).sum(axis=1)
    graph = precedences_of(problem, timetable, members, latest)
    budget.charge(_WORK_OF_SETTING_UP + len(graph.earliest) + len(graph.steps) // 2)
    with Formula(budget) as formula:
        orders = _Orders(graph, prices, first, int(paid.sum()), formula)
        dearest_first = np.argsort(orders.floors - paid, kind="stable").tolist()
        minimise(orders, dearest_first, budget, orders.least)
    if orders.best is None:
        return None
    for run, times in zip(runs.values(), np.split(orders.best, graph.arrivals + 1), strict=False):
        run["enter"], run["leave"] = times, [*times[1:], times[-1] + 1]
    return runs


class _Orders:
    """A MaxSAT instance whose terms are the members' prices. It keeps the best times it sees."""

    def __init__(
        self, graph: Precedences, prices: Longs, first: int, least: int, formula: Formula
    ) -> None:
        self._graph, self._prices, self._first, self._formula = graph, prices, first, formula
        self.floors = self._prices_at(graph.earliest)
        self.ceilings = [least + 1] * len(self.floors)
        self.least = least
        self.best: Longs | None = None
        self._keeps = [0, *(formula.variable() for _ in range(graph.stretches))]
        self._deadlines: list[list[tuple[int, int]]] = [[] for _ in self.floors]
        for keeps in self._keeps[1:]:
            formula.add(keeps, -keeps)  # the solver must know a variable to prefer a value for it
        formula.prefer(self._keeps[1:])

    def attempt(self, limits: Mapping[int, int]) -> Solution[Longs] | Refusal:
        deadlines = self._graph.latest[self._graph.arrivals]
        for member, limit in limits.items():
            deadlines[member] = self._first - 1 + self._prices[member].searchsorted(limit, "right")
        members = {self._home_by(member, int(deadlines[member])): member for member in limits}
        while self._formula.solve(list(members)):
            signs = np.sign(self._formula.values()[: len(self._keeps)])
            times, reasons, arcs = examine(self._graph, signs, deadlines)
            self._formula.budget.charge(_WORK_OF_A_PROPOSAL + arcs // _ARCS_PER_WORK)
            if not len(reasons) or reasons[0] != IMPOSSIBLE:
                prices = self._prices_at(times)
                if sum(prices) < self.least:
                    self.least, self.best = sum(prices), times
                if not len(reasons):
                    return Solution(dict(enumerate(prices)), times)
            self._learn(reasons.tolist())
        if not (failed := self._formula.failed_assumptions()):
            raise OutOfBudgetError  # not even the present order keeps the headway, as in a ring
        return Refusal([members[literal] for literal in sorted(failed)])

    def reach(self, term: int, limit: int) -> int:
        return self.ceilings[term] - 1

    def _learn(self, reasons: list[int]) -> None:
        start = 0
        while start < len(reasons):
            member, arrival, count = reasons[start : start + 3]
            start += 3 + count
            clause = {
                -self._keeps[s] if s > 0 else self._keeps[-s]
                for s in reasons[start - count : start]
            }
            if member != IMPOSSIBLE:
                clause.add(-self._home_by(member, arrival - 1))
            self._formula.add(*sorted(clause))

    def _home_by(self, member: int, time: int) -> int:
        """The literal that promises the member's arrival by `time`, and so by any later time."""
        known = self._deadlines[member]
        place = bisect_left(known, (time, 0))
        if place == len(known) or known[place][0] != time:
            literal = self._formula.variable()
            if place:
                self._formula.add(-known[place - 1][1], literal)
            if place < len(known):
                self._formula.add(-literal, known[place][1])
            known.insert(place, (time, literal))
        return known[place][1]

    def _prices_at(self, times: Longs) -> list[int]:
        arrivals = times[self._graph.arrivals] - self._first
        prices: list[int] = self._prices[np.arange(len(arrivals)), arrivals].tolist()
        return prices
