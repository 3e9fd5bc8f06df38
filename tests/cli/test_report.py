import re

import pytest
from click.testing import CliRunner

from lineclear.cli import main
from lineclear.inputs.phrases import printable
from tests.evaluation.report.made_up import AWKWARD_NAMES, dead, failed, row, stored, tournament


def report(folder, *options, charset="utf-8"):
    return CliRunner(charset).invoke(main, ["report", str(folder), *options])


def lines_of(result):
    assert result.exit_code == 0, result.output
    return [" ".join(line.split()) for line in result.output.splitlines()]


def test_it_shows_who_deadlocked_the_railway_and_when(tmp_path):
    rows = [dead("rash", "flatland3/0", 1, at=62), failed("rash", "flatland3/0", 2)]
    rows += [row("careful", "flatland3/0", seed, 1, outcome="complete") for seed in (1, 2)]
    lines = lines_of(report(stored(tmp_path, rows)))
    assert "1 careful 100.0 [15.8, 100.0] 1.000 [0.158, 1.000] 0 0" in lines
    assert any(re.fullmatch(r"2 rash 10.0 \[.*\] 0.300 \[.*\] 1\? 0", line) for line in lines)
    assert any(re.fullmatch(r"careful rash \+90.0 \[.*\] too few seeds", line) for line in lines)
    assert "rash flatland3/0 1 62 3 and 4" in lines
    assert lines[-1] == f"Report: {tmp_path / 'report.html'}"


def test_a_crowded_leaderboard_fits_80_columns_without_cutting_a_figure(tmp_path):
    names = [f"lookahead/horizon={n}/margin=3/patience=100" for n in range(19)]
    result = report(stored(tmp_path, tournament([*names, "idle"], ["x" * 90, "y"], 3)))
    lines = result.output.splitlines()[:-1]
    assert max(map(len, lines)) <= 80
    assert all(line == line.rstrip() for line in lines)
    assert len(re.findall(r"\d\.\d{3} \[\d\.\d{3}, \d\.\d{3}\]", result.output)) == 20
    assert len(re.findall(r"\d\.\d +\[-?[\d.]+, [\d.]+\]", result.output)) == 39


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_names_stay_text(tmp_path, name):
    result = report(stored(tmp_path, [dead(name, name)], name))
    assert result.output.startswith(f"{printable(name)}: 1 policy")
    assert "\x1b" not in result.output
    assert result.output.count(printable(name).split()[0][:8]) >= 4


def test_a_pipe_that_takes_only_ascii_still_gets_the_table(tmp_path):
    result = report(stored(tmp_path, [row("Zürich")]), charset="ascii")
    assert any("Z\\xfcrich" in line and "50.0" in line for line in lines_of(result))


def test_ranking_by_score(tmp_path):
    folder = stored(
        tmp_path, [row("busy", arrived=0.2, score=0.7), row("idle", arrived=0, score=0.8)]
    )
    assert lines_of(report(folder))[4].startswith("1 busy (!)")
    assert lines_of(report(folder, "--rank-by", "Score"))[4].startswith("1 idle")
    assert "Ranked by score" in (folder / "report.html").read_text()


def test_a_run_stopped_before_its_first_episode(tmp_path):
    lines = lines_of(report(stored(tmp_path, [], unplayed=[row("a"), row("b")])))
    assert "Unfinished: 0 of 2 episodes played. Run again to finish." in lines


def test_another_folder_is_refused_and_left_alone(tmp_path):
    result = report(tmp_path)
    assert result.exit_code == 2
    assert "not a results folder" in result.stderr
    assert not list(tmp_path.iterdir())
