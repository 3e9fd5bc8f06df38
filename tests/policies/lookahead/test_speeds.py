"""Speeds and times that are too fine or too large for the kernels' integers."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flatland.envs.step_utils.speed_counter import SpeedCounter

from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies.lookahead import Lookahead
from lineclear.policies.lookahead.model.speeds import EXACT_STEPS, planned_speed
from tests.art import draw
from tests.policies.lookahead.playing import AsPlanned, arrivals, break_down, play

LONG_LINE = f"╶AB{'─' * 120}ab╴"


def test_a_planned_speed_leaves_each_cell_on_the_same_step_as_the_real_one():
    chance = random.Random(1)
    floats = [3 / 14, 2 / 3, 5 / 7, 0.1 + 0.2, 1 - 1e-16, *(chance.random() for _ in range(10))]
    steps = np.arange(EXACT_STEPS + 1, dtype=object)
    for speed in (Fraction(str(value)) for value in floats):
        cells, length = planned_speed(speed).as_integer_ratio()
        assert length <= EXACT_STEPS
        assert (steps * cells // length == steps * speed.numerator // speed.denominator).all()


@pytest.mark.parametrize("speed", [1, Fraction(1, 3), Fraction(4, 5), Fraction(37, 100)])
def test_a_plain_speed_is_kept(speed):
    assert planned_speed(Fraction(speed)) == speed


@pytest.mark.parametrize("speed", [3 / 14, 2 / 3, Fraction(10**30 - 1, 2 * 10**30)])
def test_a_long_run_at_a_speed_with_a_huge_denominator_is_planned_to_the_step(speed):
    env = env_of(draw(LONG_LINE, "EE"), horizon=700, on_map=False)
    for agent in env.agents:
        agent.speed_counter, agent.latest_arrival = SpeedCounter(speed), 100
    policy = AsPlanned(env)
    planned = policy.planner.arrivals().tolist()
    assert 0 <= policy.planner.regrets().min() <= policy.planner.regrets().max() < 20
    play(env, policy)
    assert arrivals(env) == planned


@pytest.mark.parametrize("on_map", [True, False])
@pytest.mark.parametrize("extreme", ["speed", "malfunction", "departure", "arrival"])
def test_an_extreme_figure_of_one_train_does_not_upset_another(extreme, on_map):
    env = env_of(draw("╶A──B──b─a╴", "EE"), horizon=20, on_map=on_map)
    if extreme == "speed":
        env.agents[0].speed_counter = SpeedCounter(Fraction(1, 10**12))
    elif extreme == "malfunction":
        break_down(env, 0, 10**12)
    elif extreme == "departure":
        env.agents[0].earliest_departure = 10**12
    else:
        env.agents[0].latest_arrival = 10**12
    play(env, Lookahead(effort=0.01))
    assert arrivals(env)[1] == (3 if on_map else 5)
