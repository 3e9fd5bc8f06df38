"""The PettingZoo env, in which every train acts on every step."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from lineclear.envs.learning.action_masks import ACTIONS, WAIT
from lineclear.envs.learning.base_env import METADATA, Episodes, checked_action
from lineclear.envs.learning.episode import named
from lineclear.envs.learning.maps import DEFAULT_SCENARIO, Entries
from lineclear.envs.learning.settings import EnvSettings
from lineclear.inputs.errors import InputError, brief
from lineclear.railway.compiled import Flags

ByAgent: TypeAlias = dict[str, Any]


class TrainsEnv(Episodes, ParallelEnv):  # type: ignore[misc]
    """The agents `train_0`, `train_1`, ... each choose 0 wait, 1 the shortest way or 2 the other.

    Args:
        scenario: An entry of a config's `scenarios`, or a list of them to draw from.
        observation: A Flatland observation builder, in place of the default vector.
        options: The fields of EnvSettings.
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
        super().__init__(scenario, observation, render_mode, EnvSettings.of(options))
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
        self.agents = self.possible_agents[: self._game.trains]
        observations, infos = self._look(self.agents)
        return observations, {agent: info | own for agent, own in infos.items()}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """An agent that is given no action waits."""
        if not self.agents:
            raise ResetNeeded("no episode is running; call reset()")
        game, acting = self._game, self.agents
        taken = self._send(actions)
        terms = game.step()
        observations, infos = self._look(acting)
        rewards, terminations, truncations = {}, {}, {}
        totals = terms.sum(axis=0).tolist()
        for agent in acting:
            train = self._trains[agent]
            rewards[agent] = totals[train]
            terminations[agent] = game.terminated or bool(game.arrived[train])
            truncations[agent] = game.truncated and not terminations[agent]
            infos[agent] |= {"rewards": named(terms[:, train]), "action_taken": taken[agent]}
        self.agents = [agent for agent in acting if not (terminations[agent] or game.truncated)]
        return observations, rewards, terminations, truncations, infos

    def action_masks(self) -> dict[str, Flags]:
        """Which actions each agent may take, if it is the only one to move."""
        return {agent: self._masks[agent].copy() for agent in self.agents}

    def render(self) -> Any:
        return self._frame()

    def _send(self, actions: Mapping[str, Any]) -> dict[str, int]:
        for agent in actions.keys() - self._trains.keys():
            raise InputError(f"there is no agent {brief(agent)}; they are train_0, train_1, ...")
        box = self._game.box
        wanted = {agent: checked_action(actions.get(agent, WAIT)) for agent in self.agents}
        taken = dict.fromkeys(wanted, WAIT)
        for agent, action in wanted.items():
            if action == WAIT:
                box.send(self._trains[agent], WAIT, self._masks[agent])
        box.line_up(self._trains[agent] for agent, action in wanted.items() if action != WAIT)
        while turn := box.next_turn():
            train, mask = turn
            agent = self.possible_agents[train]
            taken[agent] = box.send(train, wanted[agent], mask & self._masks[agent])
        return taken

    def _look(self, agents: list[str]) -> tuple[ByAgent, ByAgent]:
        game, trains = self._game, [self._trains[agent] for agent in agents]
        observations = self._observer.observe(game, trains)
        self._masks = {agent: game.box.mask(self._trains[agent]) for agent in agents}
        report, choosing = game.report(), game.box.choosing.tolist()
        infos = {
            agent: {"action_mask": mask.astype(np.int8), "choice": choosing[train], **report}
            for train, (agent, mask) in zip(trains, self._masks.items(), strict=True)
        }
        return dict(zip(agents, observations, strict=True)), infos


parallel_env = TrainsEnv
