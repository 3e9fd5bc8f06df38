"""Turn the shield's own moves into actions, and notice when they lead in circles."""

from collections import Counter
from collections.abc import Mapping

from lineclear.envs.bridge.actions import action_towards
from lineclear.envs.bridge.attempted_moves import attempt_of
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE

_LAPS = 2
"""A train that is steered into one node this often, while none arrives, is going in circles."""
_TRAINS_FOR_A_PAUSE = 40
_LONGEST_PAUSE = 3


class Steering:
    """Every action of the shield's that is no hold comes from here.

    Attributes:
        actions: Those of this step.
        is_circling: Whether a train has gone in circles since the last arrival.
        may_ask: Whether the oracle is asked about rescues in this step. Else only due ones are
            made. Questions cost more the more trains there are, so they are then saved up.
        has_chosen_route: Whether a train has been steered at a switch in this episode.
    """

    def __init__(self, fleet: Fleet, move_filter: MoveFilter) -> None:
        self._fleet, self._filter = fleet, move_filter
        self._entries: Counter[tuple[int, int]] = Counter()
        self._arrived = 0
        self.actions: dict[int, int] = {}
        self.is_circling = False
        self.may_ask = True
        self.has_chosen_route = False

    def begin(self, traffic: Traffic) -> None:
        """Start a step."""
        self._traffic, self.actions = traffic, {}
        arrived = sum(train.phase is Phase.DONE for train in traffic.trains)
        if arrived > self._arrived:
            self._arrived, self._entries, self.is_circling = arrived, Counter(), False
        pause = min(len(traffic.on_map) // _TRAINS_FOR_A_PAUSE, _LONGEST_PAUSE)
        self.may_ask = self._fleet.now % (1 + pause) == 0

    def steer(self, wanted: Mapping[int, int], *, is_urgent: bool = False) -> list[int]:
        """Make those of the `wanted` moves that are safe, and name their trains."""
        move_filter, ready = self._filter, {}
        for train, node in wanted.items():
            is_settled = train in move_filter.planned.moves or train in self._traffic.must_wait
            if node == NOWHERE or is_settled:
                continue
            if self.is_ready(train, node):
                ready[train] = node
            elif train not in move_filter.attempts:
                self.cross_cell(train, node)
        due_only = self.is_circling or not (self.may_ask or is_urgent)
        admitted = move_filter.offer(ready, due_only=due_only) if ready else []
        for train in admitted:
            self.make_move(train)
        return admitted

    def is_ready(self, train: int, node: int) -> bool:
        """Whether the train would reach `node` in this step. A slow one first crosses its cell."""
        progress = self._traffic.trains[train]
        return attempt_of(self._fleet, train, progress, self._towards(train, node)) != NOWHERE

    def cross_cell(self, train: int, node: int) -> None:
        """Drive a train that is not ready towards `node`."""
        self.actions.setdefault(train, self._towards(train, node))

    def make_move(self, train: int) -> None:
        """Give the action for the train's admitted move."""
        traffic, node = self._traffic, self._filter.planned.moves[train]
        if train not in traffic.on_map:
            self.actions[train] = action_towards(
                traffic.track, node, traffic.track.ways_on[node][0]
            )
            return
        self.actions[train] = self._towards(train, node)
        self._entries[train, node] += 1
        self.is_circling |= self._entries[train, node] >= _LAPS
        self.has_chosen_route |= len(traffic.ways_on(train)) > 1

    def _towards(self, train: int, node: int) -> int:
        return action_towards(self._traffic.track, self._traffic.nodes[train], node)
