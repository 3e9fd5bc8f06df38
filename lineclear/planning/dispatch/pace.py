"""How long a train takes over the cells of its run, in the ticks of its clock."""

from lineclear.planning.dispatch.problem import Journey, Problem


class Pace:
    """A train carries the unused part of its last step into the next cell.

    So at a speed such as 4/5, the time in a cell depends on how many cells came before.
    """

    def __init__(self, problem: Problem, journey: Journey) -> None:
        self._speed, self._cell = journey.speed.as_integer_ratio()
        self._carry = int(journey.carry * self._cell)
        self._steady, self._on_map = journey.steady, journey.on_map
        self._ready = max(problem.now + 1, journey.clock.tick_from(journey.ready))
        self.start = problem.now if journey.on_map else self._ready
        """The first tick at which it can be in its first cell."""
        self.end = journey.clock.tick_by(problem.horizon)
        """The last tick of the episode."""
        self.period = self._speed
        """After its first cell, the times repeat after this many cells."""

    def earliest(self, moves: int) -> int:
        """The first tick at which it can have made `moves` moves, one or more, on the map."""
        cells = moves - int(self._on_map)
        return self._ready + (cells * self._cell - self._carry + self._speed - 1) // self._speed

    def unhindered(self, index: int) -> int:
        """The ticks in cell `index` of its run, if it is at top speed all the way."""
        return self.earliest(index + 1) - (self.earliest(index) if index else self.start)

    def dwell(self, index: int) -> int:
        """The fewest ticks in cell `index` of its run."""
        return self.unhindered(index) if self._steady or not index else self.quickest

    @property
    def quickest(self) -> int:
        """The fewest ticks in any cell but its first."""
        return self._cell // self._speed
