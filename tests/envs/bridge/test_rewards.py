import gzip
import json
from pathlib import Path

import pytest
from flatland.envs.rewards import BaseECML2026Rewards, DefaultRewards, PunctualityRewards

from lineclear.envs import env_of, scenarios_of
from lineclear.envs.bridge.actions import MOVE_FORWARD, STOP_MOVING
from lineclear.envs.bridge.referee import Referee
from lineclear.envs.bridge.rewards import (
    REWARDS,
    Penalties,
    has_known_rewards,
    penalties_of,
    rewards_named,
)
from tests.art import draw

OWN = Path(__file__).parents[2] / "data/flatland"


def runs_in(path):
    return [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]


def score_of(run, folder, rewards):
    (scenario,) = scenarios_of({"file": run["scenario"], "rewards": rewards}, folder)
    referee = Referee(scenario.build(run["seed"]))
    for digits in run["actions"]:
        referee.step(dict(enumerate(map(int, digits))))
    assert referee.over
    if rewards == "ecml2026":
        assert referee._rewards == pytest.approx(run["per_train"])
    return referee.score()


@pytest.mark.parametrize("run", runs_in(OWN / "small-24-runs.jsonl.gz"), ids="abc")
def test_ecml2026_gives_the_score_of_flatland_4_2_6(run):
    assert score_of(run, OWN, "ecml2026") == pytest.approx(run["score"], abs=1e-8)


def test_flatlands_class_of_that_name_keeps_its_meaning():
    run = runs_in(OWN / "small-24-runs.jsonl.gz")[0]
    assert score_of(run, OWN, "ECML2026Rewards") == pytest.approx(run["score_in_4_3_0"], abs=1e-8)


def test_ecml2026_gives_that_score_on_the_published_map(outside_data):
    folder = outside_data / "competitions/outside"
    for run in runs_in(folder / "runs.jsonl.gz"):
        assert score_of(run, folder, "ecml2026") == pytest.approx(run["score"], abs=1e-8)


@pytest.mark.parametrize("name", REWARDS)
def test_a_deliberate_halt_costs_what_the_penalties_say(name):
    env = env_of(draw("╶A────a╴", "E"), speeds={0: 0.5})
    env.rewards = rewards_named(name)
    paid = [env.step({0: action})[1][0] for action in (MOVE_FORWARD, STOP_MOVING, STOP_MOVING)]
    assert paid == [0, -0.5 * penalties_of(env).halt_factor, 0]
    assert paid[1] == (-125 if name == "ecml2026" else 0)
    assert has_known_rewards(env)


def test_the_competitions_prices():
    env = env_of(draw("╶A─a╴", "E"))
    env.rewards = rewards_named("ecml2026")
    assert penalties_of(env) == Penalties(5, 0, 100, 50, 0.5, 250, 0.5, 250)


def test_a_reward_of_another_kind_is_told_apart():
    class Own(DefaultRewards):
        pass

    env = env_of(draw("╶A─a╴", "E"))
    for rewards, known in [
        (DefaultRewards(collision_factor=3), True),
        (BaseECML2026Rewards(), True),
        (Own(), False),
        (PunctualityRewards(), False),
    ]:
        env.rewards = rewards
        assert has_known_rewards(env) == known
    assert penalties_of(env) == Penalties()
