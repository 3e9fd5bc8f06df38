import json
import subprocess
import sys
import zipfile
from functools import partialmethod
from pathlib import Path

import pytest
from click.testing import CliRunner

from lineclear import Oracle, Plan, State, check_plan
from lineclear.cli import main
from lineclear.evaluation.audit import folder as audit_folder
from lineclear.evaluation.runner import run_tournament
from lineclear.evaluation.tournament.config import Tournament

JAM = ("--policy", "shortest_path", "--scenario", "flatland3/1", "--seeds", "1")
SMALL = ("--scenario", "flatland3/0", "--seeds")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lineclear(*arguments):
    return CliRunner().invoke(
        main, [str(argument) for argument in arguments], catch_exceptions=False
    )


def records(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_a_dead_episode_in_words():
    result = lineclear("audit", *JAM)
    assert result.exit_code == 1
    assert result.stdout.startswith("shortest_path on flatland3/1 seed 1: dead.")
    assert "keeps the line clear" in " ".join(result.stdout.split())
    assert Path("audits/shortest_path/audit.html").stat().st_size > 10_000


def test_findings_are_state_files_that_check_reads():
    (record,) = records(lineclear("audit", *JAM, "--json"))
    deadlock = record["deadlocks"][0]
    assert (deadlock["dead_at"], deadlock["core"]) == (record["dead_at"], record["core"])
    saving = deadlock["alternative"]
    verdicts = records(lineclear("check", deadlock["file"], saving["file"], "--json"))
    assert [(v["status"], v["core"]) for v in verdicts] == [
        ("dead", record["core"]),
        ("live", None),
    ]
    check_plan(State.load(saving["file"]), Plan.from_list(saving["plan"]))


def test_a_policy_alone_is_enough_and_idle_is_stalled():
    result = lineclear("audit", "--policy", "idle", "--out", "out")
    assert result.exit_code == 0
    assert "idle: 15 stalled (100%)" in result.stdout
    summary = json.loads(Path("out/audit.json").read_text())
    assert (summary["version"], summary["policies"][0]["shares"]["stalled"]) == (1, 1)
    assert sum(spot["count"] for spot in summary["cells"]) == summary["kinds"][0]["count"] == 15


def test_exit_codes():
    assert lineclear("audit", "--policy", "idle", *SMALL, 1, "--fail-on-stall").exit_code == 1
    result = lineclear("audit", *JAM, "--budget", 0, "--json")
    assert (result.exit_code, records(result)[0]["outcome"]) == (3, "unknown")


def test_json_stays_clean_when_a_policy_prints_or_fails():
    Path("noisy.py").write_text(
        "import ctypes, os, sys\n"
        "print('on import')\n"
        "class Noisy:\n"
        "    def __init__(self, seed): self.seed = seed\n"
        "    def act_many(self, handles, observations):\n"
        "        print('python'); os.write(1, b'fd'); ctypes.CDLL(None).puts(b'C')\n"
        "        print('original', file=sys.__stdout__)\n"
        "        return {0: 1 // (self.seed - 2)} if self.seed == 2 else {}\n"
    )
    command = ["lineclear", "audit", "--json", "--policy", "noisy:Noisy", *SMALL, "2,1"]
    result = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    assert [(r["seed"], r["outcome"]) for r in records(result)] == [(2, "failed"), (1, "stalled")]
    assert "ZeroDivisionError" in records(result)[0]["error"]
    assert (result.returncode, "on import" in result.stderr) == (3, True)


def test_a_results_folder_gives_the_tournaments_outcomes():
    config = {"policies": ["shortest_path", "idle"], "scenarios": ["flatland3/1"], "seeds": [1, 2]}
    rows = run_tournament(Tournament.of(config), Path("results"), workers=1, report=False).rows
    found = records(lineclear("audit", "results", "--json"))
    assert [(r["policy"], r["seed"], r["outcome"], r["dead_at"]) for r in found] == [
        (row.policy, row.seed, row.outcome, row.dead_at) for row in rows
    ]
    (chosen,) = records(
        lineclear("audit", "results", "--json", "--only", "idle*2", "--export", "t")
    )
    assert records(lineclear("audit", chosen["trajectory"], "--json"))[0]["outcome"] == "stalled"


def test_nothing_is_written_into_a_trajectory_folder(monkeypatch):
    (record,) = records(lineclear("audit", *JAM, "--json", "--export", "exported"))
    folder = Path(record["trajectory"]).resolve()
    before = sorted(folder.rglob("*"))
    Path("link").symlink_to(folder)
    for option, place in (("--out", folder), ("--out", "link/new"), ("--export", folder / "x")):
        result = lineclear("audit", *JAM, option, place)
        assert result.exit_code == 2 and "never writes into a trajectory folder" in result.stderr
    assert "exists already" in lineclear("audit", *JAM, "--export", "exported").stderr

    monkeypatch.chdir(folder / "event_logs")
    (again,) = records(lineclear("audit", "..", "--json"))
    assert (again["dead_at"], again["core"]) == (record["dead_at"], record["core"])
    assert Path(again["page"]) == folder.parent / "audits" / folder.name / "audit.html"
    assert "give its folder" in lineclear("audit", ".").stderr
    assert sorted(folder.rglob("*")) == before


def test_users_files_in_the_output_folder_are_kept():
    Path("out/states").mkdir(parents=True)
    mine = [Path("out/notes.txt"), Path("out/states/mine.json"), Path("out/audit.html")]
    for path in mine:
        path.write_text("mine")
    assert "not an audit's file" in lineclear("audit", *JAM, "--out", "out").stderr
    assert mine[-1].read_text() == "mine"
    mine.pop().unlink()
    assert [lineclear("audit", *JAM, "--out", "out").exit_code for _ in range(2)] == [1, 1]
    assert [path.read_text() for path in mine] == ["mine", "mine"]


def test_episodes_that_overfill_the_page_get_their_own(monkeypatch):
    monkeypatch.setattr(audit_folder, "PAGE_BYTES", 1)
    first, second = records(lineclear("audit", "--policy", "idle", *SMALL, "1-2", "--json"))
    link = Path(second["page"]).relative_to(Path(first["page"]).parent)
    assert f'href="{link}"' in Path(first["page"]).read_text()
    assert "seed 2" in Path(second["page"]).read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give either"),
        ((".", "--policy", "idle"), "give either"),
        ((".", "--seeds", "1"), "go with --policy"),
        ((".",), "neither a results folder"),
        (("nowhere",), "nowhere: no such"),
        (("--policy", "idel"), "did you mean 'idle'"),
        (("--policy", "{use: idle"), "--policy, line 1"),
        (("--policy", "idle", "--scenario", "flatland3/99"), "tests 0 to 14"),
        (("--policy", "idle", "--seeds", "5-1"), "--seeds"),
        (("--policy", "idle", "--only", "x"), "no episode is named like"),
    ],
)
def test_bad_input_gets_one_line(arguments, message):
    result = lineclear("audit", *arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
    assert not Path("audits").exists()


def test_a_results_folder_with_a_damaged_episode_cannot_pass():
    config = {"policies": ["idle"], "scenarios": ["flatland3/0"], "seeds": [1, 2]}
    results = run_tournament(Tournament.of(config), "results", workers=1, report=False)
    results.path_of(results.rows[0]).write_bytes(b"")
    result = lineclear("audit", "results")
    assert result.exit_code == 3
    assert "1 of 2 episodes are unplayed or damaged" in result.stderr


def test_a_policy_gets_its_options_and_hash_seed_as_in_a_tournament():
    Path("telling.py").write_text(
        "class Telling:\n"
        "    def __init__(self, eps, n): print(repr(eps), n, hash('a'))\n"
        "    def act_many(self, handles, observations): return {}\n"
    )
    entry = '{name: "[x]", use: "telling:Telling", options: {eps: 1e-3, n: 010}}'
    result = lineclear("audit", "--policy", entry, *SMALL, 1, "--only", "[x] on *")
    code = "print(hash('a'))"
    pinned = subprocess.check_output([sys.executable, "-c", code], env={"PYTHONHASHSEED": "0"})
    assert f"0.001 10 {pinned.decode()}" in result.stderr


def test_trajectory_folders_of_one_name_are_counted_apart():
    lineclear("audit", "--policy", "idle", *SMALL, 1, "--export", "before/runs")
    lineclear("audit", *JAM, "--export", "after/runs")
    output = lineclear("audit", "before/runs", "after/runs").stdout
    assert "before/runs: 1 stalled" in output
    assert "after/runs: 1 dead" in output


def test_a_dead_verdict_is_confirmed_and_proofs_are_written_on_request():
    (plain,) = records(lineclear("audit", *JAM, "--json"))
    assert plain["confirmed"] is True and "proof" not in plain and "slack" not in plain
    dead, stalled = records(lineclear("audit", *JAM, "--policy", "idle", "--json", "--proof", "p"))
    assert not stalled.keys() & {"confirmed", "proof"}
    assert dead["proof"] == dead["deadlocks"][0]["proof"]
    named = {Path(file) for deadlock in dead["deadlocks"] for file in deadlock["proof"].values()}
    assert named == set(Path("p").iterdir())
    assert "\np cnf " in Path(dead["proof"]["formula"]).read_text()
    Path("file").touch()
    assert lineclear("audit", *JAM, "--proof", "file").exit_code == 2


def test_a_core_that_sat_cannot_confirm_in_time_is_still_dead(monkeypatch):
    monkeypatch.setattr(Oracle, "confirm", partialmethod(Oracle.confirm, budget=0))
    result = lineclear("audit", *JAM, "--json", "--proof", "p")
    assert (result.exit_code, records(result)[0]["confirmed"]) == (1, False)
    assert not any(Path("p").iterdir())


def test_slack_in_the_terminal_and_in_json_is_the_same_for_a_run_and_its_recording():
    run = ("--policy", "deadlock_avoidance", *SMALL, 1, "--slack")
    (played,) = records(lineclear("audit", *run, "--json", "--export", "runs"))
    (again,) = records(lineclear("audit", "runs", "--slack", "--json"))
    slack = played["slack"]
    assert slack == again["slack"] and slack["complete"]
    assert len(slack["trains"]) == played["trains_arrived"] == 7 - len(slack["no_answer"])
    rows = [line.split()[:3] for line in lineclear("audit", "runs", "--slack").stdout.splitlines()]
    assert all([str(t[key]) for key in ("train", "kept", "free")] in rows for t in slack["trains"])
    hurried = lineclear("audit", "runs", "--slack-budget", 0)
    assert hurried.exit_code == 0 and "the budget ran out" in hurried.stdout


def test_what_cannot_be_read_is_named_and_the_rest_is_audited():
    lineclear("audit", "--policy", "idle", *SMALL, "1-2", "--export", "runs")
    good, bad = sorted(Path("runs").iterdir())
    next(bad.rglob("*.pkl")).unlink()
    for folders in (["runs"], [bad, good]):
        result = lineclear("audit", *folders, "--json", "--out", "out")
        assert (result.exit_code, [r["episode"] for r in records(result)]) == (3, [good.name])
        assert bad.name in result.stderr
        assert bad.name in json.loads(Path("out/audit.json").read_text())["gaps"][0]
        assert bad.name in Path("out/audit.html").read_text()
    assert lineclear("audit", bad).exit_code == 2
    assert lineclear("audit", good, "mistyped").exit_code == 2
    lineclear("audit", *JAM, "--export", "runs")
    assert lineclear("audit", "runs").exit_code == 1


def test_a_bad_recording_or_a_lost_map_spoils_no_other_episode_of_a_results_folder():
    lineclear("audit", "--policy", "idle", *SMALL, 1, "--export", "runs")
    scenario = {"file": str(next(Path("runs").rglob("*.pkl")).resolve())}
    config = {"policies": ["idle"], "scenarios": [scenario], "seeds": [1, 2]}
    results = run_tournament(Tournament.of(config), "results", workers=1, report=False)
    with zipfile.ZipFile(path := results.path_of(results.rows[1])) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"recording.npz": b"other bytes"}).items():
            archive.writestr(name, content)
    for saved_map in list(Path().rglob("*.pkl")):
        saved_map.unlink()
    result = lineclear("audit", "results", "--json")
    assert (result.exit_code, [r["seed"] for r in records(result)]) == (3, [1])
    assert "seed 2' was left out" in result.stderr
    assert lineclear("audit", "results", "--export", "again").exit_code == 2
