"""A train's own time, which stands still while the train is broken down."""

from bisect import bisect_right
from collections.abc import Iterable


class Clock:
    """Counts *ticks*: the steps in which the train can move. Running times are whole ticks."""

    def __init__(self, broken: Iterable[int]) -> None:
        self._broken = sorted(broken)
        self._next_ticks = [step - index for index, step in enumerate(self._broken)]
        self.restarts = sorted(set(self._next_ticks))
        """The ticks that follow a malfunction."""

    def tick_by(self, step: int) -> int:
        """The last tick that is no later than `step`."""
        return step - bisect_right(self._broken, step)

    def tick_from(self, step: int) -> int:
        """The first tick that is no earlier than `step`."""
        return self.tick_by(step - 1) + 1

    def step_of(self, tick: int) -> int:
        return tick + bisect_right(self._next_ticks, tick)

    def restarts_within(self, first: int, last: int) -> bool:
        """Whether a malfunction comes just before one of these ticks."""
        return bisect_right(self.restarts, last) > bisect_right(self.restarts, first - 1)
