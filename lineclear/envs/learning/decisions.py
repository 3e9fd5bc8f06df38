"""Turn a learner's three actions into Flatland's, and say which are allowed.

The envs and a trained agent both work through it, so the agent plays the episode that it learned.
"""

from collections.abc import Container, Iterable

import numpy as np

from lineclear.envs.bridge.actions import action_to_hold, action_towards
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.envs.learning.episode_arrays import NEVER, Floats, arrays_of, place
from lineclear.envs.learning.features import observe
from lineclear.envs.learning.movement import choosers, open_ways, outcome_of
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.state import State
from lineclear.railway.track import NOWHERE

WAIT, SHORTEST, OTHER = ACTIONS = range(3)


class Decisions:
    """Collects the moves of one step, train by train. Call `read` before each step.

    Args:
        oracle: If given, a move is allowed only if this oracle proves the state after it live.

    Attributes:
        nodes: `[train]` gives where it is, or NOWHERE off the map.
        choosing: `[train]` tells whether it has an open way and a real choice in this step.
    """

    def __init__(self, fleet: Fleet, oracle: Oracle | None = None) -> None:
        self.fleet = fleet
        self.arrays = arrays_of(fleet)
        self._oracle = oracle
        self._last_stretch = [1 - service.speed for service in fleet.services]
        self._resting_until = [0] * len(fleet.services)
        self._ready = np.zeros(len(fleet.services), dtype=np.bool_)
        self.nodes: Ints = self.arrays.node.copy()
        self.read()

    def read(self) -> None:
        """Take in the env as it is now, and forget the moves of the last step."""
        arrays, now = self.arrays, self.fleet.now
        nodes, delays, ready = [], [], []
        for train, (phase, node, covered, delay) in enumerate(self.fleet.progress()):
            if phase is Phase.DONE:
                delay = NEVER
            elif node == NOWHERE and phase is not Phase.READY_TO_DEPART:
                due = self.fleet.services[train].earliest_departure - now - 1
                delay = max(delay, due + 1, 1) if phase is Phase.WAITING else max(delay, due)
            nodes.append(node)
            delays.append(delay)
            ready.append(not delay and (node == NOWHERE or covered >= self._last_stretch[train]))
        before, self.nodes = self.nodes, np.array(nodes, dtype=np.int32)
        arrays.stood[:] = (arrays.stood + self._ready) * (self.nodes == before)
        arrays.delay[:] = delays
        place(arrays, self.nodes)
        self._ready = np.array(ready, dtype=np.bool_)
        ways = open_ways(arrays, self._ready)
        self.choosing: Flags = choosers(arrays, ways)
        self._ways: list[list[int]] = ways.tolist()
        holders = np.where(ways == NOWHERE, NOWHERE, arrays.holder[arrays.resource[ways]])
        self._holders: list[list[int]] = holders.tolist()
        self._moves = np.full(len(nodes), NOWHERE, dtype=np.int32)
        self._sought: set[int] = set()
        self._pending: dict[int, None] = {}
        self._rolling = [
            node != NOWHERE and not delay and not at_exit
            for node, delay, at_exit in zip(nodes, delays, ready, strict=True)
        ]
        self._unshown = False

    def line_up(self, trains: Iterable[int]) -> None:
        """Make these the trains that `next_turn` gives."""
        self._pending = dict.fromkeys(trains)

    def line_up_choosers(self) -> None:
        """Line up the trains that have a real choice and are not resting. The others run on."""
        now, choosing = self.fleet.now, self.choosing.tolist()
        for train, (ahead, _) in enumerate(self._ways):
            if not choosing[train] and ahead != NOWHERE and self._is_free(ahead):
                self._seek(train, ahead)
        self.line_up(
            t for t, until in enumerate(self._resting_until) if choosing[t] and until <= now
        )

    def next_turn(self) -> tuple[int, Flags] | None:
        """The next train in line that may move, and its mask. Trains come after those ahead."""
        pending = self._pending
        while pending:
            leading = (t for t in pending if pending.keys().isdisjoint(self._holders[t]))
            train = next(leading, next(iter(pending)))  # a ring has no first train
            del pending[train]
            mask = self.mask(train, pending)
            if mask[SHORTEST] or mask[OTHER]:
                return train, mask
        return None

    def mask(self, train: int, pending: Container[int] | None = None) -> Flags:
        """Which actions are allowed, given the moves so far.

        `pending` are the trains that may yet be sent on in this step; all of them if not given.
        """
        if self._rolling[train]:
            return np.array([True, True, False])
        return np.array([True, *(self._allows(train, way, pending) for way in self._ways[train])])

    def _allows(self, train: int, ahead: int, pending: Container[int] | None) -> bool:
        if ahead == NOWHERE or not self._is_free(ahead):
            return False
        if pending is not None:
            self._show()
            holder = self.arrays.holder.item(self.arrays.resource.item(ahead))
            if holder != NOWHERE and holder not in pending and self._moves[holder] == NOWHERE:
                return False
        if self._oracle is None:
            return True
        moves = self._moves.copy()
        moves[train] = ahead
        after = outcome_of(self.nodes, moves, self.arrays.resource)
        return self._oracle.status(state_at(self.fleet, after)) is Status.LIVE

    def _is_free(self, ahead: int) -> bool:
        return self.arrays.resource.item(ahead) not in self._sought

    def send(self, train: int, action: int, mask: Flags, wait_steps: int = 1) -> int:
        """Take the action, or the nearest that `mask` allows, and return the one taken.

        A train that waits rests for `wait_steps` steps.
        """
        while not mask[action]:
            action -= 1
        if action == WAIT:
            self._rolling[train] = False
            self._resting_until[train] = self.fleet.now + wait_steps
        elif not self._rolling[train]:
            self._seek(train, self._ways[train][action - SHORTEST])
        return action

    def _seek(self, train: int, ahead: int) -> None:
        self._moves[train] = ahead
        self._sought.add(self.arrays.resource.item(ahead))
        self._unshown = True

    def _show(self) -> None:
        if self._unshown:
            place(self.arrays, outcome_of(self.nodes, self._moves, self.arrays.resource))
            self._unshown = False

    def observe(self, trains: Iterable[int]) -> Floats:
        """The default observation of each train. Trains already sent on are shown as moved."""
        self._show()
        return observe(self.arrays, np.fromiter(trains, dtype=np.int32), self.fleet.now)

    def flatland_actions(self) -> dict[int, int]:
        """The actions for `env.step`. Trains in mid-cell roll on unless told to wait.

        A train whose way stays shut is stopped, which some of Flatland's rewards charge less for.
        """
        self._show()
        track, actions = self.fleet.track, {}
        pairs = zip(self.nodes.tolist(), self.arrays.node.tolist(), strict=True)
        for train, (node, ahead) in enumerate(pairs):
            if NOWHERE != node != ahead:
                actions[train] = action_towards(track, node, ahead)
            elif node != ahead or self._rolling[train]:  # any valid action leaves it at `ahead`
                actions[train] = action_towards(track, ahead, (*track.ways_on[ahead], ahead)[0])
            else:
                actions[train] = action_to_hold(node != NOWHERE)
        return actions


def only_wait() -> Flags:
    """The mask of a train that cannot move."""
    return np.array([action == WAIT for action in ACTIONS])


def state_at(fleet: Fleet, nodes: Ints) -> State:
    """The state in which each train is at its node of `nodes`, less those on their targets."""
    targets = (service.target for service in fleet.services)
    return State.at_nodes(fleet.track, zip(range(len(nodes)), nodes.tolist(), targets, strict=True))
