"""Drawn situations as scenarios for the RL envs."""

from dataclasses import dataclass, field

from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import Scenario, observe_with

WAIT, SHORTEST, OTHER = range(3)

# A's shortest way runs into B. The loop is the only place where they can pass.
LOOP = """
    ╶bA┭───┮───B─a╴
       └───┘
"""


@dataclass(frozen=True)
class Staged(Scenario):
    staging: dict = field(default_factory=dict)

    def build(self, seed, observation=None):
        env = env_of(self.source, **self.staging)
        if observation is not None:
            observe_with(env, observation)
        return env


def staged(state, horizon=60, **staging):
    return Staged("drawn", state, staging={"horizon": horizon, **staging})


def play_parallel(env, choose, seed=0):
    """Each step's rewards, terminations, truncations and infos; `choose(step, train)` acts."""
    env.reset(seed=seed)
    steps = []
    while env.agents:
        actions = {agent: choose(len(steps) + 1, int(agent[6:])) for agent in env.agents}
        steps.append(env.step(actions)[1:])
    return steps


def play_dispatch(env, choose, seed=0):
    """All that each step returned; `choose(observation, info)` acts."""
    observation, info = env.reset(seed=seed)
    steps = []
    while not (steps and any(steps[-1][2:4])):
        steps.append(env.step(choose(observation, info)))
        observation, info = steps[-1][0], steps[-1][4]
    return steps


def at_random(random, weights=(1, 6, 2)):
    """A chooser for `play_dispatch` that mostly runs on."""

    def choose(_, info):
        odds = info["action_mask"] * weights
        return random.choice(3, p=odds / odds.sum())

    return choose
