"""All timetables on fixed paths in which no train is late, as statements to the solver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations, product

from lineclear.planning.timing.slack.journeys import Journey, Spell, Times
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.linear import Linear
from lineclear.solving.linear_solver import FALSE, LinearSolver, any_of, negation

_WORK_PER_EVENT = 200
_WORK_PER_MEETING = 30

_Event = tuple[int, int]
"""A train, and the index of a place that it enters."""
_Meeting = tuple[int, int]
"""The index of one place in each of two journeys."""


class OrderEncoding:
    """An entry is counted on the train's own clock, which stands during its malfunctions.

    Making it raises OutOfBudgetError at once if that would take most of the budget.
    """

    def __init__(self, journeys: Mapping[int, Journey], budget: Budget) -> None:
        self._journeys = journeys
        visitors = defaultdict(list)
        for train, journey in journeys.items():
            for index, place in enumerate(journey.places):
                visitors[place].append((train, index))
        size = sum(
            _WORK_PER_EVENT * len(v) + _WORK_PER_MEETING * len(v) ** 2 // 2
            for v in visitors.values()
        )
        if size > budget.left // 2:
            raise OutOfBudgetError
        self._solver = LinearSolver(budget, whole_differences=True)
        self._earliest = {train: journey.earliest_alone() for train, journey in journeys.items()}
        self._latest = {train: journey.latest_alone() for train, journey in journeys.items()}
        meetings: dict[tuple[int, int], set[_Meeting]] = defaultdict(set)
        for visits in visitors.values():
            for (first, mine), (second, theirs) in combinations(visits, 2):
                if first != second:
                    meetings[first, second].add((mine, theirs))
        for train in journeys:
            self._keeps_its_pace(train)
        for (first, second), shared in meetings.items():
            budget.charge(5 * len(shared))
            budget.require()
            for stretch in _stretches(shared):
                self._one_goes_first(first, second, stretch)

    def _keeps_its_pace(self, train: int) -> None:
        solver, journey = self._solver, self._journeys[train]
        for index in journey.not_before:
            solver.add(self._enters_from(train, index, self._earliest[train][index]))
        for index in {*journey.due, len(journey.stays)}:
            solver.add(negation(self._enters_from(train, index, self._latest[train][index] + 1)))
        for index, stay in enumerate(journey.stays):
            solver.add(solver.at_least(_entry(train, index + 1), _entry(train, index, stay)))

    def _enters_from(self, train: int, index: int, step: int) -> str:
        worked = self._journeys[train].working.count_until(step - 1) + 1
        return self._solver.at_least(_entry(train, index), Linear.number(worked))

    def _one_goes_first(self, first: int, second: int, stretch: set[_Meeting]) -> None:
        """Trains neither overtake nor swap, so one choice holds all along a stretch."""
        ways = (
            list(self._clears(first, second, stretch)),
            list(self._clears(second, first, {(theirs, mine) for mine, theirs in stretch})),
        )
        if all(ways):
            choice = self._solver.flag()
            for excuse, conditions in zip((negation(choice), choice), ways, strict=True):
                for condition in [FALSE] if FALSE in conditions else conditions:
                    self._solver.add(excuse, condition)

    def _clears(self, leader: int, follower: int, stretch: set[_Meeting]) -> Iterator[str]:
        """What it takes for `leader` to go first, unless it follows from the trains' windows."""
        journey = self._journeys[leader]
        for mine, theirs in sorted(stretch):
            if (mine + 1, theirs - 1) in stretch:
                continue  # head-on, only the last place counts
            if journey.leaves(self._earliest[leader], mine) > self._latest[follower][theirs]:
                yield FALSE
                return
            at_its_end = mine == len(journey.stays)
            freeing = leader, mine if at_its_end else mine + 1
            yield from self._comes_after((follower, theirs), freeing, int(at_its_end))

    def _comes_after(self, later: _Event, earlier: _Event, gap: int) -> Iterator[str]:
        """In real steps. The two trains' clocks differ by an amount for each pair of spells."""
        for first, second in product(self._spells(*earlier), self._spells(*later)):
            if first.last + gap > second.first:
                lead = first.lost - second.lost + gap
                excuses = []
                if first.first > self._earliest[earlier[0]][earlier[1]]:
                    excuses.append(negation(self._enters_from(*earlier, first.first)))
                if second.last < self._latest[later[0]][later[1]]:
                    excuses.append(self._enters_from(*later, second.last + 1))
                if first.first + gap <= second.last:
                    excuses.append(self._solver.at_least(_entry(*later), _entry(*earlier, lead)))
                yield any_of(excuses)

    def _spells(self, train: int, index: int) -> list[Spell]:
        window = self._earliest[train][index], self._latest[train][index]
        return self._journeys[train].working.spells(*window)

    def timetable(self, train: int, start: int, most_work: int) -> Times | None:
        """One in which `train` sets out at `start` or later. May raise OutOfBudgetError."""
        solver = self._solver
        if not solver.solve([solver.flag(self._enters_from(train, 0, start))], most_work):
            return None
        return {
            train: [
                journey.working.step(int(solver.value(f"{train} {index}")))
                for index in range(len(journey.places))
            ]
            for train, journey in self._journeys.items()
        }


def _entry(train: int, index: int, plus: int = 0) -> Linear:
    return Linear(((f"{train} {index}", 1),), plus)


def _stretches(shared: set[_Meeting]) -> Iterator[set[_Meeting]]:
    """The runs of places that two trains have in common, in the same or opposite directions."""
    left = set(shared)
    for meeting in sorted(shared):
        if meeting in left:
            stretch, waiting = {meeting}, [meeting]
            while waiting:
                mine, theirs = waiting.pop()
                beside = {(mine + a, theirs + b) for a in (-1, 1) for b in (-1, 1)} & left
                waiting += beside - stretch
                stretch |= beside
            left -= stretch
            yield stretch
