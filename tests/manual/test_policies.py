"""Run the examples of docs/policies.md as they are printed."""

import csv
import shlex
from importlib.metadata import entry_points
from pathlib import Path

import pytest
from click.testing import CliRunner
from flatland.evaluators.trajectory_evaluator import TrajectoryEvaluator
from flatland.trajectories.trajectories import Trajectory

from lineclear.cli import main
from tests import manual

FLATLAND = "flatland-trajectory-generate-from-policy"


def example(containing):
    return manual.example("docs/policies.md", containing)


def test_the_example_policy_plays_in_a_tournament(tmp_path):
    (tmp_path / "one_by_one.py").write_text(example("class OneByOne"))
    (tmp_path / "mine.yaml").write_text(example("name: mine"))
    arguments = ["run", str(tmp_path / "mine.yaml"), "--out", str(tmp_path / "out"), "--workers=1"]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    with (tmp_path / "out" / "episodes.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["policy"] for row in rows} == {"OneByOne", "all at once"}
    for row in rows:
        assert float(row["arrived"]) > 0
        assert row["outcome"] != "dead"
        assert int(row["count_departures"]) > 0


@pytest.mark.parametrize(
    "policy",
    [
        *(f"lineclear.policies.{name}" for name in ("Idle", "Random", "ShortestPath")),
        *(f"lineclear.policies.{name}" for name in ("DeadlockAvoidance", "Lookahead")),
        "shielded.make",
    ],
)
def test_flatlands_own_command_runs_our_policies_and_replays_them(policy, tmp_path, monkeypatch):
    (tmp_path / "shielded.py").write_text(example("def make()"))
    (tmp_path / "episodes").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    line = example(FLATLAND).replace("lineclear.policies.Lookahead", policy)
    arguments = shlex.split(line.partition(FLATLAND)[2].replace("\\\n", " "))
    command = entry_points(group="console_scripts")[FLATLAND].load()
    result = CliRunner().invoke(command, [*arguments, "--ep-id", "one"], catch_exceptions=False)
    assert result.exit_code == 0, result.output

    trajectory = Trajectory.load_existing(Path("episodes"), "one")
    arrived = trajectory.trains_arrived_lookup()["success_rate"]
    if policy.endswith("Lookahead"):
        TrajectoryEvaluator(trajectory).evaluate()
    assert (arrived == 0) if policy.endswith("Idle") else (arrived > 0 or "Random" in policy)
