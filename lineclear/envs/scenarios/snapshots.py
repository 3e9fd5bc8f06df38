"""Generate a map once, and hand each policy an exact copy of the env."""

import pickle
import zlib
from typing import NamedTuple

import numpy as np

from lineclear.envs.bridge.random_streams import separate_conditional_malfunctions
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.scenarios.scenario import Scenario


class Snapshot(NamedTuple):
    trains: int
    horizon: int
    content: bytes = b""
    """A plain pickle, so it must come from this run and never from a user's file."""


def snapshot_of(scenario: Scenario, seed: int) -> Snapshot:
    """Build the env, raising InputError if that cannot be done, and pack it for `restore`."""
    env = scenario.build(seed)
    trains, horizon = len(env.agents), int(env._max_episode_steps)
    if not scenario.varies_with_seed:  # loaded envs cannot be pickled
        return Snapshot(trains, horizon)
    on_track = env.distance_map.get()[:, env.rail.grid > 0].astype(np.float32)
    env.distance_map.set(None)
    env.distance_map.distances.clear()
    return Snapshot(trains, horizon, zlib.compress(pickle.dumps((env, on_track)), 1))


def restore(scenario: Scenario, seed: int, snapshot: Snapshot | None = None) -> RailEnv:
    """The env of `scenario.build(seed)`, its distances worked out so that no policy pays."""
    if snapshot is None or not snapshot.content:
        env = scenario.build(seed)
        env.distance_map.get()
        return env
    env, on_track = pickle.loads(zlib.decompress(snapshot.content))
    distances = np.full((len(env.agents), env.height, env.width, 4), np.inf)
    distances[:, env.rail.grid > 0] = on_track
    env.distance_map.set(distances)
    separate_conditional_malfunctions(env, seed)
    return env
