"""Start an agent from the decisions that another policy makes in the real Flatland."""

from collections.abc import Iterator

import numpy as np
import torch

from lineclear.envs.bridge.actions import code_of
from lineclear.envs.bridge.attempted_moves import attempt_of
from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.learning.decisions import Decisions
from lineclear.envs.learning.episode_arrays import SHORTEST, WAIT, Floats
from lineclear.envs.learning.maps import Maps
from lineclear.envs.learning.settings import DispatchSettings
from lineclear.policies.base import Policy
from lineclear.policies.registry.entries import policy_of
from lineclear.railway.compiled import Flags
from lineclear.railway.track import NOWHERE
from lineclear.training.config import TrainingConfig
from lineclear.training.networks import Networks

_BATCH, _LEARNING_RATE = 256, 0.002


def imitate(networks: Networks, config: TrainingConfig, random: np.random.Generator) -> None:
    """Fit the policy to the teacher's decisions. The value function is left to PPO."""
    assert config.imitation
    maps, teacher = Maps(config.scenarios), policy_of(config.imitation.policy)
    lessons: list[tuple[Floats, Flags, int]] = []
    for _ in range(config.imitation.episodes):
        env, info = maps.draw(random)
        lessons += decisions_of(teacher.build(info["seed"]), env, config.env)
    if not lessons:
        return
    observations, masks, actions = (torch.tensor(np.array(c)) for c in zip(*lessons, strict=True))
    for _ in range(config.imitation.epochs):
        for rows in torch.split(torch.from_numpy(random.permutation(len(actions))), _BATCH):
            log_chances = networks.log_chances(observations[rows], masks[rows])
            networks.descend(-log_chances.gather(1, actions[rows, None]).mean(), _LEARNING_RATE)


def decisions_of(
    teacher: Policy, env: RailEnv, settings: DispatchSettings
) -> Iterator[tuple[Floats, Flags, int]]:
    """Play the episode, and give the observation, mask and action of each of the agent's turns.

    The teacher may send a train on at any step, so trains are looked at in every step. Of a wait,
    only the steps at which the env would ask again are kept.
    """
    fleet = Fleet(env)
    decisions, waited = Decisions(fleet, features=settings.features), [0] * len(env.agents)
    while not env.dones["__all__"]:
        actions, progress = (
            teacher.act_many(env.get_agent_handles(), env.obs_dict),
            fleet.progress(),
        )
        decisions.line_up_choosers()
        while (train := decisions.next_turn()) is not None:
            observation, mask = decisions.observe([train])[0], decisions.mask(train)
            ahead = attempt_of(fleet, train, progress[train], code_of(actions[train]))
            ways = decisions.arrays.trains["ways"][train].tolist()
            action = SHORTEST + ways.index(ahead) if ahead != NOWHERE and ahead in ways else WAIT
            waited[train] = waited[train] + 1 if action == WAIT else 0
            if mask[action] and (action != WAIT or (waited[train] - 1) % settings.wait_steps == 0):
                yield observation, mask, action
            decisions.send(train, action)
        env.step(actions)
        decisions.read()
