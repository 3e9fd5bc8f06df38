"""Free stalled trains along the oracle's plan."""

from collections import Counter
from collections.abc import Iterable, Mapping

from lineclear.envs.bridge.actions import action_towards
from lineclear.envs.bridge.attempted_moves import attempt_of
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.stall_watch import StallWatch
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE

_LAPS = 2
"""A train that is steered into one node this often, while none arrives, is going in circles."""


class Rescue:
    """Steers the trains of one episode where the policy does not get them on.

    Attributes:
        has_chosen_route: Whether it has steered a train at a switch.
    """

    def __init__(self, fleet: Fleet, move_filter: MoveFilter, patience: int) -> None:
        self._fleet, self._filter, self._patience = fleet, move_filter, patience
        self._stalls = StallWatch(fleet, patience)
        self._last_occupied = fleet.now
        self._actions: dict[int, int] = {}
        self._steered: Counter[tuple[int, int]] = Counter()
        self._arrived = 0
        self._is_circling = False
        self.has_chosen_route = False

    def step(self, traffic: Traffic) -> dict[int, int]:
        """Admit the policy's moves and add the shield's own, whose actions are returned."""
        move_filter = self._filter
        self._actions = {}
        self._stalls.begin(traffic)
        arrived = sum(train.phase is Phase.DONE for train in traffic.trains)
        if arrived > self._arrived:
            self._arrived, self._steered, self._is_circling = arrived, Counter(), False
        if self._is_circling:
            self._keep_to_the_plan(traffic)
        elif jammed := self._stalls.jammed():
            self._give_right_of_way(traffic, jammed)
        move_filter.admit()
        moves = move_filter.planned.moves
        self._stalls.watch(traffic, {t: moves[t] for t in moves if t not in self._actions})
        if traffic.on_map or moves:
            self._last_occupied = self._fleet.now
            self._steer(traffic, self._planned(self._needed(traffic)))
        else:
            self._send_in(traffic)
        return self._actions

    def _keep_to_the_plan(self, traffic: Traffic) -> None:
        """Make due moves only. The plan then shrinks, so a train is sure to arrive."""
        move_filter = self._filter
        for train in list(move_filter.attempts):
            move_filter.hold(train)
        self._steer(traffic, self._planned(traffic.on_map))

    def _give_right_of_way(self, traffic: Traffic, jammed: list[int]) -> None:
        """Let jammed trains out first, by any branch, and add no train to the map meanwhile.

        Otherwise a steady stream of the policy's trains could keep them in for good.
        """
        move_filter = self._filter
        ways = {train: traffic.track.ways_on[traffic.nodes[train]] for train in jammed}
        exits = {traffic.resource_of(node) for nodes in ways.values() for node in nodes}
        for train in move_filter.attempts.keys() - traffic.on_map.keys():
            if traffic.is_vacated(move_filter.attempts[train], move_filter.attempts):
                move_filter.hold(train)
        yielding = {
            train: node
            for train, node in move_filter.attempts.items()
            if train not in ways and traffic.resource_of(node) in exits
        }
        move_filter.withdraw(yielding)
        move_filter.admit()
        self._steer(traffic, self._planned(jammed))
        for branch in range(2):
            self._steer(traffic, {t: ways[t][branch] for t in jammed if len(ways[t]) > 1})
        move_filter.attempts |= yielding

    def _needed(self, traffic: Traffic) -> list[int]:
        """The stalled trains, and those that go before them in the plan, unless they move now."""
        planned = self._filter.planned
        needed: set[int] = set()
        waiting = list(self._stalls.stalled)
        while waiting:
            train = waiting.pop()
            if train in traffic.on_map and train not in needed and train not in planned.moves:
                node = planned.next_node(train)
                if node != NOWHERE:
                    needed.add(train)
                    waiting += (traffic.holder(node), planned.first_into(node))
        return sorted(needed)

    def _planned(self, trains: Iterable[int]) -> dict[int, int]:
        return {train: self._filter.planned.next_node(train) for train in trains}

    def _steer(self, traffic: Traffic, wanted: Mapping[int, int]) -> None:
        """Make those of the `wanted` moves that are safe. A slow train first crosses its cell."""
        track, move_filter = traffic.track, self._filter
        towards, ready = {}, {}
        for train, node in wanted.items():
            if node == NOWHERE or train in move_filter.planned.moves or traffic.must_wait(train):
                continue
            towards[train] = action_towards(track, traffic.nodes[train], node)
            if attempt_of(self._fleet, train, traffic.trains[train], towards[train]) != NOWHERE:
                ready[train] = node
            elif train not in move_filter.attempts:
                self._actions.setdefault(train, towards[train])
        for train in move_filter.offer(ready, due_only=self._is_circling):
            self._steered[train, ready[train]] += 1
            self._is_circling |= self._steered[train, ready[train]] >= _LAPS
            self._actions[train] = towards[train]
            self.has_chosen_route |= len(track.ways_on[traffic.nodes[train]]) > 1

    def _send_in(self, traffic: Traffic) -> None:
        """Start the train that has been due longest, once the map has stood empty for a while."""
        track, services = traffic.track, self._fleet.services
        due = sorted(
            (service.earliest_departure, train)
            for train, service in enumerate(services)
            if traffic.trains[train].phase is Phase.READY_TO_DEPART
        )
        for departure, train in due:
            if self._fleet.now - max(departure, self._last_occupied) < self._patience:
                return
            start = services[train].start
            if track.ways_on[start] and self._filter.offer({train: start}):
                self._actions[train] = action_towards(track, start, track.ways_on[start][0])
                return
