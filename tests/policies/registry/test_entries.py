import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lineclear import InputError
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies import Shield
from lineclear.policies.registry.entries import BUILT_IN, policy_of
from tests.art import draw
from tests.policies.driving import arrivals, ask, drive, generated

AGENT = Path(__file__).parents[2] / "data" / "agent-v1.npz"
MINE = """
from my_helper import ACTION

class Mine:
    def __init__(self, depth=1, weights=None, seed=None):
        self.depth, self.weights, self.seed, self.action = depth, weights, seed, ACTION

    def act_many(self, handles, observations):
        return dict.fromkeys(handles, ACTION)

class TreeWatcher:
    def act_many(self, handles, observations):
        assert {type(observation).__name__ for observation in observations} <= {"Node", "NoneType"}
        return dict.fromkeys(handles, 2)

class Needy(Mine):
    def __init__(self, depth):
        pass

class NoPolicy:
    pass
"""
TREE = {
    "use": "flatland.envs.observations:TreeObsForRailEnv",
    "options": {
        "max_depth": 1,
        "predictor": {"use": "flatland.envs.predictions:ShortestPathPredictorForRailEnv"},
    },
}


def write(folder, action=2):
    folder.mkdir(exist_ok=True)
    (folder / "my_policy.py").write_text(MINE)
    (folder / "my_helper.py").write_text(f"ACTION = {action}\n")
    return folder


@pytest.fixture
def base(tmp_path):
    return write(tmp_path / "config")


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_policy_is_built_from_a_pickled_spec(name):
    spec = pickle.loads(pickle.dumps(policy_of(name.upper().replace("_", "-"))))
    assert (spec.name, spec.files(), spec.observation_builder()) == (name, {}, None)
    assert list(ask(spec.build(1), generated())) == list(range(7))


def test_a_class_is_found_beside_the_config_and_else_in_the_current_folder(base, monkeypatch):
    monkeypatch.chdir(write(base.parent / "current", action=4))
    assert policy_of("my_policy:Mine", base).build(1).action == 2
    assert policy_of("my_policy.py:Mine", base.parent).build(1).action == 4
    assert policy_of("my_policy:Mine", base).build(1).action == 2


def test_the_episodes_seed_is_passed_unless_an_option_sets_it(base):
    assert policy_of("my_policy:Mine", base).build(7).seed == 7
    assert policy_of({"use": "my_policy:Mine", "options": {"seed": 1}}, base).build(7).seed == 1


@pytest.mark.parametrize(
    ("shield", "name"), [(True, "idle+shield"), ("hold", "idle+hold"), ("Hold-only", "idle+hold")]
)
def test_the_shield_shows_in_the_default_name(shield, name):
    spec = policy_of({"use": "idle", "shield": shield})
    assert (spec.name, type(spec.build(1))) == (name, Shield)
    assert spec.build(1).hold_only == (shield is not True)


@pytest.mark.parametrize(
    ("shield", "name", "arrival"),
    [
        ({}, "idle+shield", 8),
        ({"Patience": 9, "budget": 1e6}, "idle+shield", 13),
        ({"hold_only": True}, "idle+hold", None),
    ],
)
def test_the_shields_options_reach_it(shield, name, arrival):
    spec, env = (
        policy_of({"use": "idle", "shield": shield}),
        env_of(draw("╶A──a╴", "E"), horizon=20),
    )
    drive(env, spec.build(1))
    assert (spec.name, arrivals(env)) == (name, [arrival])


@pytest.mark.parametrize("shield", [False, True])
def test_an_outside_policy_gets_the_observation_that_it_names(base, shield):
    spec = policy_of({"use": "my_policy:TreeWatcher", "observation": TREE, "shield": shield}, base)
    row, _ = play(scenarios_of({"generate": {"trains": 2}})[0], spec, 1)
    assert (row.traceback, row.steps > 0) == ("", True)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("lookahed", "unknown policy 'lookahed'; did you mean 'lookahead'?"),
        ("zzz", "choose from deadlock_avoidance, idle, .* or give module:Class"),
        ("", "unknown policy ''"),
        (3, "should be a policy's name or a mapping"),
        ({"name": "x"}, "the key 'use' is missing"),
        ({"use": "idle", "sheild": True}, "did you mean 'shield'?"),
        ({"use": "idle", "shield": {"patience": 0}}, "shield.patience: should be greater than"),
        ({"use": "idle", "shield": {"budjet": 1}}, "shield: unknown key 'budjet'; did you mean"),
        ({"use": "idle", "shield": "maybe"}, "shield: should be true, false or hold"),
        ({"use": "idle", "options": {"a": 1}}, "options: this policy takes no options"),
        ({"use": "idle", "observation": TREE}, "observation: idle observes the env itself"),
        ({"use": "deadlock_avoidance", "options": {"free_cell": 2}}, "did you mean 'free_cells'?"),
        ({"use": "deadlock_avoidance", "options": {"free_cells": "x"}}, "should be a whole number"),
        ({"use": "deadlock_avoidance", "options": {"free_cells": 0}}, "should be from 1"),
        ("my_polcy:Mine", "no module my_polcy in .* did you mean 'my_policy'?"),
        ("my_policy:Mien", "has no 'Mien'; did you mean 'Mine'?"),
        ("my_policy.Mine", "did you mean 'my_policy:Mine'?"),
        ("my_policy.py", "such as my_policy:Class"),
        ("agents/mine.py:Mine", "such as agents.mine:Mine"),
        ("my_policy:NoPolicy", "has no act_many"),
        ("my_policy:ACTION", "is not a class"),
        ("my_policy:Needy", "the option 'depth' is missing"),
        ({"use": "my_policy:Mine", "options": {"dept": 1}}, "did you mean 'depth'?"),
        ({"use": "my_policy:Mine", "observation": "tree"}, "observation: .* module:Class"),
        ("runs/agent.npz", "agent.npz: no such file"),
    ],
)
def test_a_mistake_gets_one_line(base, entry, message):
    with pytest.raises(InputError, match=message.replace("?", r"\?")) as raised:
        policy_of(entry, base)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("broken", "\nclass Mine(:", r"broken.py, line 2: "),
        ("broken", "import not_installed", r"broken.py, line 1: ModuleNotFoundError"),
        ("broken", "raise SystemExit(3)", r"broken.py, line 1: SystemExit"),
        ("random", "class Mine: ...", "another module has that name; rename yours"),
    ],
)
def test_a_module_that_cannot_be_imported_is_explained(tmp_path, name, source, message):
    (tmp_path / f"{name}.py").write_text(source)
    with pytest.raises(InputError, match=message):
        policy_of(f"{name}:Mine", tmp_path)


def test_the_fingerprint_follows_all_that_decides_the_play_and_nothing_else(base):
    weights = base / "weights.bin"
    weights.write_text("1")
    entry = {"use": "my_policy:Mine", "options": {"depth": 2, "weights": str(weights)}}

    def fingerprint(**changes):
        return policy_of(entry | changes, base).fingerprint()

    seen = [fingerprint()]
    (base / "unrelated.py").write_text("x = 1")
    assert fingerprint(name="other", options=dict(reversed(entry["options"].items()))) == seen[0]
    seen += [fingerprint(shield=True), fingerprint(shield="hold"), fingerprint(observation=TREE)]
    seen += [fingerprint(shield={"patience": 2}), fingerprint(shield={"budget": 2})]
    seen.append(fingerprint(options=entry["options"] | {"depth": 3}))
    for file in (weights, base / "my_helper.py", base / "my_policy.py"):
        file.write_text(file.read_text() + "\n# edited\n")
        seen.append(fingerprint())
    assert len(set(seen)) == len(seen)


def test_the_fingerprint_is_the_same_in_another_process_and_folder(base):
    code = (
        "from lineclear.policies.registry.entries import policy_of;"
        "print(policy_of('my_policy:Mine').fingerprint())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=write(base.parent / "b"))
    assert printed.decode().strip() == policy_of("my_policy:Mine", base).fingerprint()


def moved(spec, folder):
    for name, file in spec.files().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file, folder / name)
    return spec.relocated(folder)


def test_a_policy_plays_on_once_its_files_have_moved(base):
    (base / "weights.bin").write_text("heavy")
    options = {"weights": str(base / "weights.bin")}
    spec = moved(policy_of({"use": "my_policy:Mine", "options": options}, base), base.parent / "b")
    assert Path(spec.build(1).weights).read_text() == "heavy"
    assert Path(sys.modules["my_helper"].__file__).parent == base.parent / "b"


@pytest.mark.parametrize(("use", "file"), [("best.npz", "best.npz"), ("best", "best/agent.npz")])
def test_a_trained_agent_is_named_by_its_path_and_can_move(base, use, file):
    (base / file).parent.mkdir(exist_ok=True)
    shutil.copy(AGENT, base / file)
    spec = policy_of(use, base)
    fingerprint = spec.fingerprint()
    spec = moved(spec, base.parent / "b")
    assert (spec.name, spec.fingerprint()) == ("best", fingerprint)
    assert len(ask(spec.build(1), generated())) == 7


@pytest.mark.parametrize(
    ("named", "file"), [("checkpoint", "checkpoint/policy/state.bin"), ("model", "model.zip")]
)
def test_weights_in_a_folder_or_under_a_stem_count_and_move(base, named, file):
    (base / file).parent.mkdir(parents=True, exist_ok=True)
    (base / file).write_text("light")
    spec = policy_of({"use": "my_policy:Mine", "options": {"weights": str(base / named)}}, base)
    before = spec.fingerprint()
    (base / file).write_text("heavy")
    assert spec.fingerprint() != before
    weights = moved(spec, base.parent / "b").build(1).weights
    assert Path(weights + file.removeprefix(named)).read_text() == "heavy"


def test_a_file_that_the_observation_builder_reads_counts(base):
    (base / "table.txt").write_text("1")
    builder = {"use": "my_policy:Mine", "options": {"weights": str(base / "table.txt")}}
    spec = policy_of({"use": "my_policy:Mine", "observation": builder}, base)
    before = spec.fingerprint()
    (base / "table.txt").write_text("2")
    assert spec.fingerprint() != before


def test_a_module_from_a_folder_that_the_policy_puts_on_the_path_counts(base, monkeypatch):
    (base / "src").mkdir()
    (base / "src" / "far_helper.py").write_text("x = 1")
    (base / "far.py").write_text("import far_helper\nfrom my_policy import Mine")
    monkeypatch.syspath_prepend(base / "src")
    spec = policy_of("far:Mine", base)
    before = spec.fingerprint()
    (base / "src" / "far_helper.py").write_text("x = 2")
    assert spec.fingerprint() != before
    assert "src/far_helper.py" in spec.files()


@pytest.mark.parametrize(
    ("option", "counts"), [("log", False), ("out_dir", False), ("logfile", False), ("layout", True)]
)
def test_a_file_that_the_policy_writes_does_not_count(base, option, counts):
    (base / "my.txt").write_text("")
    options = {"depth": {option: str(base / "my.txt")}}
    spec = policy_of({"use": "my_policy:Mine", "options": options}, base)
    assert (base / "my.txt" in spec.files().values()) == counts


@pytest.mark.parametrize("use", ["v0.5", "v0.5/agent.npz"])
def test_an_agent_is_named_after_its_run(base, use):
    (base / "v0.5").mkdir()
    shutil.copy(AGENT, base / "v0.5" / "agent.npz")
    assert policy_of(use, base).name == "v0.5"


def test_a_class_of_the_running_script_is_refused_before_any_episode():
    with pytest.raises(InputError, match="workers cannot import __main__"):
        policy_of("__main__:Mine")


def test_the_shield_takes_a_policy_that_has_its_own_name_for_the_observations():
    class Terse:
        def act_many(self, handles, obs):
            return dict.fromkeys(handles, 0)

    assert len(ask(Shield(Terse()), generated())) == 7


def test_a_module_may_import_what_only_flatland_4_2_has_and_an_older_one_gets_advice(tmp_path):
    policy = "\nclass P:\n    def act_many(self, handles, observations): ...\n"
    (tmp_path / "for_4_2.py").write_text(
        "from flatland.envs.predictions import TrainState" + policy
    )
    (tmp_path / "for_3.py").write_text(
        "from flatland.envs.distance_map import DistanceMap" + policy
    )
    assert policy_of("for_4_2:P", tmp_path).name == "P"
    with pytest.raises(InputError, match=r"line 1: .* should use flatland.envs.grid.distance_map"):
        policy_of("for_3:P", tmp_path)
