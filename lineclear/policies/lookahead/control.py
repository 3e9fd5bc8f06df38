"""One episode: when to plan, how much work to spend on it, and when to ask the oracle."""

from collections.abc import Sequence

from lineclear.envs.bridge.fleet import Fleet, Progress
from lineclear.policies.lookahead.oracle_checks import Backing
from lineclear.policies.lookahead.planner import Planner
from lineclear.policies.lookahead.problem import problem_of
from lineclear.policies.lookahead.tracker import Tracker

_WORK = 3500
"""An episode of N trains and T steps may take `effort * _WORK * (N * T) ** 0.75` units of work."""
_LONGEST_PAID = 4000
"""A horizon beyond this many steps earns no more work."""
_OPENING_SHARE = 0.6
"""The share of the work that goes into the first timetable. The rest is earned step by step."""
_ROUND = 20
"""Every so many steps, what has been earned is spent on a round of search."""
_ADVANCE = 20
"""After a delay, a round may also borrow the earnings of so many steps."""
_MOST_AT_ONCE = 10_000_000
"""No step takes more work than this, a few seconds' worth. The rest is left to the next steps."""
_HEAT = 50.0
"""The heat at which the opening search starts, in steps of lateness."""


class Control:
    """Decides every train's action, step by step, from wherever it finds the trains."""

    def __init__(self, fleet: Fleet, effort: float, backing: Backing | None, seed: int) -> None:
        self._problem = problem_of(fleet)
        self._tracker = Tracker(fleet.track, fleet.services, self._problem)
        self._backing, self._seed = backing, seed
        self._planner: Planner | None = None
        steps = min(self._problem.horizon, _LONGEST_PAID)
        work = effort * _WORK * (len(fleet.services) * steps) ** 0.75
        self._opening = _OPENING_SHARE * work
        self._income = (1 - _OPENING_SHARE) * work / steps
        self._credit = self._opening

    def act(self, now: int, progress: Sequence[Progress]) -> list[int]:
        """The action of each train, after `now` steps."""
        self._credit += self._income
        planner = self._planner
        if planner is None or not self._tracker.follow(planner, now, progress):
            planner = self._planner = self._take_over(now, progress)
            self._improve(planner, now, self._credit)
        elif (self._problem.trains["ready"] > planner.next_moves()).any():
            planner.retime(now)
            self._prove(planner, now)
            self._improve(planner, now, self._credit + _ADVANCE * self._income)
        elif self._credit >= _ROUND * self._income:
            self._improve(planner, now, self._credit)
        if planner.next_moves().min() > self._problem.horizon:
            planner.start_one()  # the railway never stands idle while a train waits
        if (planner.off_map & (planner.next_moves() == now + 1)).any():
            self._prove(planner, now + 1)
        return self._tracker.orders(planner, now, progress)

    def _take_over(self, now: int, progress: Sequence[Progress]) -> Planner:
        self._tracker.take_over(now, progress)
        planner = Planner(self._problem, now, self._seed)
        planner.plan_parked()
        if self._backing and planner.parked.any():
            self._backing.rescue(planner, now)
        planner.plan_off_map()
        self._prove(planner, now)
        return planner

    def _improve(self, planner: Planner, now: int, available: float) -> None:
        """Search, with a heat that falls as the `available` work is used up."""
        work = int(min(available, _MOST_AT_ONCE))
        if work < 1:
            return
        self._credit -= work
        heats = self._heat(available), self._heat(available - work)
        before = planner.runs()
        # Only the oracle can allow a new order among the trains on the map.
        movable = planner.off_map | (self._backing is not None)
        planner.improve(movable, work, heats)
        planner.retime(now)  # close up into the room that the search has left
        if self._backing:
            self._backing.review(planner, before, now)

    def _heat(self, work_left: float) -> float:
        return _HEAT * min(1.0, work_left / self._opening)

    def _prove(self, planner: Planner, time: int) -> None:
        if self._backing:
            self._backing.prove(planner.timetable, time)
