"""One train's way through its places, and what limits the steps at which it enters them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

FAR = 10**9
"""Later than any step."""

Times = Mapping[int, Sequence[int]]
"""A timetable: for each train, the step at which it enters each of its places."""


class Spell(NamedTuple):
    first: int
    last: int
    lost: int
    """How many steps the train was out of order before it."""


class WorkingSteps:
    """The steps in which no malfunction holds a train. It moves and gains ground only in those."""

    def __init__(self, broken: Iterable[int] = ()) -> None:
        self.broken = sorted(broken)
        self._worked_before = [step - count for count, step in enumerate(self.broken, start=1)]

    def count_until(self, step: int) -> int:
        """How many working steps there are from step 1 to `step`."""
        return step - bisect_right(self.broken, step)

    def step(self, count: int) -> int:
        """The working step with this count."""
        return count + bisect_left(self._worked_before, count)

    def after(self, step: int, count: int) -> int:
        """The working step that comes `count` after `step`, or before it if that is negative.

        With 0, it is the last one up to `step`.
        """
        return self.step(self.count_until(step) + count) if self.broken else step + count

    def first_from(self, step: int) -> int:
        return self.after(step - 1, 1)

    def last_until(self, step: int) -> int:
        return self.after(step, 0)

    def between(self, start: int, end: int) -> int:
        """How many come after `start`, up to and including `end`."""
        return self.count_until(end) - self.count_until(start)

    def spells(self, first: int, last: int) -> list[Spell]:
        """The unbroken runs of working steps from one working step to another."""
        spells = []
        while first <= last:
            lost = bisect_right(self.broken, first)
            end = min(last, self.broken[lost] - 1) if lost < len(self.broken) else last
            spells.append(Spell(first, end, lost))
            first = self.after(end, 1)
        return spells


@dataclass(frozen=True)
class Journey:
    """A train holds a place from the step it enters it to the step it enters the next.

    Attributes:
        stays: For each place but the last, the fewest working steps until it enters the next.
        not_before: The earliest step to enter some of the places, by index. It has index 0.
        due: Likewise, the last step that is not late.
        arrives: If so, it holds its last place for one step, and otherwise for ever.
    """

    places: Sequence[int]
    stays: Sequence[int]
    not_before: Mapping[int, int]
    due: Mapping[int, int]
    working: WorkingSteps
    arrives: bool = True

    @property
    def begins_on_the_map(self) -> bool:
        """It holds its first place from step 0, and so cannot set out later."""
        return self.not_before[0] == 0

    def leaves(self, times: Sequence[int], index: int) -> int:
        """The first step at which another train may enter the place with this index."""
        if index + 1 < len(times):
            return times[index + 1]
        return times[index] + 1 if self.arrives else 2 * FAR

    def earliest_alone(self, start: int = 0) -> list[int]:
        """Its times with no other train about, if it sets out no sooner than `start`."""
        times = [self.working.first_from(max(start, self.not_before[0]))]
        for index, stay in enumerate(self.stays, start=1):
            step = max(self.working.after(times[-1], stay), self.not_before.get(index, 0))
            times.append(self.working.first_from(step))
        return times

    def latest_alone(self) -> list[int]:
        times = [self.working.last_until(self.due.get(len(self.stays), FAR))]
        for index in reversed(range(len(self.stays))):
            step = min(self.working.after(times[-1], -self.stays[index]), self.due.get(index, FAR))
            times.append(self.working.last_until(step))
        return times[::-1]
