import random

import pytest
from flatland.core.effects_generator import EffectsGenerator, make_multi_effects_generator
from flatland.envs.rewards import PunctualityRewards

from lineclear.envs import scenarios_of
from lineclear.envs.bridge.effects import ClosedTrack
from lineclear.envs.bridge.foresight import foresee
from lineclear.envs.bridge.foresight_malfunctions import UnforeseeableError
from lineclear.envs.bridge.rewards import REWARDS
from lineclear.envs.scenarios.from_state import env_of
from tests.art import draw

BREAKING = {"trains": 3, "malfunction_interval": 15, "malfunction_min": 2, "malfunction_max": 12}


def one_train(**settings):
    return env_of(draw("╶A──a╴", "E"), horizon=20, **{"on_map": False, **settings})


def test_the_malfunctions_foreseen_are_those_that_any_policy_meets():
    (scenario,) = scenarios_of({"generate": BREAKING})
    foreseen = [journey.broken for journey in foresee(scenario.build(4)).problem.journeys]
    env, chance, met = scenario.build(4), random.Random(1), [[], [], []]
    while not env.dones["__all__"]:
        env.step({handle: chance.choice([0, 2, 4]) for handle in range(3)})
        for steps, agent in zip(met, env.agents, strict=True):
            if agent.state_machine.st_signals.in_malfunction:
                steps.append(env._elapsed_steps)
    assert all(met) and foreseen == [tuple(steps) for steps in met]


@pytest.mark.parametrize("rewards", REWARDS)
def test_cancelling_every_train_is_priced_as_flatland_scores_it(rewards):
    settings = {"trains": 4, "cities": 3, "width": 35, "height": 35, "stops": 1, "speeds": [1, 0.6]}
    (scenario,) = scenarios_of({"generate": settings, "rewards": rewards})
    foresight, env = foresee(scenario.build(1)), scenario.build(1)
    env._elapsed_steps = env._max_episode_steps - 1
    totals = env.step({})[1].values()
    score = env.rewards.normalize(*totals, num_agents=4, max_episode_steps=env._max_episode_steps)
    price = sum(journey.cancellation for journey in foresight.problem.journeys)
    assert foresight.score(price) == pytest.approx(score)


def test_closed_track_makes_every_malfunction_uncertain():
    env = scenarios_of({"generate": BREAKING})[0].build(4)
    env.effects_generator = make_multi_effects_generator(ClosedTrack([]), env.effects_generator)
    problem, leniencies = foresee(env)
    assert all(journey.mishaps and not journey.broken for journey in problem.journeys)
    assert "depend on the policy" in leniencies[0]


class Teleporter(EffectsGenerator):
    pass


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda env: setattr(env, "rewards", PunctualityRewards()), "PunctualityRewards is not"),
        (lambda env: setattr(env, "effects_generator", Teleporter()), "Teleporter may change"),
        (lambda env: env.step({}), "does not start with every train off the map"),
        (lambda env: env.distance_map.get().fill(1), "are not those of the track"),
    ],
)
def test_what_cannot_be_allowed_for_is_refused(change, reason):
    env = one_train()
    change(env)
    with pytest.raises(UnforeseeableError, match=reason):
        foresee(env)
