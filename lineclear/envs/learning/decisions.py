"""Turn a learner's three actions into Flatland's, and say which are allowed.

The envs and a trained agent both work through this, so the agent plays the game that it learned.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from lineclear.envs.bridge.fleet import Fleet, Service
from lineclear.envs.learning import turns
from lineclear.envs.learning.array_setup import arrays_of, put_trains
from lineclear.envs.learning.episode_arrays import ACTIONS, WAIT, EpisodeArrays, Floats
from lineclear.envs.learning.observations.versions import VERSIONS
from lineclear.envs.learning.ways import take_stock
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.state import State
from lineclear.railway.track import NOWHERE, Track


class Decisions:
    """Collects the moves of one of Flatland's steps, train by train. Call `read` before each step.

    Args:
        oracle: If given, a move is allowed only if this oracle proves the state after it live.
        features: The version of the observation.

    Attributes:
        nodes: `[train]` gives where it is, or NOWHERE off the map.
    """

    def __init__(self, fleet: Fleet, oracle: Oracle | None = None, features: int = 1) -> None:
        self.fleet, self._oracle, self._features = fleet, oracle, features
        with_routes = VERSIONS[features].with_routes
        self.arrays = arrays_of(fleet.track, fleet.services, fleet.horizon, with_routes)
        self._last_stretch = [1 - service.speed for service in fleet.services]
        self.read()

    def read(self) -> None:
        """Take in the env as it is now, and forget the moves of the last step."""
        progress, trains = self.fleet.progress(), self.arrays.trains
        at_exit = [
            train.node != NOWHERE and train.distance >= stretch
            for train, stretch in zip(progress, self._last_stretch, strict=True)
        ]
        put_trains(trains, progress, at_exit)
        self.arrays.clock["now"] = self.fleet.now
        take_stock(self.arrays)
        self.nodes: Ints = trains["position"].copy()

    def line_up(self, trains: Iterable[int]) -> None:
        """Make these the trains that `next_turn` gives."""
        self.arrays.trains["pending"][list(trains)] = True

    def line_up_choosers(self) -> None:
        """Line up the trains that have a real choice and are not resting. The others run on."""
        turns.line_up_choosers(self.arrays)

    def next_turn(self) -> int | None:
        """The next train in line that may move. Trains come after those ahead."""
        while (train := turns.next_turn(self.arrays)) != NOWHERE:
            if self._keeps_a_way(train):
                return train
        return None

    def mask(self, train: int) -> Flags:
        """The mask in the train's turn. Ask after `observe`, which may rank its ways anew."""
        return np.array([True, *self.arrays.trains["allowed"][train].tolist()], dtype=np.bool_)

    def mask_alone(self, train: int) -> Flags:
        """Which actions are allowed before any train has been sent on."""
        turns.set_mask(self.arrays, train, False)
        self._keeps_a_way(train)
        return self.mask(train)

    def _keeps_a_way(self, train: int) -> bool:
        fleet = self.fleet
        return self._oracle is None or mask_unsafe_ways(
            self.arrays, train, self._oracle, fleet.track, fleet.services
        )

    def send(self, train: int, action: int, wait_steps: int = 1, mask: Flags | None = None) -> int:
        """Take the action, or the next lower one that the train's mask and `mask` both allow.

        Returns the action taken. A train that waits rests for `wait_steps` steps.
        """
        if mask is not None:
            self.arrays.trains["allowed"][train] &= mask[1:]
        return turns.send(self.arrays, train, action, wait_steps)

    def observe(self, trains: Sequence[int]) -> Floats:
        """The default observation of each train. Trains already sent on are shown as moved."""
        version = VERSIONS[self._features]
        rows = np.zeros((len(trains), len(version.names)), dtype=np.float32)
        turns.show_moves(self.arrays)
        for train, row in zip(trains, rows, strict=True):
            version.observe(self.arrays, train, row)
        return rows

    def flatland_actions(self) -> dict[int, int]:
        """The actions for `env.step`."""
        actions = np.empty_like(self.nodes)
        turns.flatland_actions(self.arrays, actions)
        return dict(enumerate(actions.tolist()))


def mask_unsafe_ways(
    arrays: EpisodeArrays, train: int, oracle: Oracle, track: Track, services: Sequence[Service]
) -> bool:
    """Forbid each way after which the oracle cannot prove the state live. Is any way left?"""
    allowed, nodes = arrays.trains["allowed"][train], np.empty(len(services), dtype=np.int32)
    if not arrays.trains["rolling"][train]:
        for way in np.flatnonzero(allowed).tolist():
            turns.nodes_if_sent(arrays, train, way, nodes)
            allowed[way] = oracle.status(state_at(track, services, nodes)) is Status.LIVE
    return bool(allowed.any())


def only_wait() -> Flags:
    """The mask of a train that cannot move."""
    return np.array([action == WAIT for action in ACTIONS])


def state_at(track: Track, services: Sequence[Service], nodes: Ints) -> State:
    """The state in which each train is at its node of `nodes`, less those on their targets."""
    targets = (service.target for service in services)
    return State.at_nodes(track, zip(range(len(nodes)), nodes.tolist(), targets, strict=True))
