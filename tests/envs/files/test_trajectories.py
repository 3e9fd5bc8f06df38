import pickle
import re
import shutil

import numpy as np
import pytest

from lineclear import InputError
from lineclear.envs import env_of
from lineclear.envs.files.trajectories.layout import ACTIONS, ARRIVALS, INFOS, POSITIONS, env_file
from lineclear.envs.files.trajectories.reader import read_folders, read_trajectories
from lineclear.envs.files.trajectories.writer import write_trajectory
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.audit.sources import recording_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of
from lineclear.railway.state import State, Train
from lineclear.railway.track import Arrivals
from tests.art import draw
from tests.evaluation.scripts import scripted, staged

SCENARIO = scenarios_of("flatland3/0")[0]
SEED = 3


def export(folder, env, recording, name="ep"):
    write_trajectory(folder, name, env, recording.actions.tolist(), recording.nodes[1:].tolist())
    return folder


def read(folder):
    (trajectory,) = read_trajectories(folder)
    return recording_of(trajectory)


def edit(path, change):
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


@pytest.fixture(scope="module")
def recording():
    recording = play(SCENARIO, policy_of("deadlock_avoidance"), SEED)[1]
    assert recording.broken.any() and recording.arrived
    return recording


@pytest.fixture(scope="module")
def original(tmp_path_factory, recording):
    return export(tmp_path_factory.mktemp("trajectory") / "ep", SCENARIO.build(SEED), recording)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "ep")


def test_our_export_reads_back(original, recording):
    assert read(original) == recording


def test_flatlands_evaluator_accepts_our_export(folder, recording):
    from flatland.evaluators.trajectory_evaluator import TrajectoryEvaluator
    from flatland.trajectories.trajectories import Trajectory

    env = TrajectoryEvaluator(Trajectory.load_existing(folder, "ep")).evaluate()
    assert env.dones["__all__"] and env._elapsed_steps == recording.steps


def test_an_export_that_does_not_repeat_the_episode_is_refused(tmp_path, recording):
    with pytest.raises(InputError, match="do not repeat the episode at step"):
        export(tmp_path / "ep", SCENARIO.build(SEED + 1), recording)


@pytest.mark.parametrize("end_step", [None, 40])
def test_what_flatlands_runner_records_is_read(tmp_path, recording, end_step):
    from flatland.trajectories.policy_runner import PolicyRunner

    policy, env = policy_of("deadlock_avoidance").build(SEED), SCENARIO.build(SEED)
    PolicyRunner.create_from_policy(policy, tmp_path, env, snapshot_interval=0, end_step=end_step)
    (trajectory,) = read_trajectories(tmp_path)
    assert np.array_equal(recording_of(trajectory).nodes, recording.nodes[: (end_step or 999) + 1])
    assert trajectory.steps_left == (env._max_episode_steps - 40 if end_step else 0)


def test_without_infos_the_malfunctions_come_from_a_replay(folder, recording):
    (folder / INFOS).unlink()
    assert read(folder) == recording


def test_without_actions_too_the_malfunctions_are_allowed_for(folder, recording):
    for table in (INFOS, ACTIONS, ARRIVALS):
        (folder / table).unlink()
    found = read(folder)
    assert np.array_equal(found.nodes, recording.nodes)
    assert (found.broken.any(), found.unseen_malfunction) == (False, 51)


@pytest.mark.parametrize("with_infos", [True, False])
def test_a_train_that_starts_on_its_target_arrives(tmp_path, with_infos):
    def env():
        return staged("╶A──a╴", "E", 20, extra=[((0, 2), "E", (0, 2))], on_map=False)

    recording = scripted(env(), "__F", "F")
    folder = export(tmp_path / "ep", env(), recording)
    if not with_infos:
        (folder / INFOS).unlink()
    assert read(folder).arrived == 2
    assert np.array_equal(read(folder).nodes, recording.nodes)


def _columns_reversed(text):
    return "".join("\t".join(line.split("\t")[::-1]) + "\n" for line in text.splitlines())


SPELLINGS = {
    "old off-map": lambda text: text.replace("\t\n", "\t(None, 2)\n").encode(),
    "trimmed lines": lambda text: text.replace("\t\n", "\n").encode(),
    "numpy": lambda text: re.sub(r"(\d+)(?=[,)])", r"np.int64(\1)", text).encode(),
    "exponent": lambda text: text.replace("\t12\t", "\t1.2E+01\t").encode(),
    "column order": lambda text: _columns_reversed(text).encode(),
    "UTF-16 and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "semicolons and a title": lambda text: ("Run 1\n\n" + text.replace("\t", ";")).encode(),
    "capitals": lambda text: text.replace("env_time", " Env Time").encode("utf-8-sig"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings_of_the_positions(folder, recording, spelling):
    (folder / POSITIONS).write_bytes(SPELLINGS[spelling]((folder / POSITIONS).read_text()))
    assert read(folder) == recording


def _with_position(lines, number, position):
    lines[number - 1] = "\t".join([*lines[number - 1].split("\t")[:3], f"{position}\n"])
    return lines


DAMAGE = {
    "cut in a step": (POSITIONS, lambda lines: lines[:300], 300, "no row for train 5.*cut short"),
    "cut after a step": (POSITIONS, lambda lines: lines[:351], 351, "cut short at env_time 50"),
    "cut in a line": (POSITIONS, lambda lines: [*lines[:99], "ep\t15"], 100, "expected 4 fields"),
    "row lost": (POSITIONS, lambda lines: lines[:20] + lines[21:], 21, "rows are missing"),
    "row twice": (POSITIONS, lambda lines: lines[:20] + lines[19:], 21, "already"),
    "header only": (POSITIONS, lambda lines: lines[:1], 1, "no rows"),
    "no header": (POSITIONS, lambda lines: lines[1:], 1, "no column"),
    "garbled": (POSITIONS, lambda lines: _with_position(lines, 9, "((3, 4"), 9, "position must"),
    "no track": (POSITIONS, lambda lines: _with_position(lines, 9, ((0, 0), 1)), 9, "no such"),
    "extra train": (POSITIONS, lambda lines: [lines[0], "ep\t1\t7\t\n"], 2, "no train 7"),
    "actions cut": (ACTIONS, lambda lines: lines[:351], 351, "cut short at env_time 49"),
    "infos cut": (INFOS, lambda lines: lines[:351], 351, "cut short at env_time 50"),
    "wrong rate": (ARRIVALS, lambda lines: [lines[0], "ep\t9\t0\t0\n"], 2, "success_rate is 0"),
}  # fmt: skip


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_refused_with_its_file_and_line(folder, damage):
    table, change, line, cause = DAMAGE[damage]
    edit(folder / table, change)
    with pytest.raises(InputError, match=f"{table.name}, line {line}: .*{cause}"):
        read(folder)


@pytest.mark.parametrize(
    ("line", "position", "cause"),
    [
        (4, ((0, 5), 1), "train 0 jumps from"),
        (4, "", "train 0 leaves the map at"),
        (4, ((0, 3), 1), "train 0 shares a cell with train 1"),
    ],
)
def test_impossible_moves_are_refused(tmp_path, line, position, cause):
    def env():
        return staged("╶bAB──a╴", "EW", 5)

    folder = export(tmp_path / "ep", env(), scripted(env(), ".", "."))
    edit(folder / POSITIONS, lambda lines: _with_position(lines, line, position))
    with pytest.raises(InputError, match=f"line {line}: {cause}"):
        read(folder)


def test_another_episodes_env_is_refused(folder):
    from flatland.envs.persistence import RailEnvPersister

    RailEnvPersister.save(SCENARIO.build(SEED + 1), env_file(folder, "ep"))
    with pytest.raises(InputError, match=r"positions.tsv, line \d+: .*does not fit"):
        read(folder)


def test_a_missing_env_or_episode_is_refused(folder):
    edit(folder / ARRIVALS, lambda lines: [*lines, "other\t5\t1\t1\n"])
    with pytest.raises(InputError, match=r"no row for episode 'other'.*arrived.tsv, line 3"):
        read(folder)
    (folder / ARRIVALS).unlink()
    env_file(folder, "ep").unlink()
    with pytest.raises(InputError, match="line 2: episode 'ep' has no saved env"):
        read(folder)


def _with_a_second_episode(folder, tables=(POSITIONS, ACTIONS, INFOS, ARRIVALS), env=True):
    for table in tables:
        edit(folder / table, lambda lines: [*lines, *("two" + line[2:] for line in lines[1:])])
    if env:
        shutil.copy(env_file(folder, "ep"), env_file(folder, "two"))
    return folder


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"tables": [ACTIONS, INFOS]}, "no row for episode 'two', which is named in"),
        ({"tables": []}, "no row for episode 'two', which has the saved env"),
        ({"env": False}, "has no saved env"),
    ],
)
def test_an_episode_with_parts_missing_is_named_and_the_others_are_read(folder, parts, cause):
    shutil.copy(env_file(folder, "ep"), env_file(folder, "ep_step0020"))
    trajectories, (gap,) = read_folders([_with_a_second_episode(folder, **parts)])
    assert [trajectory.name for trajectory in trajectories] == ["ep"]
    assert gap.startswith("episode 'two' was left out: ") and cause in gap


def test_so_is_a_damaged_episode_and_a_damaged_folder(folder, tmp_path):
    edit(_with_a_second_episode(folder) / POSITIONS, lambda lines: [*lines[:-9], "tw"])
    (tmp_path / "empty/event_logs").mkdir(parents=True)
    trajectories, gaps = read_folders([tmp_path / "empty", folder])
    assert [trajectory.name for trajectory in trajectories] == ["ep"]
    assert "no such file" in gaps[0] and re.match("episode 'two'.*cut short", gaps[1])
    with pytest.raises(InputError, match="no such file"):
        read_folders([tmp_path / "empty"])


def test_an_effect_that_we_cannot_play_is_noted_and_allowed_for(folder, recording):
    saved = pickle.loads(env_file(folder, "ep").read_bytes())
    own = {"malfunction_rate": 0.1, "min_duration": 2, "max_duration": 70}
    saved["effects_generator"] = {"cls": "mine.Storm", "specs": {"kwargs": own}}
    env_file(folder, "ep").write_bytes(pickle.dumps(saved))
    (trajectory,) = read_trajectories(folder)
    assert recording_of(trajectory) == recording and "mine.Storm" in trajectory.note
    (folder / INFOS).unlink()
    assert read(folder).unseen_malfunction == 71


@pytest.mark.parametrize("narrowed", [True, False])
def test_the_positions_tell_whether_flatlands_loader_had_narrowed_the_targets(tmp_path, narrowed):
    westward = Arrivals([((0, 3), 3)])
    played = State(draw("╶────╴").track, [Train(0, (0, 1), 1, westward if narrowed else (0, 3))])
    recording = scripted(env_of(played, horizon=20), "F")
    assert (recording.steps, recording.arrived) == (6 if narrowed else 2, 1)
    path = env_file(export(tmp_path / "ep", env_of(played, horizon=20), recording), "ep")
    assert read(tmp_path / "ep") == recording

    saved = pickle.loads(path.read_bytes())  # now as a line with stops has it
    (train,) = saved["agents"]
    saved["agents"][0] = train._replace(
        targets=(((0, 3), 1), ((0, 3), 3)), waypoints=[train.waypoints[0], train.waypoints[1][-1:]]
    )
    path.write_bytes(pickle.dumps(saved))
    (trajectory,) = read_trajectories(tmp_path / "ep")
    assert recording_of(trajectory) == recording
    assert ("one heading only" in trajectory.note) == narrowed
