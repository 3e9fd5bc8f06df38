import json
import shutil
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from flatland.envs.persistence import RailEnvPersister

from lineclear import Oracle, State, Verdict
from lineclear.cli import main
from lineclear.envs.scenarios.from_state import env_of
from lineclear.oracle.verdict import Status
from lineclear.railway.track import Arrivals
from tests.data import labelled_states
from tests.oracle.grid.situations import OVERFILLED
from tests.solving.checker import accepts_files


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def check(*arguments):
    return CliRunner().invoke(main, ["check", *arguments], catch_exceptions=False)


def test_a_dead_state_is_drawn_with_its_core():
    result = check("grid-dead.json")
    assert result.exit_code == 1
    assert result.stdout.splitlines()[:7] == [
        "grid-dead.json: dead",
        "  3 trains; decided by search",
        "  minimal core of 3 trains:",
        "      0         5         10",
        "    0           ┌─C→┐",
        "    1 ╶─b───────┵─A→┶─────B←──a─c─╴",
        "  A: train 0 on [1, 6], heading E, for [1, 12]",
    ]


def test_a_live_state_shows_the_start_of_its_plan():
    result = check("grid-live.json")
    assert result.exit_code == 0
    assert "step 1: train 0 to [1, 3], train 1 to [1, 10]" in result.stdout


def test_every_labelled_map_can_be_drawn_within_80_columns():
    for name in list(labelled_states())[::7]:
        Path("state.json").write_text(json.dumps(labelled_states()[name]["state"]))
        lines = check("state.json").stdout.splitlines()
        assert max(len(line) for line in lines if "train" not in line) <= 80
        assert any(f"A{arrow}" in line for line in lines for arrow in "↑→↓←"), name


def test_json_gives_one_object_for_each_file_in_order():
    files = ["grid-live.json", "gone.txt", "short-loop.json", "grid-dead.json"]
    result = check("--json", *files)
    live, missing, routes, dead = map(json.loads, result.stdout.splitlines())
    assert live == {"file": files[0], **Oracle().check(State.load(files[0])).to_dict()}
    assert missing == {"file": files[1], "error": "gone.txt: no such file"}
    assert (routes["status"], dead["core"]) == ("dead", [0, 1, 2])
    assert (result.exit_code, result.stderr) == (2, "Error: gone.txt: no such file\n")


def test_unknown_exits_with_3_and_says_how_to_raise_the_budget():
    result = check("--budget", "0", "grid-live.json")
    assert result.exit_code == 3
    assert "grid-live.json: unknown" in result.stdout
    assert "--budget none" in result.stdout
    assert check("--budget", "none", "grid-live.json").exit_code == 0
    assert "give a number" in check("--budget", "lots", "grid-live.json").stderr


def test_sat_only_is_passed_on():
    assert json.loads(check("--json", "--sat-only", "grid-dead.json").stdout)["decided_by"] == "sat"


def test_a_saved_env_is_checked_as_it_stands():
    RailEnvPersister.save(env_of(OVERFILLED), "env.pkl")
    Path("env.pkl").rename("ENV.PKL")
    assert json.loads(check("--json", "ENV.PKL").stdout)["core"] == [0, 1, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0, 6]", "[1, 6]", "trains 0 and 2 are both on cell [1, 6]"),
        ('"W"', '"N"', "train 1: cell [1, 10] has no track for heading N, only for E and W"),
    ],
)
def test_a_bad_state_gets_one_line(old, new, message):
    Path("bad.json").write_text(Path("grid-dead.json").read_text().replace(old, new))
    result = check("bad.json")
    assert (result.exit_code, result.output) == (2, f"Error: bad.json: {message}\n")


def test_a_mistyped_file_name_gets_the_nearest():
    assert "did you mean 'grid-dead.json'?" in check("grid-ded.json").stderr


def test_dead_files_are_confirmed_and_get_proofs_that_a_checker_accepts():
    Path("other").mkdir()
    shutil.copy("short-loop.json", "other/grid-dead.json")
    files = ["grid-dead.json", "other/grid-dead.json", "grid-live.json", "passing-loop.json"]
    result = check("--json", "--proof", "out/proofs", *files)
    grid, routes, *live = map(json.loads, result.stdout.splitlines())
    assert result.exit_code == 1
    assert not any({"confirmed", "proof"} & verdict.keys() for verdict in live)
    for dead, stem in ((grid, "out/proofs/grid-dead"), (routes, "out/proofs/grid-dead-2")):
        assert dead["proof"] == {"formula": f"{stem}.cnf", "refutation": f"{stem}.drat"}
        assert dead["confirmed"] is True and accepts_files(map(Path, dead["proof"].values()))
    assert "proof" not in json.loads(check("--json", "grid-dead.json").stdout)


def test_a_core_that_sat_has_no_budget_for_is_dead_but_unconfirmed():
    result = check("--budget", "100", "--proof", "proofs", "grid-dead.json")
    assert (result.exit_code, list(Path("proofs").iterdir())) == (1, [])
    assert "not confirmed by SAT" in result.stdout


def test_a_bad_folder_for_proofs_is_refused_before_any_work():
    result = check("--proof", "grid-live.json", "grid-dead.json")
    assert result.exit_code == 2
    assert result.output == "Error: grid-live.json: cannot hold proofs: it is a file\n"


def test_a_wrong_verdict_stops_the_command(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(Oracle, "check", lambda *_: Verdict(Status.DEAD, "search", core=(0, 1)))
    result = check("grid-live.json", "short-loop.json")
    assert (result.exit_code, result.stdout) == (70, "")
    assert "bug in Lineclear" in result.stderr and "send the state file" in result.stderr


def test_a_target_that_counts_from_one_side_is_saved_and_shown():
    first, *others = OVERFILLED.trains
    state = State(OVERFILLED.track, [first._replace(target=Arrivals([((1, 12), 3)])), *others])
    state.save("state.json")
    assert State.load("state.json") == state != OVERFILLED
    lines = check("state.json").stdout.splitlines()
    assert "  A: train 0 on [1, 6], heading E, for [1, 12] heading W" in lines
    assert "    1 ╶─b───────┵─A→┶─────B←──a─c─╴" in lines
