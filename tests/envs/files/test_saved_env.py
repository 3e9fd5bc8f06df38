import gzip
import os
import pickle
from collections import OrderedDict, deque
from fractions import Fraction

import numpy as np
import pytest
from flatland.env_generation.env_generator import env_generator
from flatland.envs.malfunction_effects_generators import ConditionalMalfunctionEffectsGenerator
from flatland.envs.malfunction_generators import MalfunctionProcessData
from flatland.envs.persistence import RailEnvPersister

from lineclear import InputError, state_of
from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.malfunctions import malfunctions_of
from lineclear.envs.files.saved_env import env_from, inspected_from, load_env
from lineclear.envs.scenarios.scenario import scenarios_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MALFUNCTIONS = "flatland.envs.malfunction_effects_generators"


def under_way(steps=0, **arguments):
    """An env with Flatland's own defaults, so with a tree observation and a log of steps."""
    env, _, _ = env_generator(
        n_agents=4, seed=2, line_length=3, n_cities=3, malfunction_interval=50, **arguments
    )
    course(env, steps)
    return env


def course(env, steps):
    seen = []
    for _ in range(steps):
        env.step(dict.fromkeys(env.get_agent_handles(), 2))
        seen.append(Fleet(env).progress())
    return seen


def broken(env, steps=100):
    return [[train.malfunction for train in step] for step in course(env, steps)]


@pytest.fixture(scope="module")
def plain():
    return pickle.dumps(RailEnvPersister.get_full_state(under_way()))


def test_an_env_saved_in_mid_episode_plays_on_as_the_original(tmp_path):
    env = under_way(60, max_rail_pairs_in_city=2, p_level_free=1)
    assert state_of(env).trains
    RailEnvPersister.save(env, tmp_path / "env.pkl", save_distance_maps=True)
    loaded = load_env(tmp_path / "env.pkl")
    assert state_of(loaded) == state_of(env)
    assert course(loaded, 40) == course(env, 40)


def test_as_a_scenario_it_starts_over_whenever_it_was_saved(tmp_path):
    env = under_way()
    RailEnvPersister.save(env, tmp_path / "start.pkl")
    course(env, 100)
    env.step(dict.fromkeys(env.get_agent_handles(), 4))
    assert any(agent.speed_counter.speed == 0 for agent in env.agents)
    RailEnvPersister.save_episode(env, str(tmp_path / "later.pkl"))
    start, later = (scenarios_of(f"{name}.pkl", tmp_path)[0] for name in ("start", "later"))
    assert course(later.build(5), 100) == course(start.build(5), 100)


def test_the_seed_gives_a_saved_scenario_its_malfunctions(tmp_path):
    RailEnvPersister.save(under_way(10), tmp_path / "env.pkl")
    [scenario] = scenarios_of({"file": "env.pkl"}, tmp_path)
    assert np.any(broken(scenario.build(0)))
    assert broken(scenario.build(0)) == broken(scenario.build(0))
    starts = [np.array(broken(scenario.build(seed))) > 0 for seed in (0, 1)]
    assert starts[0].argmax(axis=0).tolist() != starts[1].argmax(axis=0).tolist()


def test_conditional_malfunctions_are_kept(tmp_path):
    effect = ConditionalMalfunctionEffectsGenerator(5, 900, 900, earliest_malfunction=3)
    RailEnvPersister.save(under_way(effects_generator=effect), tmp_path / "env.pkl")
    assert max(broken(scenarios_of("env.pkl", tmp_path)[0].build(1), 4)[-1]) > 800


@pytest.mark.parametrize("protocol", [3, 4, 5])
def test_every_default_pickle_protocol_opens(plain, protocol):
    saved = pickle.loads(plain) | {"distance_map": np.zeros((4, 30, 30, 4))}
    assert len(env_from(pickle.dumps(saved, protocol)).agents) == 4


@pytest.mark.parametrize(
    ("name", "crossings", "stops"),
    [("example_2_scenario", 2, 80), ("level_0_scenario_1", 35, 6), ("olten", 0, 23)],
)
def test_public_maps_keep_their_crossings_and_stops(outside_data, name, crossings, stops):
    [scenario] = scenarios_of({"file": f"flatland/maps/{name}.pkl"}, outside_data)
    env = scenario.build(1)
    assert scenario.name == name
    assert sum(len(service.stops) for service in Fleet(env).services) == stops
    assert len(Fleet(env).track.level_free) == crossings
    env.reset(False, False)
    assert len(Fleet(env).track.level_free) == crossings


def test_a_pickle_that_calls_a_function_is_refused_before_the_call(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (tmp_path / "env.pkl").write_bytes(pickle.dumps({"grid": MakesFolder()}))
    with pytest.raises(InputError, match=r"env\.pkl: refused: it names 'posix\.mkdir'"):
        load_env(tmp_path / "env.pkl")
    assert not (tmp_path / "made").exists()


def conditional(**specs):
    return {"cls": f"{MALFUNCTIONS}.ConditionalMalfunctionEffectsGenerator", "specs": specs}


RATES = {"malfunction_rate": 1, "min_duration": 1, "max_duration": 1}
SEVERAL = "flatland.core.effects_generator.MultiEffectsGeneratorWrapped"


@pytest.mark.parametrize(
    "effect",
    [
        {"cls": "bystander.Effect"},
        {"cls": SEVERAL, "specs": {"args": [{"cls": "bystander.Effect"}]}},
        conditional(kwargs=RATES | {"condition": "bystander.check"}),
        conditional(kwargs=RATES | {"condition_pkg": "bystander", "condition_cls": "check"}),
        conditional(args=[1, 1, 1, None, None, "bystander.check"]),
    ],
)
def test_a_module_that_flatland_would_import_later_is_refused(plain, tmp_path, monkeypatch, effect):
    (tmp_path / "bystander.py").write_text("raise KeyboardInterrupt('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    saved = pickle.loads(plain) | {"effects_generator": effect}
    with pytest.raises(KeyboardInterrupt):
        RailEnvPersister._apply_effects_generator(saved)
    with pytest.raises(InputError, match="not on the allow-list"):
        env_from(pickle.dumps(saved))
    assert len(inspected_from(pickle.dumps(saved)).unplayed) == 1


class Weather:
    def __init__(self):
        self.days = OrderedDict(monday=deque([1]))


def test_an_effects_own_objects_are_left_out_with_it_but_refused_elsewhere(plain):
    effect = {"cls": "mine.Storm", "specs": {"kwargs": RATES | {"weather": Weather()}}}
    saved = pickle.loads(plain) | {"effects_generator": effect}
    assert inspected_from(pickle.dumps(saved)).unplayed == [("mine.Storm", 2)]
    with pytest.raises(InputError, match=r"names 'tests\.envs\.files\.test_saved_env\.Weather'"):
        inspected_from(pickle.dumps(saved | {"dones": Weather()}))


def test_a_whole_pickled_env_gets_the_way_to_save_one():
    content = pickle.dumps(under_way())
    for read in (env_from, inspected_from):
        with pytest.raises(InputError, match=r"pickle\.dump.*RailEnvPersister\.save"):
            read(content)


@pytest.mark.parametrize("effects", [None, {"cls": f"{MALFUNCTIONS}.MalfunctionEffectsGenerator"}])
@pytest.mark.parametrize(
    "parameters",
    [
        MalfunctionProcessData(np.float32(0.25), np.int64(3), np.uint8(6)),
        MalfunctionProcessData(Fraction(1, 4), 3.0, 6.0),
        [0.25, 3, 6],
        {"malfunction_rate": 0.25, "min_duration": 3, "max_duration": 6},
    ],
)
def test_malfunctions_are_kept_whatever_their_number_types(plain, parameters, effects):
    saved = pickle.loads(plain) | {"malfunction": parameters, "effects_generator": effects}
    env = env_from(pickle.dumps(saved))
    assert env.malfunction_process_data == (0.25, 3, 6)
    assert malfunctions_of(env) == [(0.25, 4, 7, False)]
    assert np.any(broken(env, 5))


def test_field_names_in_place_of_malfunctions_mean_none_and_nonsense_is_refused(plain):
    saved = pickle.loads(plain) | {"effects_generator": None}
    names = MalfunctionProcessData(*MalfunctionProcessData._fields)
    assert malfunctions_of(env_from(pickle.dumps(saved | {"malfunction": names}))) == []
    for nonsense in [(0.1, 6, 3), (float("nan"), 3, 6), ("often", 3, 6)]:
        with pytest.raises(InputError, match="its malfunctions need a rate"):
            env_from(pickle.dumps(saved | {"malfunction": nonsense}))


def test_a_target_from_before_flatland_4_3_counts_for_every_heading(plain):
    saved = pickle.loads(plain)
    expected = [set(train.targets) for train in saved["agents"]]
    saved["agents"] = [
        train._replace(
            targets=train.targets[0][0], waypoints=[*train.waypoints[:-1], train.waypoints[-1][:1]]
        )
        for train in saved["agents"]
    ]
    inspected = inspected_from(pickle.dumps(saved))
    assert [agent.targets for agent in inspected.env.agents] == expected
    assert inspected.reloaded_targets == expected


ALTERS_A_CLASS = b"cflatland.envs.step_utils.action_saver\nActionSaver\n(N}Vx\nK\x01stb."


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"cflatland.envs.agent_utils\nRailAgentStatus\n(I1\ntR.", "saved by Flatland 2"),
        (b"\n<!DOCTYPE html><title>olten.pkl</title>", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (gzip.compress(pickle.dumps({})), "compressed with gzip"),
        (b"name: a config", "not a pickle"),
        (pickle.dumps([1, 2]), "not a Flatland env"),
        (pickle.dumps({"grid": [[0]], "agents": [1]}), "Flatland cannot load this env"),
        (pickle.dumps({"grid": [[0]], "agents": []}), "there are 0 trains"),
        (pickle.dumps({"grid": [[0] * 2000] * 2000, "agents": [1]}), "limit"),
        (pickle.dumps(np.array([None])), "not of numbers"),
        (ALTERS_A_CLASS, "alter a class"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_with_a_cause(content, message):
    with pytest.raises(InputError, match=message):
        env_from(content)


def test_a_train_that_could_never_depart_is_kept_and_is_never_due(plain, tmp_path):
    saved = pickle.loads(plain)
    train = saved["agents"][2]
    saved["agents"][2] = train._replace(initial_direction=(train.initial_direction + 1) % 4)
    (tmp_path / "env.pkl").write_bytes(pickle.dumps(saved))
    fleet = Fleet(scenarios_of("env.pkl", tmp_path)[0].build(1))
    never_due = [service.earliest_departure > fleet.horizon for service in fleet.services]
    assert never_due == [False, False, True, False]


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"handle": 7}, "handle"),
        ({"initial_position": (99, 0)}, "initial_position"),
        ({"earliest_departure": None}, "earliest_departure"),
        ({"speed_counter": {}}, "speed_counter"),
    ],
)
def test_a_value_that_no_train_can_have_is_named(plain, change, name):
    saved = pickle.loads(plain)
    saved["agents"][1] = saved["agents"][1]._replace(**change)
    with pytest.raises(InputError, match=f"train 1: the value of {name} is not"):
        env_from(pickle.dumps(saved))


def test_a_file_cut_short_is_refused(plain):
    with pytest.raises(InputError, match="cut short"):
        env_from(plain[: len(plain) // 2])
