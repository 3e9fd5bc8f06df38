"""Orders that like trains can be given in advance, at no loss to the region.

Without them the solver would refute every permutation of like trains, one by one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, permutations
from typing import NamedTuple

from lineclear.planning.timing.paths import PathGraph
from lineclear.planning.timing.problem import Event, Limit, TimingProblem
from lineclear.solving.budget import Budget

_WORK_PER_LIMIT = 3


class Lead(NamedTuple):
    """`first` sets out no later than `second`."""

    first: str
    second: str
    throughout: bool
    """Whether it also stays ahead at every node."""


def leads_in(
    problem: TimingProblem, graphs: Mapping[str, PathGraph], budget: Budget
) -> Iterator[Lead]:
    """Leads that some run keeps all at once, wherever there is a run at all."""
    schedule = _Schedule(problem, budget)
    for trains in _like_trains(problem, graphs):
        throughout = not graphs[trains[0]].has_choice
        allows = schedule.survives_sorting if throughout else schedule.survives_swapping
        allowed = {pair for pair in permutations(trains, 2) if allows(*pair)}
        # Leads must not go round in a ring, so only those along one line-up are kept.
        line_up = sorted(trains, key=lambda t: -sum((t, other) in allowed for other in trains))
        yield from (Lead(*pair, throughout) for pair in combinations(line_up, 2) if pair in allowed)


def _like_trains(problem: TimingProblem, graphs: Mapping[str, PathGraph]) -> list[list[str]]:
    named = defaultdict(set)
    for constraint in problem.constraints:
        for name, node in constraint.visits:
            named[name].add(node)
    groups = defaultdict(list)
    for name, (connection, segments, crossings) in problem.trains.items():
        detours = frozenset(named[name] - {*connection} if graphs[name].has_choice else ())
        groups[
            connection, frozenset(segments.items()), frozenset(crossings.items()), detours
        ].append(name)
    return [trains for trains in groups.values() if len(trains) > 1]


class _Schedule:
    """Tells which changes to a run are sure to keep the constraints."""

    def __init__(self, problem: TimingProblem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._about: dict[str, list[Limit]] = defaultdict(list)
        self._on: dict[Event | None, list[Limit]] = defaultdict(list)
        self._later: dict[Event | None, set[Event | None]] = {}
        for constraint in problem.constraints:
            for limit in constraint.limits:
                self._on[limit.event].append(limit)
                for train in {event.train for event in (limit.event, limit.since) if event}:
                    self._about[train].append(limit)

    def survives_swapping(self, first: str, second: str) -> bool:
        """The trains trade their whole runs."""
        return self._all(first, second, lambda limit: self._mirror_follows(limit, first, second))

    def survives_sorting(self, first: str, second: str) -> bool:
        """Of the two trains' times for each event, `first` gets the earlier.

        On one common path this keeps rules 2 to 7: each pool is taken and freed at the same times
        as before, and a bound on `b - a` for both trains holds for the minima and the maxima.
        """

        def survives(limit: Limit) -> bool:
            rises = limit.event is not None and limit.event.train == second
            falls = limit.since is not None and limit.since.train == first
            if rises and falls:
                return False
            return not (rises or falls) or self._mirror_follows(limit, first, second)

        return self._all(first, second, survives)

    def _all(self, first: str, second: str, test: Callable[[Limit], bool]) -> bool:
        self._budget.require()
        return all(map(test, self._about[first] + self._about[second]))

    def _mirror_follows(self, limit: Limit, first: str, second: str) -> bool:
        """Whether the constraints imply `limit` with the two trains in each other's place."""
        other = {first: second, second: first}
        event, since = (
            end and end._replace(train=other.get(end.train, end.train))
            for end in (limit.event, limit.since)
        )
        self._budget.charge(_WORK_PER_LIMIT * len(self._no_sooner_than(event)))
        return any(
            since in self._no_sooner_than(given.since) and self._is_as_tight(given, limit)
            for later in self._no_sooner_than(event)
            for given in self._on[later]
        )

    def _is_as_tight(self, given: Limit, wanted: Limit) -> bool:
        room = self._problem.least(wanted.most - given.most)
        return room is not None and (room > 0 or (room == 0 and given.strict >= wanted.strict))

    def _no_sooner_than(self, event: Event | None) -> set[Event | None]:
        """The event, and those that a chain of constraints puts at or after it."""
        if event not in self._later:
            found, waiting = {event}, [event]
            while waiting:
                for limit in self._on[waiting.pop()]:
                    if limit.since not in found and self._problem.never_negative(-limit.most):
                        found.add(limit.since)
                        waiting.append(limit.since)
            self._later[event] = found
        return self._later[event]
