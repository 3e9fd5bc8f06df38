"""A train's own time, which stands still while the train is broken down."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable


class Clock:
    """Counts *ticks*: the steps in which the train can move. Running times are whole ticks.

    Args:
        broken: The steps in which the train is sure to be broken down.
        mishaps: The steps of each malfunction that it may or may not have. They count as ticks.
    """

    def __init__(self, broken: Iterable[int], mishaps: Iterable[range] = ()) -> None:
        self._broken = sorted(broken)
        self._next_ticks = [step - index for index, step in enumerate(self._broken)]
        uncertain = ((self.tick_from(steps.start), self.tick_from(steps.stop)) for steps in mishaps)
        self.malfunctions = sorted([*((tick, tick) for tick in set(self._next_ticks)), *uncertain])
        """For each of either kind, the first tick from its start on, and the first after it."""
        self._starts = [start for start, _ in self.malfunctions]
        self._ends = {end for _, end in self.malfunctions}

    def tick_by(self, step: int) -> int:
        """The last tick that is no later than `step`."""
        return step - bisect_right(self._broken, step)

    def tick_from(self, step: int) -> int:
        """The first tick that is no earlier than `step`."""
        return self.tick_by(step - 1) + 1

    def step_of(self, tick: int) -> int:
        return tick + bisect_right(self._next_ticks, tick)

    def may_interrupt(self, first: int, last: int) -> bool:
        """Whether a malfunction may come just before one of these ticks."""
        return bisect_right(self._starts, last) > bisect_left(self._starts, first)

    def may_follow_malfunction(self, tick: int) -> bool:
        return tick in self._ends
