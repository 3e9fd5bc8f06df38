"""Notice trains that the policy leaves standing, and free them along the plan."""

from collections import deque
from collections.abc import Collection
from math import ceil

from lineclear.envs.actions import action_towards
from lineclear.envs.attempts import attempt_of
from lineclear.envs.fleet import Fleet, Phase
from lineclear.policies.shield.interlocking import Interlocking
from lineclear.policies.shield.proof import Moves
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE
from lineclear.railway.waiting import Ways


class Rescue:
    """Watches one episode.

    A train is *stalled* once its policy has not moved it for `patience` steps and it waits for no
    traffic. It stays so until it moves.

    Attributes:
        has_chosen_route: Whether a train has been taken through a switch.
    """

    def __init__(self, fleet: Fleet, interlocking: Interlocking, patience: int) -> None:
        self._fleet, self._interlocking, self._patience = fleet, interlocking, patience
        services = fleet.services
        self._ways = Ways(fleet.track, ((service.start, service.target) for service in services))
        self._cell_time = [ceil(1 / service.speed) if service.speed else 0 for service in services]
        self._since = [fleet.now] * len(services)
        self._last_occupied = fleet.now
        self._passed: deque[list[int]] = deque(maxlen=patience)
        self._stalled: dict[int, int] = {}
        self.has_chosen_route = False

    def actions(self) -> dict[int, int]:
        """The actions that free the stalled trains. Call it once the policy's moves are in."""
        traffic, moves = self._interlocking.traffic, self._interlocking.proof.moves
        self._watch(traffic, moves)
        if traffic.on_map or moves:
            self._last_occupied = self._fleet.now
            return self._free(traffic, self._needed(traffic))
        return self._send_in(traffic)

    def _watch(self, traffic: Traffic, moves: Moves) -> None:
        now = self._fleet.now
        self._passed.append([traffic.resource_of(node) for node in moves.values()])
        for train in (*moves, *(t for t in traffic.on_map if self._must_wait(traffic, t))):
            self._since[train] = now
        standing = {
            train
            for train in traffic.on_map
            if now - self._since[train] >= self._patience + self._cell_time[train]
        }
        self._stalled = {t: node for t, node in self._stalled.items() if traffic.nodes[t] == node}
        if standing - self._stalled.keys():
            passed = (resource for step in self._passed for resource in step)
            for train in self._ways.without_excuse(traffic.nodes, standing, passed):
                self._stalled[train] = traffic.nodes[train]

    def _must_wait(self, traffic: Traffic, train: int) -> bool:
        """Whether the train is broken, or stands at a stop that it may not leave yet."""
        return traffic.trains[train].malfunction > 0 or any(
            traffic.nodes[train] in stop.nodes and stop.earliest_departure > self._fleet.now
            for stop in self._fleet.services[train].stops
        )

    def _needed(self, traffic: Traffic) -> list[int]:
        """The stalled trains, and those that go before them in the plan, unless they move now."""
        proof = self._interlocking.proof
        needed: set[int] = set()
        waiting = list(self._stalled)
        while waiting:
            train = waiting.pop()
            if train in traffic.on_map and train not in needed and train not in proof.moves:
                node = proof.next_node(train)
                if node != NOWHERE:
                    needed.add(train)
                    waiting += (traffic.holder(node), proof.first_into(node))
        return sorted(train for train in needed if not self._must_wait(traffic, train))

    def _free(self, traffic: Traffic, needed: Collection[int]) -> dict[int, int]:
        track, proof = traffic.track, self._interlocking.proof
        towards, actions, due = {}, {}, {}
        for train in needed:
            node = proof.next_node(train)
            towards[train] = action_towards(track, traffic.nodes[train], node)
            if attempt_of(self._fleet, train, traffic.trains[train], towards[train]) != node:
                actions[train] = towards[train]  # it has to get to the end of its cell first
                self._interlocking.attempts.pop(train, None)
            elif proof.is_due(train, node):
                due[train] = node
        for group in traffic.runnable(due, proof.moves):
            self._interlocking.push(group)
            for train in group:
                actions[train] = towards[train]
                self.has_chosen_route |= len(track.ways_on[traffic.nodes[train]]) > 1
        return actions

    def _send_in(self, traffic: Traffic) -> dict[int, int]:
        """Start the train that has been due longest, once the map has stood empty for a while."""
        track, services = traffic.track, self._fleet.services
        due = sorted(
            (service.earliest_departure, train)
            for train, service in enumerate(services)
            if traffic.trains[train].phase is Phase.READY_TO_DEPART
        )
        for departure, train in due:
            start = services[train].start
            if self._fleet.now - max(departure, self._last_occupied) < self._patience:
                break
            if track.ways_on[start] and self._interlocking.offer(train, start):
                return {train: action_towards(track, start, track.ways_on[start][0])}
        return {}
