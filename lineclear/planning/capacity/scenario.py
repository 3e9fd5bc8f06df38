"""The traffic that a station must carry: trains, their visits, and orders and bounds on those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple


class Vehicle(NamedTuple):
    length: float
    acceleration: float
    braking: float
    top_speed: float


class Visit(NamedTuple):
    name: str
    places: frozenset[str]
    """Any one of them will do."""
    wait: float | None = None
    """For how long the train stops there; None if it need not."""


class Movement(NamedTuple):
    """One train. Its first and last visits are to open ends."""

    name: str
    vehicle: Vehicle
    visits: tuple[Visit, ...]


class VisitIndex(NamedTuple):
    train: int
    visit: int


class Timing(NamedTuple):
    """`second` happens no earlier than `first`, and at most `bound` seconds later."""

    first: VisitIndex
    second: VisitIndex
    bound: float | None = None

    @property
    def is_hold(self) -> bool:
        """Between two trains, the dispatcher keeps the order by holding a route back."""
        return self.first.train != self.second.train


@dataclass(frozen=True)
class Scenario:
    name: str
    movements: tuple[Movement, ...]
    timings: tuple[Timing, ...] = ()

    def visit(self, index: VisitIndex) -> Visit:
        return self.movements[index.train].visits[index.visit]

    @cached_property
    def bounds(self) -> tuple[Timing, ...]:
        return tuple(timing for timing in self.timings if timing.bound is not None)

    @cached_property
    def holds(self) -> dict[VisitIndex, list[VisitIndex]]:
        """For each visit that is held: the other trains' visits that must come first."""
        found: dict[VisitIndex, list[VisitIndex]] = {}
        for timing in self.timings:
            if timing.is_hold:
                found.setdefault(timing.second, []).append(timing.first)
        return found

    def groups(self) -> list[tuple[int, ...]]:
        """The strong components of the holds. These can use the station one after another."""
        trains = range(len(self.movements))
        later = [{train} for train in trains]
        for timing in self.timings:
            later[timing.first.train].add(timing.second.train)
        for middle in trains:
            for train in trains:
                if middle in later[train]:
                    later[train] |= later[middle]
        members = (tuple(t for t in sorted(later[train]) if train in later[t]) for train in trains)
        return list(dict.fromkeys(members))

    def twins(self) -> list[tuple[int, int]]:
        """Pairs of trains that could swap names without changing the scenario, chained in order."""
        shapes = [
            (movement.vehicle, [(visit.places, visit.wait) for visit in movement.visits])
            for movement in self.movements
        ]
        pairs = []
        for second, shape in enumerate(shapes):
            for first in reversed(range(second)):
                if shapes[first] == shape and self._is_symmetric(first, second):
                    pairs.append((first, second))
                    break
        return pairs

    def _is_symmetric(self, first: int, second: int) -> bool:
        swap = {train: train for train in range(len(self.movements))}
        swap[first], swap[second] = second, first
        return {_renumbered(timing, swap) for timing in self.timings} == set(self.timings)

    def unbounded_with_only(self, trains: Sequence[int]) -> "Scenario":
        number = {train: index for index, train in enumerate(trains)}
        timings = (
            _renumbered(timing._replace(bound=None), number)
            for timing in self.timings
            if timing.first.train in number and timing.second.train in number
        )
        movements = tuple(self.movements[train] for train in trains)
        return replace(self, movements=movements, timings=tuple(timings))


def _renumbered(timing: Timing, number: dict[int, int]) -> Timing:
    first, second, bound = timing
    return Timing(
        VisitIndex(number[first.train], first.visit),
        VisitIndex(number[second.train], second.visit),
        bound,
    )
