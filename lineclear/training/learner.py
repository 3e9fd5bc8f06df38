"""The training loop: play a rollout, update the networks, and log how it went."""

import gc
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter

from lineclear.envs.learning.maps import DRAWN_SEEDS, Maps
from lineclear.envs.learning.observations.versions import VERSIONS
from lineclear.policies.trained.agent_file import AgentFile, Header
from lineclear.policies.trained.network import chances_of
from lineclear.training import imitation, ppo
from lineclear.training.caution import tightening_of
from lineclear.training.config import TrainingConfig
from lineclear.training.networks import Networks
from lineclear.training.rollout import Rollout
from lineclear.training.vector_envs import TrainingEnvs

Watcher = Callable[[int, dict[str, float]], None]
"""Is told after each rollout the steps so far, and the means over the episodes that ended in it."""

_RESULTS = ("arrived", "score", "deadlock")


class Learner:
    """The agent depends on the config alone, not on the envs' threads or processes."""

    def __init__(self, config: TrainingConfig, envs: TrainingEnvs) -> None:
        self._config, self._envs = config, envs
        self._features = len(VERSIONS[config.env.features].names)
        self._most_trains = Maps(config.scenarios).most_trains()
        torch.set_num_threads(1)  # as fast for a small network, and the same on every machine
        self.networks = Networks(self._features, config.ppo.layers, config.seed % 2**63)
        self.steps = 0
        gc.freeze()  # or the collector spends a fifth of the time on the objects of torch's modules

    def learn_until(self, steps: int, logs: Path, watcher: Watcher) -> None:
        """Train on, from fresh episodes and seeds, so that a checkpoint holds all that matters."""
        config, settings = self._config, self._config.ppo
        random = np.random.default_rng([config.seed, self.steps])
        if config.imitation and not self.steps:
            imitation.imitate(self.networks, config, random)
        envs = self._envs.of(config.scenarios_at(self.steps))
        rollout = Rollout(settings.n_envs, self._most_trains, self._features, settings.n_steps)
        player = _Player(envs, config, rollout, random)
        # TensorBoard drops what an interrupted run logged after its last checkpoint.
        with SummaryWriter(str(logs), purge_step=self.steps + 1) as writer:
            while self.steps < steps:
                means = player.play(self.networks, settings.n_steps)
                with torch.no_grad():
                    values = self.networks.values(torch.from_numpy(rollout.observations)).numpy()
                samples = rollout.take(values, settings.gamma, settings.gae_lambda)
                rate = settings.learning_rate * (1 - self.steps / config.rounded_up(config.steps))
                figures = ppo.update(self.networks, samples, settings, rate, random)
                self.steps += settings.rollout
                for key, value in (means | {f"train/{k}": v for k, v in figures.items()}).items():
                    writer.add_scalar(key, value, self.steps)
                watcher(self.steps, means)

    def close(self) -> None:
        gc.unfreeze()
        self._envs.close()

    def checkpoint(self) -> AgentFile:
        """The agent, with the value function and the optimiser's state."""
        env = self._config.env
        header = Header(
            features=env.features,
            wait_steps=env.wait_steps,
            mask_unsafe=env.mask_unsafe,
            budget=env.budget,
            patience=self._config.patience,
            steps=self.steps,
            training=self._config.resolved(),
        )
        return AgentFile(header, self.networks.policy_layers(), self.networks.arrays())

    def restore(self, checkpoint: AgentFile) -> None:
        self.networks.restore(checkpoint.extras)
        self.steps = checkpoint.header.steps


class _Player:
    """Plays the policy in a vector env, drawing its actions, and fills a rollout."""

    def __init__(
        self, envs: Any, config: TrainingConfig, rollout: Rollout, random: np.random.Generator
    ) -> None:
        # Env i gets this seed plus i, so none plays a map that is kept for evaluation.
        seed = int(random.integers(DRAWN_SEEDS[0], DRAWN_SEEDS[1] - envs.num_envs))
        self._caution = config.caution
        self._envs, self._rollout, self._random = envs, rollout, random
        self._observations, info = envs.reset(seed=seed, options={"pool": True})
        self._masks = info["action_mask"].astype(np.bool_)
        self._returns = {term: np.zeros(envs.num_envs) for term in config.env.weights.terms}

    def play(self, networks: Networks, steps: int) -> dict[str, float]:
        """Make that many decisions in each env, and give the means over the finished episodes."""
        layers, envs, episodes = networks.policy_layers(), np.arange(self._envs.num_envs), []
        for noise in self._random.standard_exponential((steps, *self._masks.shape)):
            chances = chances_of(layers, self._observations, self._masks)
            actions = np.argmax(chances / noise, axis=1)  # a draw by these chances
            taken = np.log(chances[envs, actions])
            charges = np.zeros_like(taken)
            if self._caution:
                charges = self._caution * tightening_of(self._observations, actions)
            self._rollout.add(self._observations, self._masks, actions, taken, -charges)
            self._observations, _, terminated, truncated, info = self._envs.step(actions)
            ended, self._masks = terminated | truncated, info["action_mask"].astype(np.bool_)
            self._rollout.credit(np.ascontiguousarray(info["decided"]), info["credits"], ended)
            for term, returns in self._returns.items():
                returns += info["rewards"][term]
            if ended.any():
                episodes += [self._close(info, env) for env in envs[ended]]
                self._observations, info = self._envs.reset(options={"reset_mask": ended})
                self._masks[ended] = info["action_mask"][ended]
        return {key: fmean(each[key] for each in episodes) for key in next(iter(episodes), ())}

    def _close(self, info: Mapping[str, Any], env: int) -> dict[str, float]:
        """The figures of the episode that has ended in `env`."""
        results = {f"episode/{key}": float(info[key][env]) for key in _RESULTS if key in info}
        for term, returns in self._returns.items():
            results[f"reward/{term}"], returns[env] = returns.item(env), 0
        return results
