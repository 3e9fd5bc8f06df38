"""The deadlock penalty alone, for people who keep their own Flatland env."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.learning.detectors import Detector, detector_of
from lineclear.envs.learning.settings import EnvSettings, Kind, Weights
from lineclear.oracle.grid.oracle import Oracle
from lineclear.railway.compiled import Ints
from lineclear.solving.budget import DEFAULT_BUDGET

_OWN_ATTRIBUTES = ("env", "_weight", "_settings", "_fleet", "_detector", "_trapped")


class DeadlockPenalty:
    """Wraps a RailEnv, and takes `weight` from the reward of each train that is penalised.

    `step` adds two entries to its `info`, both by handle like Flatland's own: `deadlock_penalty`,
    and `trapped`, which is true from the detector's finding on. A reward that is a dict gets the
    key `DEADLOCK`, and one that is a tuple gets one more entry. Other attributes are the env's.

    Args:
        weight: In the unit of the env's reward, which by default is steps of lateness.
        budget: The oracle's budget for each question.
    """

    def __init__(
        self,
        env: RailEnv,
        weight: float = 100.0,
        deadlock: Kind = "exact",
        budget: int | None = DEFAULT_BUDGET,
    ) -> None:
        self.env = env
        self._weight = Weights.of({"deadlock": weight}).deadlock
        self._settings = EnvSettings.of({"deadlock": deadlock, "budget": budget})
        self._fleet: Fleet | None = None
        self._detector = Detector()
        self._trapped: set[int] = set()

    def __getattr__(self, name: str) -> Any:
        if name == "env" or name.startswith("__"):  # a copy is made of the wrapper, not the env
            raise AttributeError(name)
        return getattr(self.env, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _OWN_ATTRIBUTES:
            super().__setattr__(name, value)
        else:
            setattr(self.env, name, value)

    def step(self, action_dict: Mapping[int, Any]) -> tuple[Any, dict[int, Any], Any, Any]:
        fleet = self._watch()
        observations, rewards, dones, info = self.env.step(action_dict)
        penalties = dict.fromkeys(rewards, 0.0)
        if found := self._detector.after_step(_nodes_of(fleet)):
            penalties |= dict.fromkeys(found.penalised, -self._weight)
            self._trapped.update(found.trapped)
        trapped = {handle: handle in self._trapped for handle in rewards}
        rewards = {handle: _plus(reward, penalties[handle]) for handle, reward in rewards.items()}
        return (
            observations,
            rewards,
            dones,
            info | {"deadlock_penalty": penalties, "trapped": trapped},
        )

    def _watch(self) -> Fleet:
        """Start afresh if the env has been reset, through this wrapper or not."""
        if self._fleet is None or not self._fleet.describes(self.env):
            fleet, oracle = Fleet(self.env), Oracle(self._settings.budget)
            self._detector = detector_of(self._settings.deadlock, fleet, oracle, _nodes_of(fleet))
            self._fleet, self._trapped = fleet, set()
        return self._fleet


def _nodes_of(fleet: Fleet) -> Ints:
    return np.array([progress.node for progress in fleet.progress()], dtype=np.int32)


def _plus(reward: Any, penalty: float) -> Any:
    if isinstance(reward, Mapping):
        return {**reward, "DEADLOCK": penalty}
    return (*reward, penalty) if isinstance(reward, tuple) else reward + penalty
