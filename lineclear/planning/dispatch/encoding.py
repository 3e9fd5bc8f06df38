"""The timed encoding: can these trains run together, each within its price?

The formula grows as the questions need. A train is written out for prices up to some reach, and
afresh when more is asked. Two trains are kept apart once a model has let them clash.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from lineclear.inputs.errors import BugError
from lineclear.planning.dispatch.charges import Charges
from lineclear.planning.dispatch.compaction import compacted
from lineclear.planning.dispatch.movement import FullFormulaError, Movement
from lineclear.planning.dispatch.prices import price_of, prospects_of
from lineclear.planning.dispatch.problem import Problem, Run, Visit
from lineclear.planning.dispatch.separation import Separation, clashes
from lineclear.railway.track import NOWHERE
from lineclear.solving.budget import Budget
from lineclear.solving.formula import Formula
from lineclear.solving.maxsat import Refusal, Solution

_Runs = Solution[dict[int, Run]]

_FIRST_REACH = 16
"""In steps of lateness. Each further reach is twice the last."""
_SMALL_GROUP = 8
"""More trains than this are first fitted around the runs that most of them had last time."""
_WORK_PER_VISIT = 15
_VARIABLES_PER_WORK = 20


class _Train(NamedTuple):
    reach: int
    movement: Movement
    charges: Charges


class Encoding:
    """A problem as `maxsat.minimise` needs it. Each train's price is a term."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._prospects = [prospects_of(problem, journey) for journey in problem.journeys]
        self.ceilings = [price_of(problem, journey, ()) for journey in problem.journeys]
        self.floors = [
            min(ceiling, *map(sum, prospects))
            for ceiling, prospects in zip(self.ceilings, self._prospects, strict=True)
        ]
        self._held: dict[int, list[tuple[Visit, int]]] = defaultdict(list)
        for run in problem.held:
            resources = problem.track.resource[[visit.node for visit in run]].tolist()
            for visit, here, onward in zip(run, resources, [*resources[1:], NOWHERE], strict=False):
                self._held[here].append((visit, onward))
        self._latest: _Runs = Solution({}, {})
        self._start_formula()

    def _start_formula(self) -> None:
        self._formula = Formula(self._budget)
        self._trains: dict[int, _Train] = {}
        self._separated: set[tuple[Movement, Movement]] = set()
        self._rewritten = False

    def close(self) -> None:
        self._formula.__exit__()

    def reach(self, term: int, limit: int) -> int:
        floor, width = self.floors[term], _FIRST_REACH * self._problem.unit
        while floor + width <= limit:
            width *= 2
        return floor if limit <= floor else min(floor + width, self.ceilings[term]) - 1

    def attempt(self, limits: Mapping[int, int]) -> _Runs | Refusal:
        try:
            return self._attempt(limits)
        except FullFormulaError:
            if not self._rewritten:
                raise
        # Much of it is of trains that have since been written out afresh.
        self.close()
        self._start_formula()
        return self._attempt(limits)

    def _attempt(self, limits: Mapping[int, int]) -> _Runs | Refusal:
        problem, formula = self._problem, self._formula
        trains = {number: self._train(number, limit) for number, limit in limits.items()}
        within = {trains[number].charges.within(limit): number for number, limit in limits.items()}
        absent = [-train.movement.runs for n, train in self._trains.items() if n not in limits]
        as_before = [
            trains[number].movement.takes(self._latest.witness[number])
            for number, price in self._latest.values.items()
            if len(limits) > _SMALL_GROUP and price <= limits.get(number, -1)
        ]
        while True:
            if formula.solve([*absent, *as_before, *within]):
                runs = self._runs_of(trains)
                if not (pairs := clashes(problem, runs)):
                    return self._solution(compacted(problem, runs), limits)
                for one, other in sorted(pairs):
                    self._separate(trains[one].movement, trains[other].movement)
            else:
                failed = formula.failed_assumptions()
                if failed.isdisjoint(as_before):
                    return Refusal([n for literal, n in within.items() if literal in failed])
                as_before = [literal for literal in as_before if literal not in failed]

    def _train(self, number: int, limit: int) -> _Train:
        train, problem = self._trains.get(number), self._problem
        if train is None or train.reach < limit:
            if train is not None:
                self._formula.add(-train.movement.runs)
                self._rewritten = True
            reach = self.reach(number, limit)
            calls = min((p.calls for p in self._prospects[number] if sum(p) <= reach), default=0)
            movement = Movement(self._formula, problem, problem.journeys[number], reach - calls)
            movement.keep_clear_of(self._held)
            train = self._trains[number] = _Train(reach, movement, Charges(movement, reach))
        return train

    def _runs_of(self, trains: Mapping[int, _Train]) -> dict[int, Run]:
        model = self._formula.values()
        runs = {
            n: train.movement.run_in(model, train.charges.halting) for n, train in trains.items()
        }
        visits = sum(map(len, runs.values()))
        self._budget.charge(len(model) // _VARIABLES_PER_WORK + _WORK_PER_VISIT * visits)
        return runs

    def _separate(self, one: Movement, other: Movement) -> None:
        if (one, other) in self._separated:
            raise _bug("two trains that it keeps apart clash")
        Separation(one, other)
        self._separated.add((one, other))

    def _solution(self, runs: dict[int, Run], limits: Mapping[int, int]) -> _Runs:
        """The runs with their prices, which are checked without the formula."""
        problem = self._problem
        prices = {n: price_of(problem, problem.journeys[n], run) for n, run in runs.items()}
        as_asked = all(self.floors[n] <= prices[n] <= limits[n] for n in runs)
        if clashes(problem, runs) or not as_asked:
            raise _bug("its runs clash, or do not cost what they should")
        solution = Solution(prices, runs)
        if len(runs) > _SMALL_GROUP:
            self._latest = solution
        return solution


def _bug(what: str) -> BugError:
    return BugError(
        f"the timed encoding is wrong: {what}. This is a bug in Lineclear; "
        "please send us the scenario and the seed"
    )
