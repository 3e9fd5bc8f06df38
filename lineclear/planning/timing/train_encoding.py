"""One train's path and times, as statements to the solver: rules 1 to 5."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lineclear.planning.timing.paths import Arc, PathGraph, Pool, Visit
from lineclear.planning.timing.problem import Event, TimingProblem
from lineclear.solving.linear import ZERO, Inequality, Linear
from lineclear.solving.linear_solver import FALSE, TRUE, LinearSolver, all_of, any_of, negation


class Time(NamedTuple):
    """One of a train's time variables, plus durations."""

    variable: int
    offset: Linear = ZERO

    def after(self, duration: Linear) -> "Time":
        return Time(self.variable, self.offset + duration)


class Moment(NamedTuple):
    time: Linear
    rank: Linear | None
    """Its place among the events of one instant, where rule 7 needs that."""


class Hold(NamedTuple):
    """A train's use of a pool."""

    train: str
    used: str
    taken: Moment
    freed: Moment


class TrainEncoding:
    """A time gets a variable only where the train may wait or unequal paths merge.

    The solver's unknowns have spaces in their names, so none is a parameter.
    """

    def __init__(
        self, solver: LinearSolver, problem: TimingProblem, train: str, graph: PathGraph
    ) -> None:
        self._solver, self._problem, self._train, self.graph = solver, problem, train, graph
        self._earliest = [Time(0)]
        """For each variable, a time by an older one that it is never before. 0 is the start."""
        self._longest: dict[tuple[Linear, ...], Linear] = {}
        self._merges = 0
        self._visits_to: dict[str, list[Visit]] = defaultdict(list)
        self.makes: dict[Visit, str] = {}
        self.takes: dict[Arc, str] = {}
        self._arrival: dict[Visit, Time] = {}
        self._departure: dict[Visit, Time] = {}
        self._events: dict[Event, Linear] = {}
        self._ranked = False

        self._follows_one_path()
        self._runs_to_time()
        if graph.has_cycle:
            self.rank_events()

    def _follows_one_path(self) -> None:
        """Rule 1."""
        solver, graph = self._solver, self.graph
        solver.add(TRUE if graph.visits else FALSE)
        unavoidable = graph.unavoidable()
        for visit in graph.visits:
            self._visits_to[visit.node].append(visit)
            into, out = graph.into[visit], graph.out_of[visit]
            if visit in unavoidable:
                self.makes[visit] = TRUE
            elif len(into) == 1 and into[0] in self.takes:
                self.makes[visit] = self.takes[into[0]]
            else:
                self.makes[visit] = solver.flag()
            self.takes |= {a: self.makes[visit] if len(out) == 1 else solver.flag() for a in out}
        for visit in graph.visits:
            for arcs in (graph.into[visit], graph.out_of[visit]):
                flags = [self.takes[arc] for arc in arcs]
                if flags and flags != [self.makes[visit]]:
                    solver.add(negation(self.makes[visit]), *flags)
                    solver.at_most_one(flags)
                    for flag in flags:
                        solver.add(negation(flag), self.makes[visit])
        for visits in self._visits_to.values():
            solver.at_most_one([self.makes[visit] for visit in visits])

    def _runs_to_time(self) -> None:
        """Rules 2, 3 and 4."""
        self._solver.add(self._solver.at_least(self._linear(Time(0)), ZERO))
        in_cycles = []
        for visit in self.graph.visits:
            if visit == self.graph.start:
                self._arrival[visit] = Time(0)
            elif all(arc.tail in self._departure for arc in self.graph.into[visit]):
                self._arrival[visit] = self._merged(self._arrivals(visit))
            else:
                self._arrival[visit] = self._variable(Time(0))
                in_cycles.append(visit)
            self._departure[visit] = self._leaving(visit)
        for visit in in_cycles:
            self._equate(self._arrival[visit], self._arrivals(visit))

    def _arrivals(self, visit: Visit) -> list[tuple[str, Time]]:
        return [
            (self.takes[arc], self._departure[arc.tail].after(self._running_time(arc)))
            for arc in self.graph.into[visit]
        ]

    def _leaving(self, visit: Visit) -> Time:
        ready = [
            (
                all_of((self.takes[arriving], self.takes[leaving])),
                self._arrival[visit].after(self._crossing_time(arriving, leaving)),
            )
            for arriving in self.graph.into[visit]
            for leaving in self.graph.out_of[visit]
        ]
        self._solver.budget.charge(10 * len(ready))
        self._solver.budget.require()
        if not ready:
            return self._arrival[visit]
        if not self._problem.may_wait(self._train, visit.node):
            return self._merged(ready)
        departure = self._variable(self._floor(time for _, time in ready))
        for condition, time in ready:
            if time != self._earliest[departure.variable]:
                self._solver.add(negation(condition), self._no_sooner(departure, time))
        return departure

    def _running_time(self, arc: Arc) -> Linear:
        return self._longest_of(self._problem.running_times(self._train, arc.pool[0]))

    def _crossing_time(self, arriving: Arc, leaving: Arc) -> Linear:
        pair = frozenset((arriving.pool[0], leaving.pool[0]))
        return self._longest_of(self._problem.crossing_times(self._train, leaving.tail.node, pair))

    def _longest_of(self, durations: tuple[Linear, ...]) -> Linear:
        """Rule 5."""
        if len(durations) > 1 and durations not in self._longest:
            longest = Linear.unknown(f"longest of {durations[0]} and {durations[1]}")
            for duration in durations:
                self._solver.add(self._solver.at_least(longest, duration))
            self._solver.add(*(self._solver.at_least(duration, longest) for duration in durations))
            self._longest[durations] = longest
        return self._longest.get(durations, durations[0])

    def _merged(self, options: Sequence[tuple[str, Time]]) -> Time:
        """The time of whichever option holds."""
        if len({time for _, time in options}) == 1:
            return options[0][1]
        merged = self._variable(self._floor(time for _, time in options))
        self._equate(merged, options)
        return merged

    def _equate(self, merged: Time, options: Sequence[tuple[str, Time]]) -> None:
        for condition, time in options:
            self._solver.add(negation(condition), self._no_sooner(merged, time))
            self._solver.add(negation(condition), self._no_sooner(time, merged))

    def _floor(self, options: Iterable[Time]) -> Time:
        """A time that none of `options` is before, counted from where their paths split.

        Stating it spares the solver from trying every path to learn that all are too slow.
        """
        times = set(options)
        while len(variables := {time.variable for time in times}) > 1:
            newest = max(variables)
            times = {
                self._earliest[newest].after(time.offset) if time.variable == newest else time
                for time in times
            }
        offsets = [time.offset for time in times]
        names = {name for offset in offsets for name, _ in offset.terms}
        shared = Linear.of((name, min(offset.factor(name) for offset in offsets)) for name in names)
        # What is left has no negative factor, and the longer of two durations is at least 0.
        bounds = self._problem.parameters
        lowest = {name: bounds[name].least if name in bounds else Fraction(0) for name in names}
        rest = min((offset - shared).at(lowest) for offset in offsets)
        return Time(variables.pop(), shared + Linear.number(rest))

    def _variable(self, earliest: Time) -> Time:
        self._earliest.append(earliest)
        time = Time(len(self._earliest) - 1)
        self._solver.add(self._no_sooner(time, earliest))
        return time

    def _no_sooner(self, later: Time, earlier: Time) -> str:
        return self._solver.at_least(self._linear(later), self._linear(earlier))

    def _linear(self, time: Time) -> Linear:
        return Linear.unknown(f"{self._train} time {time.variable}") + time.offset

    def rank_events(self) -> None:
        """Ranks rise along the path. That also rules out a loop that is detached from it."""
        if self._ranked:
            return
        self._ranked = True
        for arc in self.graph.arcs:
            steps = (self.departure(arc.tail), self.arrival(arc.head), self.departure(arc.head))
            for earlier, later in pairwise(steps):
                self._solver.add(negation(self.takes[arc]), outranks(self._solver, later, earlier))

    def arrival(self, visit: Visit) -> Moment:
        if visit == self.graph.start:
            return self.departure(visit)
        return Moment(self._linear(self._arrival[visit]), self._rank("arrival", visit))

    def departure(self, visit: Visit) -> Moment:
        return Moment(self._linear(self._departure[visit]), self._rank("departure", visit))

    def _rank(self, kind: str, visit: Visit) -> Linear | None:
        return Linear.unknown(f"{self._train} {kind} rank {visit.node}") if self._ranked else None

    def visits(self, node: str) -> str:
        return any_of(self.makes[visit] for visit in self._visits_to[node])

    def time_of(self, event: Event) -> Linear:
        """It has a meaning only if the train visits the node."""
        if event not in self._events:
            times = self._arrival if event.kind == "arrival" else self._departure
            options = [(self.makes[visit], times[visit]) for visit in self._visits_to[event.node]]
            self._events[event] = self._linear(self._merged(options)) if options else ZERO
        return self._events[event]

    def holds(self, pools: Iterable[Pool]) -> dict[Pool, Hold]:
        """Rule 6: from the arrival at the near node to the departure from the far one."""
        arcs_on: dict[Pool, list[Arc]] = {pool: [] for pool in pools}
        for arc in self.graph.arcs:
            arcs_on.get(arc.pool, []).append(arc)
        return {pool: self._hold(arcs) for pool, arcs in arcs_on.items() if arcs}

    def _hold(self, arcs: list[Arc]) -> Hold:
        used = [self.takes[arc] for arc in arcs]
        taken, freed = [self.arrival(a.tail) for a in arcs], [self.departure(a.head) for a in arcs]
        return Hold(self._train, any_of(used), self._one_of(used, taken), self._one_of(used, freed))

    def _one_of(self, conditions: list[str], moments: list[Moment]) -> Moment:
        if len(moments) == 1:
            return moments[0]
        self._merges += 1
        time, rank = (Linear.unknown(f"{self._train} {k} {self._merges}") for k in ("at", "rank"))
        merged = Moment(time, rank if self._ranked else None)
        for condition, moment in zip(conditions, moments, strict=True):
            for new, old in zip(merged, moment, strict=True):
                if new is not None and old is not None:
                    self._solver.add(negation(condition), self._solver.at_least(new, old))
                    self._solver.add(negation(condition), self._solver.at_least(old, new))
        return merged


def outranks(solver: LinearSolver, later: Moment, earlier: Moment, or_ties: bool = False) -> str:
    if later.rank is None or earlier.rank is None:
        return TRUE
    return solver.formula(
        Inequality(later.rank - earlier.rank - Linear.number(0 if or_ties else 1))
    )
