"""The floors, and what holds for every policy that we ship."""

import subprocess
import sys
from collections import Counter

import pytest

from lineclear import InputError
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.policies import DeadlockAvoidance, Idle, Random, Shield, ShortestPath
from tests.art import draw
from tests.policies.driving import all_arrived, arrivals, ask, drive, generated

RUNNERS = [ShortestPath, DeadlockAvoidance, lambda: Shield(ShortestPath())]
ALL = [Idle, Random, *RUNNERS]


def test_idle_departs_nobody_even_as_malfunctions_end():
    env = generated(malfunction_interval=5, malfunction_min=1, malfunction_max=2)
    assert {cell for step in drive(env, Idle()) for cell in step} == {None}


def test_idle_stops_the_trains_that_it_takes_over():
    env = env_of(draw("╶A─────a╴", "E"))
    drive(env, ShortestPath(), 2)
    assert drive(env, Idle(), 3) == [[(0, 3)]] * 3


def test_random_is_uniform_and_follows_its_seed():
    env = generated()
    first, again, other = (
        [action for _ in range(200) for action in ask(policy, env).values()]
        for policy in (Random(1), Random(1), Random(2))
    )
    assert first == again != other
    assert sorted(Counter(first)) == [0, 1, 2, 3, 4]
    assert min(Counter(first).values()) > 0.8 * len(first) / 5


@pytest.mark.parametrize("make", RUNNERS)
@pytest.mark.parametrize("speed", [1, 1 / 3])
def test_the_shorter_branch_of_a_symmetric_switch_is_taken(make, speed):
    state = draw(
        """
           ┌────┐
        ╶A─┥    │
           └─a──┘
        """,
        "E",
    )
    env = env_of(state, speeds={0: speed})
    drive(env, make())
    assert arrivals(env) == [round(5 / speed)]


@pytest.mark.parametrize("make", RUNNERS)
def test_trains_pass_over_each_other_on_a_level_free_crossing(make):
    state = draw(
        """
           ╷
           B
           │
        ╶A─╪─a╴
           b
           ╵
        """,
        "ES",
    )
    env = env_of(state)
    assert drive(env, make())[1] == [(3, 3), (3, 3)]
    assert arrivals(env) == [4, 3]


@pytest.mark.parametrize("make", RUNNERS)
def test_a_train_that_cannot_reach_its_target_is_not_sent_out(make):
    env = env_of(draw("╶A─╴╶a─B─b╴", "EE"), on_map=False, horizon=30)
    assert {cells[0] for cells in drive(env, make())} == {None}
    assert arrivals(env) == [None, 4]


@pytest.mark.parametrize("make", RUNNERS)
def test_a_train_that_starts_on_its_target_arrives(make):
    env = env_of(draw("╶───╴", extra=[((0, 2), "E", (0, 2))]), on_map=False, horizon=9)
    drive(env, make())
    assert arrivals(env) == [2]


@pytest.mark.parametrize("make", RUNNERS)
def test_a_train_that_was_taken_off_its_path_still_arrives(make):
    state = draw(
        """
        ╶A─┭──┮─a╴
           └──┘
        """,
        "E",
    )
    env, policy = env_of(state, horizon=30), make()
    drive(env, policy, 2)
    env.step({0: 3})
    assert drive(env, policy)[0] == [(1, 4)]
    assert all_arrived(env)


@pytest.mark.parametrize("make", RUNNERS)
def test_one_policy_object_plays_a_reset_env_like_a_new_one(make):
    env, policy = generated(malfunction_interval=0), make()
    drive(env, policy, 40)
    env.reset(random_seed=5)
    used = drive(env, policy, 60)
    env.reset(regenerate_rail=False, regenerate_schedule=False)
    assert used == drive(env, make(), 60)


@pytest.mark.parametrize("make", ALL)
def test_taking_over_with_stops_and_level_free_crossings_leaves_the_envs_generator_alone(make):
    env = generated(trains=12, cities=3, stops=1, level_free=1, malfunction_interval=100)
    drive(env, DeadlockAvoidance(), 40)
    policy = make()
    for _ in range(40):
        _, keys, position, *_ = env.np_random.get_state()
        actions = ask(policy, env)
        assert (env.np_random.get_state()[1] == keys).all()
        assert env.np_random.get_state()[2] == position
        assert list(actions) == env.get_agent_handles()
        env.step(actions)


@pytest.mark.parametrize("name", ["example_2_scenario", "level_0_scenario_1", "olten"])
def test_the_shielded_heuristic_brings_trains_home_on_published_maps(outside_data, name):
    env = scenarios_of({"file": f"flatland/maps/{name}.pkl"}, outside_data)[0].build(1)
    shield = Shield(DeadlockAvoidance())
    drive(env, shield, 400)
    assert any(arrivals(env))
    assert shield.counters()["unproven_steps"] == 0


def test_another_observation_than_the_env_is_explained():
    with pytest.raises(InputError, match="FullEnvObservation"):
        ShortestPath().act_many([0], [[0.5, 1.0]])


def test_importing_the_package_and_the_registry_is_cheap():
    code = "import sys; from lineclear.policies import policy_of"
    code += "; print({'numba', 'flatland'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
