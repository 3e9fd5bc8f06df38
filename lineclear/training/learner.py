"""MaskablePPO, set up for the env, and its state as plain arrays."""

import gc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from lineclear.envs.learning.dispatch_env import DispatchEnv
from lineclear.envs.learning.episode import TERMS
from lineclear.envs.learning.maps import DRAWN_SEEDS
from lineclear.inputs.errors import InputError
from lineclear.policies.trained.agent_file import AgentFile, Array, Header
from lineclear.training.config import TrainingConfig
from lineclear.training.credit import CreditBuffer

Watcher = Callable[[int, dict[str, float]], None]
"""Is told after each rollout the steps so far, and the means over the episodes that ended in it."""

_RESULTS = ("arrived", "score", "deadlock")
_MOMENTS = ("step", "exp_avg", "exp_avg_sq")


class _Ppo(MaskablePPO):
    rollout_buffer: CreditBuffer

    def train(self) -> None:
        if len(self.rollout_buffer) > 1:  # one decision has no advantage over the others
            super().train()


class Learner:
    """With `subprocesses`, each env runs in a process of its own. The result is the same."""

    def __init__(self, config: TrainingConfig, subprocesses: bool = False) -> None:
        self._config = config
        ppo = config.ppo
        makers: list[Any] = [
            partial(DispatchEnv, config.scenarios, **dict(config.env))
        ] * ppo.n_envs
        self._envs = SubprocVecEnv(makers) if subprocesses else DummyVecEnv(makers)
        torch.set_num_threads(1)  # faster for a small network, and the same on every machine
        self.model = _Ppo(
            "MlpPolicy",
            self._envs,
            rollout_buffer_class=CreditBuffer,
            policy_kwargs={"net_arch": ppo.layers},
            seed=self._seed_at(0),
            device="cpu",
            **ppo.model_dump(exclude={"n_envs", "learning_rate", "layers"}),
        )
        self.model.lr_schedule = lambda _: self._learning_rate()
        gc.freeze()  # or the collector spends a fifth of the time on the objects of torch's modules

    def _learning_rate(self) -> float:
        """By the progress of the whole run, where MaskablePPO knows only that of one `learn`."""
        config = self._config
        before_this_rollout = self.model.num_timesteps - config.ppo.rollout
        return config.ppo.learning_rate * (
            1 - before_this_rollout / config.rounded_up(config.steps)
        )

    def _seed_at(self, steps: int) -> int:
        """Env `i` gets this seed plus `i`, so none plays a map that is kept for evaluation."""
        low, high = DRAWN_SEEDS
        random = np.random.default_rng([self._config.seed, steps])
        return int(random.integers(low, high - self._config.ppo.n_envs))

    def learn_until(self, steps: int, logs: Path, watcher: Watcher) -> None:
        """Train on, from fresh episodes and seeds, so that a checkpoint holds all that matters."""
        model = self.model
        model.set_random_seed(self._seed_at(model.num_timesteps))
        model._last_obs = None  # makes `learn` reset the envs
        model.rollout_buffer.forget()
        model.set_logger(configure(str(logs), ["tensorboard"]))
        try:
            callback = _Callback(model.rollout_buffer, watcher)
            model.learn(steps - model.num_timesteps, callback, reset_num_timesteps=False)
            model.logger.dump(model.num_timesteps)
        finally:
            model.logger.close()

    def close(self) -> None:
        gc.unfreeze()
        with suppress(EOFError, OSError):  # an interrupt ends the subprocesses first
            self._envs.close()

    def agent(self) -> AgentFile:
        policy, env = self.model.policy, self._config.env
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
        linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
        header = Header(
            wait_steps=env.wait_steps,
            mask_unsafe=env.mask_unsafe,
            budget=env.budget,
            steps=self.model.num_timesteps,
            training=self._config.resolved(),
        )
        return AgentFile(header, [(_array(each.weight), _array(each.bias)) for each in linear])

    def checkpoint(self) -> AgentFile:
        """The agent, with the value function and the optimiser's state."""
        extras = {}
        for name, parameter in self.model.policy.named_parameters():
            moments = self.model.policy.optimizer.state.get(parameter, {})
            extras[name] = _array(parameter)
            extras |= {f"{name}.{moment}": _array(moments[moment]) for moment in moments}
        agent = self.agent()
        return AgentFile(agent.header, agent.layers, extras)

    def restore(self, checkpoint: AgentFile) -> None:
        def saved(name: str, shape: tuple[int, ...]) -> torch.Tensor:
            if name not in checkpoint.extras or checkpoint.extras[name].shape != shape:
                raise InputError(f"not a checkpoint of this network: {name} is missing or differs")
            return torch.tensor(checkpoint.extras[name])

        for name, parameter in self.model.policy.named_parameters():
            parameter.data.copy_(saved(name, tuple(parameter.shape)))
            if f"{name}.step" in checkpoint.extras:
                self.model.policy.optimizer.state[parameter] = {
                    key: saved(f"{name}.{key}", () if key == "step" else tuple(parameter.shape))
                    for key in _MOMENTS
                }
        self.model.num_timesteps = checkpoint.header.steps


def _array(tensor: torch.Tensor) -> Array:
    return np.array(tensor.detach().numpy(), dtype=np.float32)


class _Callback(BaseCallback):
    """Hands each step's `info` to the buffer, and logs how the episodes went."""

    def __init__(self, buffer: CreditBuffer, watcher: Watcher) -> None:
        super().__init__()
        self._buffer, self._watcher = buffer, watcher
        self._returns = np.zeros((buffer.n_envs, len(TERMS)))
        self._episodes: list[dict[str, float]] = []

    def _on_step(self) -> bool:
        infos = self._buffer.infos = self.locals["infos"]
        dones = self._buffer.dones = self.locals["dones"]
        self._returns += [list(info["rewards"].values()) for info in infos]
        for env in np.flatnonzero(dones):
            episode = {f"episode/{key}": infos[env][key] for key in _RESULTS if key in infos[env]}
            terms = zip(TERMS, self._returns[env].tolist(), strict=True)
            self._episodes.append(episode | {f"reward/{term}": total for term, total in terms})
            self._returns[env] = 0
        return True

    def _on_rollout_end(self) -> None:
        episodes, self._episodes = self._episodes, []
        means = {key: fmean(each[key] for each in episodes) for key in next(iter(episodes), ())}
        for key, mean in means.items():
            self.logger.record(key, mean)
        self._watcher(self.num_timesteps, means)
