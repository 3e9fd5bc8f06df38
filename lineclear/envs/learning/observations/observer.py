"""Observations and their Gymnasium space: the default vector, or a Flatland builder's."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces

from lineclear.envs.learning.episode import Episode
from lineclear.envs.learning.maps import Maps
from lineclear.envs.learning.observations.versions import VERSIONS
from lineclear.inputs.errors import InputError, brief


class Anything(spaces.Space[Any]):
    """The space of observations that Gymnasium cannot describe, such as Flatland's trees."""

    def contains(self, x: Any) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Anything)

    def __repr__(self) -> str:
        return "Anything()"


def default_space(features: int) -> spaces.Box:
    return spaces.Box(-1, 1, (len(VERSIONS[features].names),), np.float32)


class Observer:
    """Gives each train's observation, from `builder` or else as the default vector.

    `builder` is a Flatland observation builder, or a function or class that makes one.
    """

    def __init__(self, builder: Any, maps: Maps, features: int) -> None:
        self.builder = None if builder is None else _own_copy(builder)
        self.space: spaces.Space[Any]
        if builder is None:
            self.space = default_space(features)
            return
        if VERSIONS[features].with_routes:
            raise InputError(
                f"observation: a builder cannot show the routes of features={features}; "
                "use Dispatch-v0, or features=1"
            )
        found = [self._space_on(scenario.build(0, self.builder)) for scenario in maps.scenarios]
        self.space = found[0] if all(space == found[0] for space in found) else Anything()

    def _space_on(self, env: Any) -> spaces.Space[Any]:
        declared = getattr(self.builder, "get_observation_space", None)
        return declared() if declared else _space_of(env.obs_dict[0])

    def observe(self, episode: Episode, trains: Sequence[int]) -> Sequence[Any]:
        if self.builder is None:
            return list(episode.decisions.observe(trains))
        return [_filled(episode.env.obs_dict[train], self.space) for train in trains]

    def blank(self) -> Any:
        """The observation of a train that is not there."""
        return _filled(None, self.space)


def _own_copy(builder: Any) -> Any:
    """A builder holds on to its env, so the envs of a vector must not share one."""
    made = builder() if callable(builder) else deepcopy(builder)
    if not hasattr(made, "get_many"):
        raise InputError(
            f"observation: should be a Flatland observation builder, not {brief(made)}"
        )
    return made


def _space_of(sample: Any) -> spaces.Space[Any]:
    if isinstance(sample, np.ndarray) and sample.dtype.kind == "f":
        return spaces.Box(-np.inf, np.inf, sample.shape, sample.dtype.type)
    if isinstance(sample, np.ndarray) and sample.dtype.kind in "iu":
        limits = np.iinfo(sample.dtype)
        return spaces.Box(limits.min, limits.max, sample.shape, sample.dtype.type)
    if type(sample) is tuple:
        return spaces.Tuple(map(_space_of, sample))
    if isinstance(sample, dict):
        return spaces.Dict({key: _space_of(part) for key, part in sample.items()})
    return Anything()


def _filled(observation: Any, space: spaces.Space[Any]) -> Any:
    """Arrays are copied, as builders reuse them. Zeros stand for an arrived train's None."""
    if isinstance(space, spaces.Box):
        if observation is None:
            return np.zeros(space.shape, space.dtype)
        return np.array(observation, dtype=space.dtype)
    if isinstance(space, spaces.Tuple):
        return tuple(map(_filled, observation or [None] * len(space), space))
    if isinstance(space, spaces.Dict):
        return {key: _filled((observation or {}).get(key), part) for key, part in space.items()}
    return observation
