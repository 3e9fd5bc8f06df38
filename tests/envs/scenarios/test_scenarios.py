import gc
import json
import pickle
import weakref
from pathlib import Path

import numpy as np
import pytest
from flatland.env_generation.env_generator import env_generator
from flatland.envs.observations import TreeObsForRailEnv

from lineclear import InputError
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.envs.scenarios.snapshots import restore, snapshot_of
from tests.envs.files.test_saved_env import course

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EVERY_SETTING = {
    "trains": 5,
    "width": 36,
    "height": 32,
    "cities": 4,
    "rail_pairs_in_city": 1,
    "rails_between_cities": 1,
    "grid_mode": True,
    "level_free": 0.5,
    "stops": 1,
    "speeds": [1, "1/2"],
    "malfunction_interval": 60,
    "malfunction_min": 2,
    "malfunction_max": 5,
}
IN_FLATLANDS_WORDS = {
    "n_agents": 5,
    "x_dim": 36,
    "y_dim": 32,
    "n_cities": 4,
    "max_rail_pairs_in_city": 1,
    "max_rails_between_cities": 1,
    "grid_mode": True,
    "p_level_free": 0.5,
    "line_length": 3,
    "speed_ratios": {1.0: 0.5, 0.5: 0.5},
    "malfunction_interval": 60,
    "malfunction_duration_min": 2,
    "malfunction_duration_max": 5,
}


def assert_same_episode(env, other):
    assert (Fleet(env).track, Fleet(env).services) == (Fleet(other).track, Fleet(other).services)
    assert np.array_equal(env.distance_map.get(), other.distance_map.get())
    assert course(env, 60) == course(other, 60)


@pytest.mark.parametrize(
    ("entry", "arguments", "seed"),
    [
        ({"generate": {"trains": 7}}, {"max_rail_pairs_in_city": 2}, 0),
        ({"suite": "flatland3", "tests": 0}, {"max_rail_pairs_in_city": 2}, np.int64(3)),
        ({"generate": EVERY_SETTING}, IN_FLATLANDS_WORDS, 1),
    ],
)
def test_a_generated_scenario_is_flatlands_env_for_that_seed(entry, arguments, seed):
    [scenario] = pickle.loads(pickle.dumps(scenarios_of(entry)))
    assert_same_episode(scenario.build(seed), env_generator(**arguments, seed=int(seed))[0])


def test_a_snapshot_restores_the_same_episode():
    [scenario] = scenarios_of({"generate": EVERY_SETTING})
    snapshot = snapshot_of(scenario, 4)
    env = restore(scenario, 4, snapshot)
    assert (snapshot.trains, snapshot.horizon) == (5, Fleet(env).horizon)
    assert env.obs_dict[0] is env
    assert_same_episode(env, scenario.build(4))


def test_observations_are_the_env_unless_a_builder_is_given():
    [scenario] = scenarios_of("flatland3/0")
    env = scenario.build(1)
    assert list(env.obs_dict.values()) == [env] * 7
    assert scenario.build(1, TreeObsForRailEnv(1)).obs_dict[0].dist_min_to_target > 0


def test_rewards_are_chosen_by_name():
    [scenario] = scenarios_of({"generate": None, "rewards": "ecml2026rewards"})
    assert type(scenario.build(1).rewards).__name__ == "ECML2026Rewards"


def test_stored_entries_are_those_of_the_first_release(tmp_path):
    (tmp_path / "a.pkl").write_bytes(b"a")
    assert json.dumps(scenarios_of("a.pkl", tmp_path)[0].to_entry()) == (
        '{"name": "a", "file": "maps/ca978112ca1bbdcafac231b39a23dc4d.pkl", '
        '"rewards": "DefaultRewards"}'
    )
    stored = Path(__file__).parents[2] / "data/results-v1/tournament.json"
    for entry in json.loads(stored.read_text())["config"]["scenarios"]:
        assert json.dumps(scenarios_of(entry)[0].to_entry()) == json.dumps(entry)


def test_a_sweep_varies_the_timetable_and_the_map():
    entry = {"generate": {}, "timetable": {}, "sweep": {"trains": [5, 9], "width": [40]}}
    assert [(s.timetable.trains, s.source.trains, s.source.width) for s in scenarios_of(entry)] == [
        (5, 5, 40),
        (9, 9, 40),
    ]


def test_suites_and_sweeps_name_their_scenarios():
    assert len(scenarios_of("flatland3")) == 15
    swept = scenarios_of({"suite": "flatland3", "tests": [4], "sweep": {"trains": [5, 9]}})
    assert [(s.name, s.source.trains, s.source.width) for s in swept] == [
        ("flatland3/4/trains=5", 5, 35),
        ("flatland3/4/trains=9", 9, 35),
    ]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"suite": "flatlnd3"}, "suite: 'flatlnd3' is not known; did you mean 'flatland3'?"),
        ({"suite": "flatland3", "tests": [15]}, "tests: flatland3 has tests 0 to 14, not 15"),
        ({"suite": "flatland3", "tests": [-1]}, "not -1"),
        ({"generate": {"train": 3}}, "generate: unknown key 'train'; did you mean 'trains'?"),
        ({"generate": {"n_agents": 3}}, "did you mean 'trains'?"),
        ({"generate": {"trains": 10**9}}, "trains: should be less than or equal to"),
        ({"generate": {"trains": 500, "width": 900, "height": 900}}, "the limit is 50,000,000"),
        ({"generate": {"width": 15, "height": 15}}, "two cities do not fit on a map of 15 x 15"),
        ({"generate": {"speeds": {1: 0.5}}}, "add up to 1, not 0.5"),
        ({"generate": {"speeds": [0]}}, "from 0.01 to 1"),
        ({"generate": {"speeds": ["1/0"]}}, "a number such as 0.5 or 1/3"),
        ({"generate": {"malfunction_min": 60}}, "over malfunction_max"),
        ({"generate": {}, "sweep": {"city": [2]}}, "sweep: unknown key 'city'; did you mean"),
        ({"generate": {}, "sweep": {"trains": []}}, "at least one value"),
        ({"generate": {}, "file": "a.pkl"}, "exactly one of"),
        ({"name": "a"}, "exactly one of"),
        ("ecml2062/1", "did you mean 'ecml2026'?"),
        ("ecml2026/7", "levels: ecml2026 has levels 0 to 6, not 7"),
        ("ecml2026/0-2", "for several levels write"),
        ("flatland3/0/1", "for several tests write"),
        ("olten.mpk", "no such file; did you mean 'olten.pkl'?"),
        ({"suite": "flatland3", "levels": [1]}, "levels and map belong with suite: ecml2026"),
        ({"suite": "ecml2026", "map": "oltn.pkl"}, "map: "),
        ({"suite": "ecml2026", "timetable": {}}, "timetable belongs with generate or file"),
        ({"generate": {}, "timetable": {"headway": 5}}, "did you mean 'period'?"),
        ({"generate": {}, "timetable": {"delay_min": 9}}, "delay_min is over delay_max"),
        ({"generate": {"trains": 2}, "timetable": {"trains": 3}}, "given under generate too"),
        ({"file": "olten.pkl", "timetable": {}, "sweep": {"width": [9]}}, "unknown key 'width'"),
        ({"generate": {}, "rewards": "ECML2026Reward"}, "did you mean 'ECML2026Rewards'?"),
        ({"file": "oltn.pkl"}, "no such file; did you mean 'olten.pkl'?"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(tmp_path, entry, message):
    (tmp_path / "olten.pkl").touch()
    with pytest.raises(InputError) as caught:
        scenarios_of(entry, tmp_path)
    assert message in str(caught.value)


def test_the_smallest_map_that_is_accepted_is_the_smallest_that_flatland_can_make():
    [scenario] = scenarios_of({"generate": {"width": 22, "height": 12, "trains": 1}})
    assert scenario.build(1).width == 22
    with pytest.raises(InputError, match="they need 22 x 12"):
        scenarios_of({"generate": {"width": 21, "height": 12}})
    with pytest.raises(ValueError, match="Cannot fit"):
        env_generator(x_dim=21, y_dim=12, max_rail_pairs_in_city=2, seed=1)


def test_clearing_the_caches_frees_a_finished_env():
    env = scenarios_of("flatland3/0")[0].build(1)
    course(env, 5)
    held = [weakref.ref(env), weakref.ref(env.rail), weakref.ref(env.rail.transitions)]
    del env
    gc.collect()
    assert all(reference() for reference in held[:2])
    clear_caches()
    gc.collect()
    assert not any(reference() for reference in held)
