import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from flatland.envs.rail_env_action import RailEnvActions

from lineclear import Oracle
from lineclear.envs.bridge.referee import FoulError, Referee
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of
from tests.evaluation.arena import TINY

[SMALL] = scenarios_of(TINY)
[TEST_0] = scenarios_of("flatland3/0")


def entrant(name, **options):
    return policy_of({"use": f"tests.evaluation.entrants:{name}", "options": options}, Path())


def test_the_row_is_what_a_bare_flatland_loop_gives():
    row, recording = play(TEST_0, policy_of("shortest_path"), 2)
    env, policy, totals = TEST_0.build(2), policy_of("shortest_path").build(2), np.zeros(7)
    while not env.dones["__all__"]:
        _, rewards, _, _ = env.step(policy.act_many(list(range(7)), [env] * 7))
        totals += list(rewards.values())
    horizon = env._max_episode_steps
    assert row.score == pytest.approx(1 + np.maximum(totals, -horizon).sum() / (7 * horizon))
    assert row.arrived == sum(agent.arrival_time is not None for agent in env.agents) / 7
    assert (row.steps, row.horizon, recording.steps) == (env._elapsed_steps, horizon, row.steps)
    assert row.policy_ms > 0


def test_a_dead_episode_names_its_first_dead_step_and_core():
    row, recording = play(scenarios_of("flatland3/2")[0], policy_of("shortest_path"), 1)
    assert (row.outcome, row.live_until) == ("dead", row.dead_at - 1)
    assert row.confirmed is True
    assert Oracle().check(recording.state_at(row.dead_at - 1)).status == "live"
    assert Oracle().check(recording.state_at(row.dead_at, row.core)).status == "dead"


def test_a_live_episode_has_nothing_to_confirm():
    assert play(SMALL, policy_of("idle"), 1)[0].confirmed is None


def test_flatland_baselines_reproduces_its_published_mean_on_test_0():
    use = "flatland_baselines.deadlock_avoidance_heuristic.policy.deadlock_avoidance_policy"
    policy = policy_of(f"{use}:DeadLockAvoidancePolicy")
    rows = [play(TEST_0, policy, seed)[0] for seed in range(1, 11)]
    assert round(np.mean([row.score for row in rows]), 3) == 0.921
    assert round(np.mean([row.arrived for row in rows]), 2) == 0.84


def test_a_policy_that_draws_random_numbers_repeats_itself_and_meets_the_same_malfunctions():
    first, again = (play(SMALL, entrant("Unseeded"), 3)[1] for _ in range(2))
    idle = play(SMALL, policy_of("idle"), 3)[1]
    assert first == again
    assert first.broken.any()
    assert np.array_equal(first.broken, idle.broken[: len(first.broken)])


def test_a_policy_that_raises_keeps_its_traceback_and_its_steps_so_far():
    row, recording = play(SMALL, entrant("Unruly", how="raises"), 1)
    assert (row.outcome, row.steps, recording.steps, row.policy_ms) == ("failed", 2, 2, None)
    assert "entrants.py" in row.traceback


def test_a_policy_may_name_its_observation_builder():
    builder = {"use": "flatland.envs.observations:TreeObsForRailEnv", "options": {"max_depth": 1}}
    policy = policy_of({"use": "tests.evaluation.entrants:SeesTrees", "observation": builder})
    assert play(SMALL, policy, 1)[0].error == ""
    assert "AttributeError" in play(SMALL, replace(policy, observation=None), 1)[0].error


@pytest.mark.parametrize(
    "action",
    [2, np.int64(2), np.array([2]), 2.0, "2", "MOVE_FORWARD", RailEnvActions.MOVE_FORWARD],
)
def test_actions_may_be_spelled_in_flatlands_ways(action):
    assert Referee(SMALL.build(1)).step({np.int32(1): action}) == {1: 2}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned None, not a dict"),
        ([2, 2], "not a dict"),
        ({2: 2}, "to 2, which is no handle"),
        ({"0": 2}, "to '0', which is no handle"),
        *(({0: action}, "actions are 0 to 4") for action in (5, -1, 2.5, None, True, "go", [2])),
        ({0: np.zeros(5)}, "actions are 0 to 4"),
    ],
)
def test_nonsense_is_a_foul_and_not_do_nothing(answer, message):
    with pytest.raises(FoulError, match=message):
        Referee(SMALL.build(1)).step(answer)


def test_stepping_the_env_is_a_foul():
    env = SMALL.build(1)
    referee = Referee(env)
    env.step({})
    with pytest.raises(FoulError, match=r"called env\.step"):
        referee.step({})


def test_stepping_a_shallow_copy_is_a_foul_and_a_deep_copy_is_not():
    env = SMALL.build(1)
    referee = Referee(env)
    copy.deepcopy(env).step({})
    referee.step({})
    copy.copy(env).step({})
    with pytest.raises(FoulError, match="deep copy"):
        referee.step({})


def test_changing_the_horizon_is_a_foul():
    env = SMALL.build(1)
    referee = Referee(env)
    env._max_episode_steps = 20
    with pytest.raises(FoulError, match="length of the episode"):
        referee.step({})


def test_counters_keep_their_fractions_and_cannot_fail_an_episode():
    row, _ = play(SMALL, entrant("Counting"), 1)
    assert (row.error, row.counters) == ("", {"calls": 3, "mean": 0.75})
