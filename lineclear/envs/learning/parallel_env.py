"""The PettingZoo env, in which every train acts on every step."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from lineclear.envs.learning.base_env import METADATA, BaseEnv, checked_action
from lineclear.envs.learning.decisions import only_wait
from lineclear.envs.learning.episode_arrays import ACTIONS, WAIT
from lineclear.envs.learning.maps import DEFAULT_SCENARIO, Entries
from lineclear.envs.learning.settings import ParallelSettings
from lineclear.inputs.errors import InputError, brief
from lineclear.railway.compiled import Flags

ByAgent: TypeAlias = dict[str, Any]


class TrainsEnv(BaseEnv, ParallelEnv):  # type: ignore[misc]
    """The agents `train_0`, `train_1`, ... each choose 0 wait, 1 the shortest way or 2 the other.

    Args:
        scenario: An entry of a config's `scenarios`, or a list of them to draw from.
        observation: A Flatland observation builder, in place of the default vector.
        options: The fields of ParallelSettings.
    """

    metadata = METADATA | {"name": "lineclear_trains_v0"}

    def __init__(
        self,
        scenario: Entries = DEFAULT_SCENARIO,
        *,
        observation: Any = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        settings = ParallelSettings.of(options)
        super().__init__(scenario, observation, render_mode, settings)
        self._keep_arrived = settings.keep_arrived
        self.possible_agents = [f"train_{train}" for train in range(self._maps.most_trains())]
        self.agents: list[str] = []
        self._trains = {agent: train for train, agent in enumerate(self.possible_agents)}
        self.observation_spaces = {agent: deepcopy(self._observer.space) for agent in self._trains}
        self.action_spaces = {agent: spaces.Discrete(len(ACTIONS)) for agent in self._trains}
        self._masks: dict[str, Flags] = {}
        self.np_random, _ = seeding.np_random()

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        if seed is not None:
            self.np_random, _ = seeding.np_random(seed)
        info = self._begin(self.np_random, seed)
        self.agents = self.possible_agents[: None if self._keep_arrived else self._episode.trains]
        observations, infos = self._look(self.agents)
        return observations, {agent: info | own for agent, own in infos.items()}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """An agent that is given no action waits."""
        if not self.agents:
            raise ResetNeeded("no episode is running; call reset()")
        episode, acting = self._episode, self.agents
        taken = self._send(actions)
        absent = len(self.possible_agents) - episode.trains
        terms = np.pad(episode.step(), ((0, 0), (0, absent)))
        observations, infos = self._look(acting)
        rewards, terminations, truncations = {}, {}, {}
        totals, gone = terms.sum(axis=0).tolist(), episode.arrived.tolist() + [True] * absent
        may_leave = episode.over or not self._keep_arrived
        for agent in acting:
            train = self._trains[agent]
            rewards[agent] = totals[train]
            terminations[agent] = episode.terminated or (gone[train] and may_leave)
            truncations[agent] = episode.truncated and not terminations[agent]
            infos[agent] |= {
                "rewards": episode.named(terms[:, train]),
                "action_taken": taken[agent],
            }
        self.agents = [agent for agent in acting if not (terminations[agent] or episode.truncated)]
        return observations, rewards, terminations, truncations, infos

    def action_masks(self) -> dict[str, Flags]:
        """Which actions each agent may take, if it is the only one to move."""
        return {agent: self._masks[agent].copy() for agent in self.agents}

    def render(self) -> Any:
        return self._frame()

    def _send(self, actions: Mapping[str, Any]) -> dict[str, int]:
        for agent in actions.keys() - self._trains.keys():
            raise InputError(f"there is no agent {brief(agent)}; they are train_0, train_1, ...")
        decisions = self._episode.decisions
        wanted = {agent: checked_action(actions.get(agent, WAIT)) for agent in self.agents}
        taken = dict.fromkeys(wanted, WAIT)
        going = []
        for agent in self._in_the_episode(self.agents):
            if wanted[agent] == WAIT:
                decisions.send(self._trains[agent], WAIT)
            else:
                going.append(self._trains[agent])
        decisions.line_up(going)
        while (train := decisions.next_turn()) is not None:
            agent = self.possible_agents[train]
            taken[agent] = decisions.send(train, wanted[agent], mask=self._masks[agent])
        return taken

    def _in_the_episode(self, agents: list[str]) -> list[str]:
        """A scenario may have fewer trains than there are possible agents."""
        return [agent for agent in agents if self._trains[agent] < self._episode.trains]

    def _look(self, agents: list[str]) -> tuple[ByAgent, ByAgent]:
        episode, present = self._episode, self._in_the_episode(agents)
        seen = self._observer.observe(episode, [self._trains[agent] for agent in present])
        observations = dict(zip(present, seen, strict=True))
        self._masks = {
            agent: episode.decisions.mask_alone(self._trains[agent]) for agent in present
        }
        for agent in agents[len(present) :]:
            observations[agent], self._masks[agent] = self._observer.blank(), only_wait()
        report = episode.report()
        choosers = set(np.flatnonzero(episode.decisions.arrays.trains["choosing"]).tolist())
        infos = {
            agent: {"action_mask": mask.astype(np.int8), "choice": self._trains[agent] in choosers}
            | report
            for agent, mask in self._masks.items()
        }
        return observations, infos


parallel_env = TrainsEnv
