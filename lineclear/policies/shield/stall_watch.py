"""Notice the trains that a policy leaves standing."""

from collections import deque
from collections.abc import Mapping
from math import ceil

from lineclear.envs.bridge.fleet import Fleet
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.waiting import Ways, waiting_in_rings

_PATIENCE_IN_A_KNOT = 4
"""Trains that block each other count as stalled after this many times the patience."""


class StallWatch:
    """Watches one episode.

    A train is *stalled* once its policy has not moved it for `patience` steps and it waits for no
    traffic. It stays so until it moves. If that takes another `patience` steps, it is *jammed*.

    Attributes:
        stalled: The step since which each stalled train has been so.
    """

    def __init__(self, fleet: Fleet, patience: int) -> None:
        self._fleet, self._patience = fleet, patience
        services = fleet.services
        self._ways = Ways(fleet.track, ((service.start, service.target) for service in services))
        self._cell_time = [ceil(1 / service.speed) if service.speed else 0 for service in services]
        self._last_own_move = [fleet.now] * len(services)
        self._passed: deque[list[int]] = deque(maxlen=patience)
        self._nodes: list[int] = []
        self.stalled: dict[int, int] = {}

    def begin(self, traffic: Traffic) -> None:
        """Start a step, in which the trains that have moved since the last one are not stalled."""
        self.stalled = {
            train: since
            for train, since in self.stalled.items()
            if traffic.nodes[train] == self._nodes[train]
        }
        self._nodes = traffic.nodes

    def jammed(self) -> list[int]:
        """The jammed trains, the longest-suffering first."""
        latest = self._fleet.now - self._patience
        return [train for train, since in self.stalled.items() if since < latest]

    def watch(self, traffic: Traffic, own_moves: Mapping[int, int]) -> None:
        """Find new stalls, given the moves that the policy makes in this step."""
        now = self._fleet.now
        self._passed.append([traffic.resource_of(node) for node in own_moves.values()])
        for train in (*own_moves, *filter(traffic.must_wait, traffic.on_map)):
            self._last_own_move[train] = now
        standing = self._standing(traffic, self._patience)
        if standing - self.stalled.keys():
            passed = (resource for step in self._passed for resource in step)
            found = self._ways.without_excuse(traffic.nodes, standing, passed)
            for train in sorted(found | self._in_knots(traffic)):
                self.stalled.setdefault(train, now)

    def _standing(self, traffic: Traffic, steps: int) -> set[int]:
        latest = self._fleet.now - steps
        return {t for t in traffic.on_map if self._last_own_move[t] + self._cell_time[t] <= latest}

    def _in_knots(self, traffic: Traffic) -> set[int]:
        """Trains that have long stood in each other's way, which no passing traffic will cure."""
        standing = self._standing(traffic, _PATIENCE_IN_A_KNOT * self._patience)
        return waiting_in_rings(self._ways.stretches(traffic.nodes, standing))
