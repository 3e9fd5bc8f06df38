import gc
import multiprocessing
import random
import subprocess
import sys
import weakref
from copy import deepcopy
from functools import partial

import gymnasium
import numpy as np
import pytest
from flatland.core.env_observation_builder import DummyObservationBuilder
from flatland.envs.observations import GlobalObsForRailEnv, Node, TreeObsForRailEnv
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector.utils import CloudpickleWrapper
from pettingzoo.test import parallel_api_test, parallel_seed_test

from lineclear import InputError, state_of
from lineclear.envs import DispatchEnv, parallel_env
from lineclear.envs.scenarios.scenario import scenarios_of
from tests.art import draw
from tests.envs.staged import LOOP, OTHER, SHORTEST, WAIT, play_dispatch, play_parallel, staged

ID = "lineclear.envs:lineclear/Dispatch-v0"
SMALL = {"generate": {"trains": 3}}
BOTH = pytest.mark.parametrize("make", [DispatchEnv, parallel_env])


def test_importing_the_package_registers_the_env_and_loads_nothing_heavy():
    code = (
        "import sys, lineclear.envs, gymnasium; gymnasium.spec('lineclear/Dispatch-v0');"
        "print(*{'flatland', 'numba', 'pettingzoo', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


@pytest.mark.filterwarnings("error::UserWarning")
def test_gymnasium_finds_no_fault():
    check_env(gymnasium.make(ID, scenario=SMALL, render_mode="rgb_array").unwrapped)


@pytest.mark.filterwarnings("error::UserWarning")
def test_pettingzoo_finds_no_fault():
    parallel_api_test(parallel_env(scenario={"generate": {"trains": 7}}))
    parallel_seed_test(partial(parallel_env, scenario=SMALL), num_cycles=50)


@BOTH
def test_a_seed_gives_the_tournaments_map_and_then_fresh_unseen_ones(make):
    def tracks(env):
        for seed in (4, None, None):
            env.reset(seed=seed)
            yield state_of(env.rail_env).track

    first, again = list(tracks(make(SMALL))), list(tracks(make(SMALL)))
    assert first == again
    assert len(set(first)) == 3
    assert first[0] == state_of(scenarios_of(SMALL)[0].build(4)).track


def test_each_reset_draws_one_of_the_scenarios_and_names_it():
    env = DispatchEnv({"suite": "flatland3", "tests": [0, 1]})
    infos = [env.reset(seed=seed)[1] for seed in (0, None, None, None, None)]
    assert {info["scenario"] for info in infos} == {"flatland3/0", "flatland3/1"}
    assert min(info["seed"] for info in infos[1:]) >= 1_000_000


def test_arriving_and_deadlock_terminate_and_the_horizon_truncates():
    scenario = staged(draw("╶bA──Ba╴", "EW"), on_map=False)
    for action, ending in ((WAIT, (False, True)), (SHORTEST, (True, False))):
        assert play_dispatch(DispatchEnv(scenario), lambda *_, a=action: a)[-1][2:4] == ending
    env = parallel_env(staged(draw(LOOP, "EW")))
    steps = play_parallel(env, lambda step, train: (OTHER, SHORTEST if step < 6 else WAIT)[train])
    ends = [
        (agent, terminations[agent], truncations[agent])
        for _, terminations, truncations, _ in steps
        for agent in terminations
        if terminations[agent] or truncations[agent]
    ]
    assert ends == [("train_0", True, False), ("train_1", False, True)]


def test_an_episode_without_any_choice_ends_on_its_first_step():
    env = DispatchEnv(staged(draw("╶A──a╴", "E")))
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [1, 0, 0]
    assert env.step(WAIT)[1:4] == (1.5, True, False)
    with pytest.raises(ResetNeeded):
        env.step(WAIT)


def test_subprocess_vector_envs_give_what_plain_ones_do():
    def rollout(mode):
        scenario = {"suite": "flatland3", "tests": [0, 1]}
        envs = gymnasium.make_vec(ID, 2, mode, scenario=scenario)
        seen, ends = [envs.reset(seed=1)[0]], 0
        for _ in range(120):
            assert np.shape(envs.call("action_masks")) == (2, 3)
            observations, _, terminated, truncated, _ = envs.step(np.array([SHORTEST] * 2))
            seen.append(observations)
            ends += np.sum(terminated | truncated)
        envs.close()
        assert ends
        return np.array(seen)

    assert np.array_equal(rollout("async"), rollout("sync"))


def rewards_of(packed):
    env = packed.fn
    return [rewards for rewards, *_ in play_parallel(env, lambda *_: SHORTEST, seed=2)]


def test_the_parallel_env_can_be_sent_to_another_process():
    env = CloudpickleWrapper(parallel_env(SMALL, weights={"progress": 3}))
    here = rewards_of(env)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(rewards_of, [env]) == here


@BOTH
def test_a_copy_plays_on_from_mid_episode_by_itself(make):
    def play_on(env, steps):
        one_action = make is DispatchEnv
        return [
            env.step(SHORTEST if one_action else dict.fromkeys(env.agents, SHORTEST))[:2]
            for _ in range(steps)
        ]

    env = make("flatland3/2", mask_unsafe=True)
    env.reset(seed=1)
    play_on(env, 40)
    copy = deepcopy(env)
    np.testing.assert_equal(play_on(copy, 40), play_on(env, 40))
    assert copy.rail_env is not env.rail_env


@BOTH
def test_finished_episodes_are_let_go(make):
    env, watched = make(SMALL), []
    for seed in range(4):
        env.reset(seed=seed)
        env.step(SHORTEST if make is DispatchEnv else {})
        watched += [weakref.ref(env.rail_env), weakref.ref(env.rail_env.rail)]
    gc.collect()
    assert [each() is not None for each in watched[:4]] == [False] * 4


def test_any_flatland_builder_gives_the_observations():
    env = parallel_env(SMALL, observation=TreeObsForRailEnv(max_depth=1))
    observations, _ = env.reset(seed=1)
    assert isinstance(observations["train_2"], Node)
    assert observations["train_2"] is env.rail_env.obs_dict[2]
    env = gymnasium.make(ID, scenario=SMALL, observation=TreeObsForRailEnv(max_depth=1))
    assert isinstance(play_dispatch(env, lambda *_: SHORTEST)[0][0], Node)
    env = gymnasium.make(ID, scenario=SMALL, observation=GlobalObsForRailEnv)
    assert [part.shape for part in env.observation_space] == [
        (30, 30, 16),
        (30, 30, 5),
        (30, 30, 2),
    ]
    assert all(step[0] in env.observation_space for step in play_dispatch(env, lambda *_: 1))


def test_the_frame_marks_the_deciding_train_and_then_the_trapped():
    env = DispatchEnv(staged(draw("╶bA──Ba╴", "EW"), on_map=False), render_mode="rgb_array")

    def corners():
        frame = env.render()
        assert (frame.shape, frame.dtype) == ((32, 256, 3), np.uint8)
        return [tuple(frame[0, 32 * column]) for column in (2, 5)]

    yellow, ground, red = (255, 214, 10), (248, 247, 243), (226, 40, 40)
    env.reset(seed=0)
    assert corners() == [yellow, ground]
    env.step(SHORTEST)
    assert corners() == [ground, yellow]
    env.step(SHORTEST)
    assert corners() == [red, red]


@BOTH
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"deadlok": "exact"}, "did you mean 'deadlock'"),
        ({"deadlock": "exakt"}, "'exact', 'blocked' or 'none'"),
        ({"weights": {"arrival": -1}}, "weights.arrival"),
        ({"scenario": {"generate": {"train": 3}}}, "scenario.generate: .*'trains'"),
        ({"scenario": []}, "should not be empty"),
        ({"render_mode": "human"}, "'rgb_array' or None"),
        ({"observation": "tree"}, "observation builder"),
    ],
)
def test_a_bad_option_is_named(make, options, message):
    with pytest.raises(InputError, match=message):
        make(**options)


@pytest.mark.parametrize("action", [3, -1, 1.0, None])
def test_a_bad_action_is_refused(action):
    env = parallel_env(staged(draw(LOOP, "EW")))
    env.reset(seed=0)
    with pytest.raises(InputError, match="an action is 0"):
        env.step({"train_0": SHORTEST, "train_1": action})
    with pytest.raises(InputError, match="no agent 0"):
        env.step({0: SHORTEST})


def test_kept_agents_all_end_with_the_episode_and_earn_what_they_would_have():
    def choose(step, train):
        return (OTHER, SHORTEST if step < 6 else WAIT)[train]

    scenario = staged(draw(LOOP, "EW"))
    kept = play_parallel(parallel_env(scenario, keep_arrived=True), choose)
    plain = play_parallel(parallel_env(scenario), choose)
    assert not any(any(ends.values()) for step in kept[:-1] for ends in step[1:3])
    assert [list(ends.values()) for ends in kept[-1][1:3]] == [[True, False], [False, True]]
    assert [step[0] for step in kept] == [{"train_0": 0} | step[0] for step in plain]


def test_supersuit_plays_episodes_of_different_sizes_in_a_vector():
    supersuit = pytest.importorskip("supersuit")
    env = parallel_env([SMALL, {"generate": {"trains": 1}}], keep_arrived=True)
    parallel_api_test(env)
    vector = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 2)
    vector.reset(seed=1)
    ends = 0
    for _ in range(300):
        observations, _, terminations, truncations, _ = vector.step(np.full(6, SHORTEST))
        ends += (terminations | truncations).reshape(2, 3).sum(axis=1)
    assert observations.shape == (6, 68)
    assert ends.min() >= 3 and not any(ends % 3)


@BOTH
def test_a_reset_leaves_the_callers_generators_alone(make):
    env = make(SMALL, observation=TreeObsForRailEnv(max_depth=1))
    before = random.getstate(), np.random.get_state()
    for seed in (1, None):
        env.reset(seed=seed)
    np.testing.assert_equal((random.getstate(), np.random.get_state()), before)


class Drawing(DummyObservationBuilder):
    def reset(self, env):
        self.env = env
        env.np_random.rand()

    def get(self, handle=0):
        return self.env.np_random.rand(1)


def test_a_builder_that_draws_meets_the_same_malfunctions():
    def breakdowns(builder):
        env = parallel_env({"generate": {"malfunction_interval": 60}}, observation=builder)
        play_parallel(env, lambda *_: WAIT, seed=1)
        return [train.malfunction_handler.num_malfunctions for train in env.rail_env.agents]

    assert breakdowns(Drawing) == breakdowns(None) != [0] * 7
