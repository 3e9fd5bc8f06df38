"""All the trains together, as statements to the solver: rules 6 to 9."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, permutations
from math import comb

from lineclear.inputs.errors import InputError
from lineclear.planning.timing.paths import Arc, PathGraph, Pool, pools_of
from lineclear.planning.timing.problem import Constraint, Event, TimingProblem
from lineclear.planning.timing.runs import Leg, Run, Stamp, run_of
from lineclear.planning.timing.symmetry import Lead, leads_in
from lineclear.planning.timing.train_encoding import Hold, Moment, TrainEncoding, outranks
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.linear import ZERO, Inequality, Linear, Piece
from lineclear.solving.linear_solver import FALSE, LinearSolver, all_of, any_of, negation

MAX_MEETINGS = 250_000
"""Pairs of trains that may share a pool, summed over the pools."""
_MAX_GROUPS = 2500
"""Up to so many groups of trains that would overfill a pool are ruled out one by one."""


class Encoding:
    """Finds runs of a problem. Making it, like `find_run`, may raise OutOfBudgetError."""

    def __init__(self, problem: TimingProblem, domain: Piece, budget: Budget) -> None:
        self._problem = problem
        self._solver = LinearSolver(budget)
        self._follows: dict[tuple[Moment, Moment], str] = {}
        pools = pools_of(problem)
        graphs = {train: PathGraph(problem, train, pools, budget) for train in problem.trains}
        users = Counter(p for g in graphs.values() for p in dict.fromkeys(a.pool for a in g.arcs))
        contested = [pool for pool, count in users.items() if count > len(pool)]
        _check_size(sum(comb(users[pool], 2) for pool in contested))
        self._trains = {
            train: TrainEncoding(self._solver, problem, train, graph)
            for train, graph in graphs.items()
        }
        self._ranked = self._may_swap_in_an_instant(set(contested))
        if self._ranked:
            for train in self._trains.values():
                train.rank_events()

        leads = list(leads_in(problem, graphs, budget))
        self._ahead = {(lead.first, lead.second) for lead in leads if lead.throughout}
        for lead in leads:
            self._keeps_lead(lead)
        holds = [train.holds(contested) for train in self._trains.values()]
        for pool in contested:
            self._never_overfilled(len(pool), [held[pool] for held in holds if pool in held])
        for constraint in problem.constraints:
            self._keeps(constraint)
        for row in domain:
            self._require(row)

    def _require(self, row: Inequality) -> None:
        self._solver.add(self._solver.formula(row))

    def exclude(self, piece: Piece) -> None:
        """From now on, find only runs whose parameter values lie outside `piece`."""
        self._solver.add(self._outside(piece))

    def _outside(self, piece: Piece) -> str:
        return any_of(self._solver.formula(row.negated()) for row in piece)

    def _may_swap_in_an_instant(self, contested: set[Pool]) -> bool:
        """Whether a train may take one contested pool and free one with no time between.

        If none can, times alone put all events in an order, and rule 7 needs no ranks.
        """
        problem = self._problem

        def may_be_nil(durations: Iterable[Linear]) -> bool:
            return all((problem.least(duration) or 0) <= 0 for duration in durations)

        def is_hasty(train: str, arriving: Arc | None, arc: Arc) -> bool:
            rushed = may_be_nil(problem.running_times(train, arc.pool[0]))
            if arriving is None:
                return rushed
            pair = frozenset((arriving.pool[0], arc.pool[0]))
            crossing = problem.crossing_times(train, arc.tail.node, pair)
            return may_be_nil(crossing) and (rushed or arriving.pool in contested)

        return any(
            is_hasty(train, arriving, arc)
            for train, encoding in self._trains.items()
            for arc in encoding.graph.arcs
            if arc.pool in contested
            for arriving in encoding.graph.into[arc.tail] or (None,)
        )

    def _keeps_lead(self, lead: Lead) -> None:
        self._solver.budget.require()
        first, second = self._trains[lead.first], self._trains[lead.second]
        for visit in first.graph.visits[: None if lead.throughout else 1]:
            if visit == first.graph.start or self._problem.may_wait(lead.first, visit.node):
                times = second.departure(visit).time, first.departure(visit).time
                self._solver.add(self._solver.at_least(*times))

    def _never_overfilled(self, tracks: int, holds: Sequence[Hold]) -> None:
        """Rule 6. Holds that overlap in pairs all overlap at once, so some pair must not."""
        if tracks > 1 and comb(len(holds), tracks + 1) > _MAX_GROUPS:
            for hold in holds:
                self._finds_a_track(hold, tracks, [other for other in holds if other is not hold])
            return
        apart = {}
        for pair in combinations(range(len(holds)), 2):
            self._solver.budget.require()
            apart[pair] = [self._clears(holds[a], holds[b]) for a, b in permutations(pair)]
        for group in combinations(range(len(holds)), tracks + 1):
            ways = (way for pair in combinations(group, 2) for way in apart[pair])
            self._solver.add(*(negation(holds[member].used) for member in group), *ways)

    def _finds_a_track(self, hold: Hold, tracks: int, others: Sequence[Hold]) -> None:
        """Rule 6 by counting: of the trains that came before, not too many are still there."""
        solver, present = self._solver, []
        solver.budget.require()
        for other in others:
            came_first = solver.at_least(hold.taken.time, other.taken.time)
            if self._ranked:
                came_first = outranks(solver, hold.taken, other.taken, or_ties=True)
            if (other.train, hold.train) in self._ahead:
                solver.add(came_first)
            present.append(solver.flag())
            unused = map(negation, (hold.used, other.used))
            solver.add(present[-1], *unused, negation(came_first), self._clears(other, hold))
        solver.at_most(tracks - 1, present)

    def _clears(self, first: Hold, second: Hold) -> str:
        """Rule 7: `first` is freed before `second` is taken, if only within one instant."""
        if (second.train, first.train) in self._ahead:
            return FALSE
        moments = first.freed, second.taken
        if moments not in self._follows:
            ways = [self._solver.at_least(second.taken.time, first.freed.time)]
            if self._ranked:
                ways.append(outranks(self._solver, second.taken, first.freed))
            self._follows[moments] = all_of(ways)
        return self._follows[moments]

    def _keeps(self, constraint: Constraint) -> None:
        """Rule 8."""
        for train, node in sorted(constraint.visits):
            self._solver.add(self._trains[train].visits(node))
        for event, since, most, strict in constraint.limits:
            self._require(Inequality(most - self._time_of(event) + self._time_of(since), strict))

    def _time_of(self, event: Event | None) -> Linear:
        return ZERO if event is None else self._trains[event.train].time_of(event)

    def is_satisfiable(self) -> bool:
        return self._solver.solve()

    def find_run(self) -> Run | None:
        return self._run() if self._solver.solve() else None

    def try_outside(self, piece: Piece, most_work: int) -> Run | None:
        """A run outside `piece` too, if one is quickly found. None proves nothing."""
        with suppress(OutOfBudgetError):
            if self._solver.solve([self._solver.flag(self._outside(piece))], most_work):
                return self._run()
        return None

    def _run(self) -> Run:
        values = _Values(self._solver)
        point = {name: values[name] for name in self._problem.parameters}
        return run_of(
            point, {name: list(self._legs(t, values)) for name, t in self._trains.items()}
        )

    def _legs(self, train: TrainEncoding, values: "_Values") -> Iterator[Leg]:
        def stamp(moment: Moment) -> Stamp:
            rank = moment.rank.at(values) if self._ranked and moment.rank else None
            return Stamp(moment.time.at(values), rank)

        visit = train.graph.start
        while arcs := train.graph.out_of[visit]:
            arc = next(arc for arc in arcs if self._solver.is_set(train.takes[arc]))
            taken, freed = stamp(train.arrival(visit)), stamp(train.departure(arc.head))
            yield Leg(visit.node, arc.head.node, arc.pool, taken, freed)
            visit = arc.head


class _Values(dict[str, Fraction]):
    """The solver's numbers, each fetched when it is first needed."""

    def __init__(self, solver: LinearSolver) -> None:
        self._solver = solver

    def __missing__(self, name: str) -> Fraction:
        return self.setdefault(name, self._solver.value(name))


def _check_size(meetings: int) -> None:
    if meetings > MAX_MEETINGS:
        raise InputError(
            f"trains can meet in {meetings:,} ways, counting each pair of trains on each segment; "
            f"the limit is {MAX_MEETINGS:,}"
        )
