"""The batch env behind the interface of Stable-Baselines3."""

from typing import Any

import numpy as np
from gymnasium.wrappers.vector import DictInfoToList
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from lineclear.envs.learning.batch.batch_env import BatchEnv
from lineclear.envs.learning.dispatch_env import Credit
from lineclear.inputs.errors import InputError


class BatchVecEnv(VecEnv):
    """A Stable-Baselines3 `VecEnv` of the batch env, with the masks that MaskablePPO looks for.

    As that interface has it, an env resets in the step in which it ends, and its last observation
    is in `info["terminal_observation"]`.

    Args:
        envs: A `BatchEnv`, such as `gymnasium.make_vec` gives for `Dispatch-v0` or `Dispatch-v1`.
    """

    def __init__(self, envs: BatchEnv) -> None:
        if not isinstance(envs, BatchEnv):
            raise InputError(f"should be given a BatchEnv, not a {type(envs).__name__}")
        self.envs = envs
        self._listed = DictInfoToList(envs)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        seeds: Any = self._seeds
        observations, infos = self._listed.reset(seed=seeds)
        self.reset_infos = infos
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, infos = self._listed.step(self._actions)
        ended = terminated | truncated
        for info, cut_off in zip(infos, truncated.tolist(), strict=True):
            info["credits"] = tuple(Credit(*row) for row in info["credits"].tolist() if row[0] >= 0)
            info["TimeLimit.truncated"] = cut_off
        if ended.any():
            last, (observations, fresh) = (
                observations,
                self._listed.reset(options={"reset_mask": ended}),
            )
            for env in np.flatnonzero(ended):
                infos[env]["terminal_observation"], self.reset_infos[env] = last[env], fresh[env]
        return observations, rewards.astype(np.float32), ended, infos

    def env_method(
        self, method_name: str, *_: Any, indices: VecEnvIndices = None, **__: Any
    ) -> list[Any]:
        results = self.envs.call(method_name)
        return [results[env] for env in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The batch env's own attribute, once for each env."""
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise InputError("the envs of a batch share their attributes, so leave out `indices`")
        setattr(self.envs, attr_name, value)

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Any:
        return self.envs.call("render")

    def close(self) -> None:
        self.envs.close()
