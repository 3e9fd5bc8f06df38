"""What users stored with release 47db2a8 opens whole. That release wrote these files."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from lineclear import Oracle, State
from lineclear.cli import main
from lineclear.envs import scenarios_of
from lineclear.evaluation import Recording, judge, load_results, play, write_report
from lineclear.oracle.routes import check_instance, load_instance, save_instance
from lineclear.policies import policy_of

STORED = Path(__file__).with_name("data") / "release-47db2a8"


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))


def lineclear(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def content(path):
    return json.loads(Path(path).read_text())


def table():
    with open("results/episodes.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def keys_in(value, way=()):
    """The way to every key, through dicts and lists."""
    if isinstance(value, dict):
        return {(*way, k) for k in value}.union(*(keys_in(value[k], (*way, k)) for k in value))
    return (
        set().union(*(keys_in(item, way) for item in value)) if isinstance(value, list) else set()
    )


def test_a_state():
    state = State.load("state.json")
    assert state.to_dict() == content("state.json")
    assert len(Oracle().check(state).core) == 3


def test_a_route_instance():
    instance = load_instance("routes.json")
    save_instance(instance, "again.json")
    assert content("again.json") == content("routes.json")
    assert check_instance(instance).status == "live"


def test_a_recording():
    recording = Recording.from_bytes(Path("recording.npz").read_bytes())
    judgement = judge(recording)
    assert (recording.steps, recording.arrived) == (122, 5)
    assert (judgement.dead_at, judgement.core) == (60, (3, 4))


def test_an_agent_plays_as_it_did():
    row, _ = play(scenarios_of("flatland3/0")[0], policy_of("agent.npz"), 3)
    assert (row.score, row.counters) == (pytest.approx(0.528103), {"decisions": 156})


def test_a_training_config():
    assert lineclear("train train.yaml --out run").exit_code == 0
    assert policy_of("run").use.endswith("agent.npz")


def test_results_give_their_rows_recordings_maps_and_report():
    results = load_results("results")
    assert results.missing == 1
    for row, stored in zip(results.rows, table(), strict=True):
        for column in ("policy", "scenario", "seed", "score", "arrived", "outcome", "policy_ms"):
            assert str(getattr(row, column)) == stored[column]
        assert results.recording(row).steps == row.steps
        assert len(results.scenario(row).build(row.seed).agents) == row.trains
    assert "5 of 6 episodes played" in write_report("results", replays=1).read_text("utf-8")


def test_a_tournament_that_was_begun_is_finished_without_mixing_old_rows_in(caplog):
    before = table()
    assert lineclear("run tournament.yaml --out results --workers 1 --no-report").exit_code == 0
    assert "begun under lineclear 0.1.0" in caplog.text
    results = load_results("results")
    assert (len(results.rows), results.missing) == (6, 0)
    assert all(results.header_of(e)["versions"] == results.versions for e in results.fixtures())
    assert list(table()[0])[:15] == list(before[0])[:15]
    assert [row["score"] for row in table()[:3]] == [row["score"] for row in before[:3]]


def test_an_audit_still_has_all_its_keys_and_findings():
    lineclear("audit results --out audit")
    old, new = content("audit.json"), content("audit/audit.json")
    assert keys_in(old) <= keys_in(new)
    assert (new["version"], new["kinds"], new["cells"]) == (1, old["kinds"], old["cells"])
    assert [p["outcomes"] for p in new["policies"]] == [p["outcomes"] for p in old["policies"]]
