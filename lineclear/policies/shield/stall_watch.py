"""Notice the trains that a policy leaves standing."""

from collections import deque
from collections.abc import Mapping

from lineclear.envs.bridge.fleet import Fleet
from lineclear.policies.shield.traffic import Traffic
from lineclear.policies.shield.waits import Waits
from lineclear.railway.waiting import waiting_in_rings

_PATIENCE_IN_A_KNOT = 4
"""Trains that block each other count as stalled after this many times the patience."""


class StallWatch:
    """Watches one episode.

    A train is *stalled* once it has not run for `patience` steps and waits for no traffic. It stays
    so until it moves. If that takes another `patience` steps, it is *jammed*.

    Attributes:
        stalled: The step since which each stalled train has been so.
        has_seen_a_stall: Whether any train has been so in this episode.
    """

    def __init__(self, fleet: Fleet, waits: Waits, patience: int) -> None:
        self._fleet, self._waits, self._patience = fleet, waits, patience
        self._last_run = [fleet.now] * len(fleet.services)
        self._passed: deque[list[int]] = deque(maxlen=patience)
        self.stalled: dict[int, int] = {}
        self.has_seen_a_stall = False

    def steps(self) -> dict[int, int]:
        """For how many steps, with this one, each train has been stalled. The longest is first."""
        return {train: self._fleet.now + 1 - since for train, since in self.stalled.items()}

    def jammed(self) -> list[int]:
        """The trains that were jammed at the end of the last step, and have not moved since."""
        latest = self._fleet.now - self._patience
        moved = self._waits.moved
        return [t for t, since in self.stalled.items() if since < latest and t not in moved]

    def watch(self, traffic: Traffic, running: Mapping[int, int]) -> None:
        """Find the stalls, given this step's moves but for those that free a stall."""
        now = self._fleet.now
        for train in self._waits.moved:
            self.stalled.pop(train, None)
        self._passed.append([traffic.resource_of(node) for node in running.values()])
        for train in (*running, *traffic.must_wait):
            self._last_run[train] = now
        standing = self._standing(traffic, self._patience)
        if standing - self.stalled.keys():
            passed = (resource for step in self._passed for resource in step)
            found = self._waits.ways.without_excuse(traffic.nodes, standing, passed)
            for train in sorted(found | self._in_knots(traffic)):
                self.stalled.setdefault(train, now)
        self.has_seen_a_stall = self.has_seen_a_stall or bool(self.stalled)

    def _standing(self, traffic: Traffic, steps: int) -> set[int]:
        latest, cell_time = self._fleet.now - steps, self._waits.cell_time
        return {t for t in traffic.on_map if self._last_run[t] + cell_time[t] <= latest}

    def _in_knots(self, traffic: Traffic) -> set[int]:
        """Trains that have long stood in each other's way, which no passing traffic will cure."""
        standing = self._standing(traffic, _PATIENCE_IN_A_KNOT * self._patience)
        return waiting_in_rings(self._waits.ways.stretches(traffic.nodes, standing))
