from copy import deepcopy

import numpy as np
import pytest
from flatland.envs.rewards import BaseDefaultRewards, BasicMultiObjectiveRewards

from lineclear import InputError, Oracle, State, state_of
from lineclear.envs import DeadlockPenalty, DispatchEnv, parallel_env
from lineclear.envs.bridge.actions import MOVE_FORWARD
from lineclear.envs.learning import episode
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.oracle.verdict import Status
from lineclear.policies.registry.entries import policy_of
from tests.art import draw
from tests.envs.staged import (
    LOOP,
    OTHER,
    SHORTEST,
    WAIT,
    at_random,
    play_dispatch,
    play_parallel,
    staged,
)

# One stretch of single track between two loops.
SINGLE = """
    ╶b┭A┮────┭B┮a╴
      └─┘    └─┘
"""


def run_on(step, train):
    return SHORTEST


def penalties(steps):
    return {
        (step, agent): info["rewards"]["deadlock"]
        for step, (*_, infos) in enumerate(steps, 1)
        for agent, info in infos.items()
        if info["rewards"]["deadlock"]
    }


def total(steps, term=None):
    return sum(
        info["rewards"][term] if term else rewards[agent]
        for rewards, *_, infos in steps
        for agent, info in infos.items()
    )


def test_exact_falls_once_on_the_fatal_move_and_spares_the_train_that_merely_moved():
    # B passes the loop's switch on step 5, and A, which stood, takes the same track on step 6.
    env = parallel_env(staged(draw(LOOP, "EW")), on_deadlock="continue")
    steps = play_parallel(env, lambda step, train: WAIT if train == 0 and 1 < step < 6 else 1)
    assert penalties(steps) == {(6, "train_0"): -2}
    assert [infos["train_0"]["status"] for *_, infos in steps[4:7]] == ["live", "dead", "dead"]
    assert len(steps) == 60


def test_blocked_falls_later_and_on_both_trains():
    env = parallel_env(staged(draw(SINGLE, "EW")), deadlock="blocked", on_deadlock="continue")
    assert penalties(play_parallel(env, run_on)) == {(3, "train_0"): -2, (3, "train_1"): -2}


def test_two_moves_that_are_fatal_only_together_share_the_blame():
    steps = play_parallel(parallel_env(staged(draw(SINGLE, "EW"))), run_on)
    assert penalties(steps) == {(1, "train_0"): -2, (1, "train_1"): -2}
    assert len(steps) == 1


def test_entering_the_map_can_be_the_fatal_move():
    env = parallel_env(staged(draw("╶bA────Ba╴", "EW"), on_map=False))
    steps = play_parallel(env, lambda step, train: SHORTEST if train == 0 or step > 2 else WAIT)
    assert penalties(steps) == {(3, "train_1"): -2}


def test_two_deadlocks_made_in_one_step_are_both_penalised():
    state = draw("╶bA──Ba╴\n╶dC──Dc╴", "EWEW")
    steps = play_parallel(parallel_env(staged(state, on_map=False)), run_on)
    assert set(penalties(steps)) == {(2, f"train_{train}") for train in range(4)}


def test_none_never_penalises_or_ends():
    steps = play_parallel(parallel_env(staged(draw(SINGLE, "EW")), deadlock="none"), run_on)
    assert (penalties(steps), len(steps)) == ({}, 60)


def test_unknown_is_neither_penalised_nor_called_live(monkeypatch):
    monkeypatch.setattr(episode, "Oracle", lambda _: Oracle(0))
    steps = play_parallel(parallel_env(staged(draw(SINGLE, "EW"))), lambda step, _: step == 1)
    assert {infos["train_0"]["status"] for *_, infos in steps} == {"unknown"}
    assert (penalties(steps), len(steps)) == ({}, 60)


@pytest.mark.parametrize("seed", range(6))
def test_the_penalty_comes_on_the_first_dead_step_of_a_generated_episode(seed):
    env, random = parallel_env("flatland3/2"), np.random.default_rng(seed)
    env.reset(seed=seed)
    while env.agents:
        before = state_of(env.rail_env)
        *_, infos = env.step({a: random.choice(3, p=(0.1, 0.8, 0.1)) for a in env.agents})
    after = state_of(env.rail_env)
    penalised = {int(agent[6:]) for agent, info in infos.items() if info["rewards"]["deadlock"]}
    assert Oracle().status(before) is Status.LIVE
    assert Oracle().status(after) is Status.DEAD
    assert penalised and penalised <= {train.id for train in set(after.trains) - set(before.trains)}
    culprits = before.only(penalised).trains
    vacated = {train.cell for train in culprits}
    others = [train for train in after.without(penalised).trains if train.cell not in vacated]
    undone = State(after.track, [*others, *culprits])
    assert Oracle().status(undone) is Status.LIVE


def test_the_terms_are_weighted_and_add_up():
    weights = {"flatland": 2, "arrival": 3, "progress": 5}
    env = parallel_env(staged(draw(LOOP, "EW")), weights=weights)
    steps = play_parallel(env, lambda step, train: OTHER if train == 0 else SHORTEST)
    assert [total(steps, term) for term in weights] == pytest.approx([0, 2 * 3, 2 * 5])
    assert total(steps) == pytest.approx(16)


@pytest.mark.parametrize("weights", [{}, {"arrival": 0, "progress": 0}])
def test_never_departing_earns_less_than_running(weights):
    env = parallel_env("flatland3/0", weights=weights)
    idle = play_parallel(env, lambda step, train: WAIT, seed=1)
    one_train = play_parallel(env, lambda step, train: SHORTEST if train == 0 else WAIT, seed=1)
    assert total(idle) < min(0, total(one_train))


def test_weights_under_which_nothing_pays_are_refused():
    with pytest.raises(InputError, match="never departing"):
        parallel_env(weights={"flatland": 0, "arrival": 0, "progress": 0})


@pytest.mark.parametrize("seed", range(3))
def test_ending_early_costs_what_standing_to_the_end_would(seed):
    free = {"deadlock": 0}
    ended = play_parallel(parallel_env("flatland3/1", weights=free), run_on, seed)
    env = parallel_env("flatland3/1", weights=free, on_deadlock="continue")
    stood = play_parallel(env, lambda step, _: SHORTEST if step <= len(ended) else WAIT, seed)
    assert len(ended) < len(stood)
    assert total(ended, "flatland") < 0
    assert total(ended) == pytest.approx(total(stood))


def test_the_score_is_a_tournaments():
    (scenario,) = scenarios_of("flatland3/0")
    *_, infos = play_parallel(parallel_env(scenario), lambda step, train: WAIT, seed=3)[-1]
    assert infos["train_0"]["score"] == pytest.approx(play(scenario, policy_of("idle"), 3)[0].score)


def test_credits_pay_each_decision_once_and_add_up_to_the_rewards():
    env = DispatchEnv("flatland3/0", mask_unsafe=True)
    steps = play_dispatch(env, at_random(np.random.default_rng(0)), seed=2)
    credits = [credit for *_, info in steps for credit in info["credits"]]
    assert sorted(c.train for c in credits) == sorted(info["decided"] for *_, info in steps)
    assert sorted(c.train for c in credits if c.final) == list(range(7))
    assert sum(c.reward for c in credits) == pytest.approx(sum(step[1] for step in steps))
    for _, reward, *_, info in steps:
        assert reward == pytest.approx(sum(info["rewards"].values()))


def test_a_deadlock_is_final_for_the_trapped_but_not_for_a_bystander():
    state = draw("╶bA──Ba╴\n╶C────c╴", "EWE")
    *_, info = play_dispatch(DispatchEnv(staged(state, on_map=False)), lambda *_: SHORTEST)[-1]
    assert {credit.train: credit.final for credit in info["credits"]} == {
        0: True,
        1: True,
        2: False,
    }
    assert [credit.reward < -1.5 for credit in sorted(info["credits"])] == [True, True, False]


@pytest.mark.parametrize(("kind", "fatal"), [("exact", 0), ("blocked", 2)])
def test_the_wrapper_adds_only_the_penalty(kind, fatal):
    env = DeadlockPenalty(env_of(draw(SINGLE, "EW")), weight=7, deadlock=kind)
    steps = [env.step(dict.fromkeys((0, 1), MOVE_FORWARD)) for _ in range(5)]
    assert [rewards for _, rewards, *_ in steps] == [
        dict.fromkeys((0, 1), -7 * (step == fatal)) for step in range(5)
    ]
    assert steps[fatal][3]["deadlock_penalty"] == {0: -7, 1: -7}
    assert [info["trapped"][0] for *_, info in steps] == [step >= fatal for step in range(5)]
    assert env.get_num_agents() == 2


def test_the_wrapper_starts_afresh_after_a_reset():
    env = DeadlockPenalty(env_of(draw("╶bA──Ba╴", "EW"), on_map=False))
    for _ in range(2):
        rewards = [env.step({0: MOVE_FORWARD, 1: MOVE_FORWARD})[1][0] for _ in range(4)]
        assert rewards == [0, -100, 0, 0]
        env.reset()


def test_the_wrapper_sets_attributes_on_the_env_and_is_copied_with_it():
    env = DeadlockPenalty(env_of(draw(SINGLE, "EW")))
    env._max_episode_steps = 1
    _, rewards, dones, _ = deepcopy(env).step({0: MOVE_FORWARD, 1: MOVE_FORWARD})
    assert dones["__all__"] and rewards[0] <= -100
    assert env._elapsed_steps == 0


def test_the_wrapper_extends_rewards_that_are_not_numbers():
    for rewards, key in ((BaseDefaultRewards(), "DEADLOCK"), (BasicMultiObjectiveRewards(), 3)):
        env = env_of(draw(SINGLE, "EW"))
        env.rewards = rewards
        assert DeadlockPenalty(env).step({0: MOVE_FORWARD, 1: MOVE_FORWARD})[1][0][key] == -100


def test_standing_costs_the_train_itself_half_and_all_on_the_map_the_rest():
    env = parallel_env(staged(draw("╶A────a╴\n╶B────b╴", "EE")), weights={"congestion": 60})
    steps = play_parallel(env, lambda step, train: WAIT if (step, train) == (2, 0) else SHORTEST)
    charged = [[info["rewards"]["congestion"] for info in infos.values()] for *_, infos in steps]
    assert charged[:3] == [[0, 0], [-0.75, -0.25], [0, 0]]
    assert total(steps, "congestion") == -1
