"""The envs that a run trains on: the batch env, or the real Flatland for what that refuses."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import vector

from lineclear.envs.learning.batch.accounts import CREDIT
from lineclear.envs.learning.batch.batch_env import BatchEnv
from lineclear.envs.learning.dispatch_env import DispatchEnv
from lineclear.envs.scenarios.scenario import Scenario
from lineclear.railway.track import NOWHERE
from lineclear.training.config import TrainingConfig


class TrainingEnvs:
    """Makes the vector env for each leg of a run.

    Args:
        compiled: Whether the batch env can play every scenario.
        subprocesses: If not, whether each real env runs in a process of its own.
    """

    def __init__(self, config: TrainingConfig, compiled: bool, subprocesses: bool) -> None:
        self._config, self._compiled, self._subprocesses = config, compiled, subprocesses
        self._envs: Any = None

    def of(self, scenarios: list[Scenario]) -> Any:
        config = self._config
        if not self._compiled:
            self.close()
            makers = [partial(DispatchEnv, scenarios, **dict(config.env))] * config.ppo.n_envs
            kind: Any = vector.AsyncVectorEnv if self._subprocesses else vector.SyncVectorEnv
            self._envs = _CreditsAsArray(kind(makers))
        elif self._envs is None:
            options: dict[str, Any] = dict(config.env, maps=config.maps, threads=config.threads)
            self._envs = BatchEnv(config.ppo.n_envs, scenarios, **options)
        else:
            self._envs.scenarios = scenarios
        return self._envs

    def close(self) -> None:
        if self._envs is not None:
            self._envs.close(terminate=True)  # an interrupt may have ended the subprocesses first


class _CreditsAsArray(vector.VectorWrapper):
    """Gives `info["credits"]` as the batch env does."""

    def step(self, actions: Any) -> Any:
        *results, info = self.env.step(actions)
        credits = np.zeros((self.num_envs, max(map(len, info["credits"]))), CREDIT)
        credits["train"] = NOWHERE
        for row, own in zip(credits, info["credits"], strict=True):
            row[: len(own)] = [tuple(credit) for credit in own]
        return *results, info | {"credits": credits}
