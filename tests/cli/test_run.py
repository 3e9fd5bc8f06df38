import csv
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from lineclear.cli import main
from lineclear.cli.options import folder_name

ROOT = Path(__file__).parents[2]


@pytest.fixture
def lineclear(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


def table(folder):
    with Path(folder, "episodes.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_starter_runs_and_shows_who_drove_the_railway_into_deadlock(lineclear):
    assert "lineclear run mine/tournament.yaml" in lineclear("init", "mine").stdout
    result = lineclear("run", "mine/tournament.yaml", "--workers", "1")
    assert result.exit_code == 0
    rows = table("results/tournament")
    assert len(rows) == 5 * 2 * 6
    assert any(row["policy"] == "mine" and float(row["arrived"]) > 0 for row in rows)
    dead = [row for row in rows if row["outcome"] == "dead"]
    assert "lookahead" not in {row["policy"] for row in dead}
    first = min(dead, key=lambda row: int(row["dead_at"]))
    shown = r"\s+".join(first[column] for column in ("policy", "scenario", "seed", "dead_at"))
    assert re.search(shown, result.stdout)
    assert "60/60" in result.stderr
    assert Path("results/tournament/report.html").exists()


def test_init_overwrites_nothing(lineclear):
    Path("my_policy.py").write_text("mine")
    assert lineclear("init", "first.yml").exit_code == 0
    Path("first.yml").write_text("edited")
    again = lineclear("init", "first.yml")
    assert (again.exit_code, "exists already" in again.stderr) == (2, True)
    assert [Path(name).read_text() for name in ("my_policy.py", "first.yml")] == ["mine", "edited"]


def test_init_works_from_a_wheel(tmp_path):
    """The wheel is unpacked in front of the checkout, since installing would need a network."""
    builders = pytest.importorskip("hatchling.builders.wheel")
    [wheel] = builders.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    code = "import lineclear.cli as cli; print(cli.__file__); cli.main(['init'])"
    environment = os.environ | {"PYTHONPATH": str(site)}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert printed.startswith(bytes(site))
    assert "my_policy:MyPolicy" in (tmp_path / "tournament.yaml").read_text()
    assert "class MyPolicy" in (tmp_path / "my_policy.py").read_text()
    assert (site / "lineclear" / "py.typed").exists()


def test_an_undecided_episode_is_shown_as_unknown_and_exits_with_3(lineclear):
    Path("c.yaml").write_text("scenarios: flatland3/1\npolicies: random\noracle_budget: 0")
    assert lineclear("run", "c.yaml", "--workers", "1", "--no-report").exit_code == 3
    assert [(row["outcome"], row["dead_at"]) for row in table("results/c")] == [("unknown", "")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bad.yaml"], "bad.yaml, line 2: policies[0]: unknown policy 'idel'; did you mean"),
        (["god.yaml"], "god.yaml: no such file; did you mean 'good.yaml'?"),
        (["."], ".: cannot be read"),
        (["good.yaml", "--out", "bad.yaml"], "bad.yaml: a file, where the results need a folder"),
        (["map.yaml"], "map.pkl: not a pickle"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(lineclear, arguments, message):
    Path("bad.yaml").write_text("scenarios: [flatland3/0]\npolicies: [idel]")
    Path("good.yaml").write_text("scenarios: [flatland3/0]\npolicies: [idle]")
    Path("map.yaml").write_text("scenarios: [map.pkl]\npolicies: [idle]")
    Path("map.pkl").write_text("text")
    result = lineclear("run", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    [line] = result.stderr.splitlines()
    assert message in line
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("name", "folder"),
    [("../../up", "up"), ("/a b/c", "a-b-c"), ("Zürich", "Zürich"), ("..", "tournament")],
)
def test_a_name_cannot_leave_the_results_folder(name, folder):
    assert folder_name(name) == folder


def test_help_loads_neither_flatland_nor_numba():
    command = [sys.executable, "-X", "importtime", "-m", "lineclear", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "run" in finished.stdout
    assert "click" in finished.stderr
    assert not re.search("flatland|numba", finished.stderr)


def test_fresh_plays_again_and_no_table_of_an_earlier_run_is_left(lineclear):
    Path("dial.py").write_text(
        "class Dial:\n"
        "    def act_many(self, handles, observations):\n"
        "        return dict.fromkeys(handles, int(open('setting').read()))\n"
    )
    Path("t.yaml").write_text("{scenarios: [flatland3/0], policies: [dial:Dial, shortest_path]}")
    Path("setting").write_text("0")
    lineclear("run", "t.yaml", "--workers=1")
    Path("results/t/report/notes.md").write_text("mine")
    Path("setting").write_text("2")
    lineclear("run", "t.yaml", "--workers=1", "--no-report")
    assert table("results/t")[0]["outcome"] == "stalled"
    assert os.listdir("results/t/report") == ["notes.md"]
    lineclear("run", "t.yaml", "--workers=1", "--no-report", "--fresh")
    assert table("results/t")[0]["outcome"] == "dead"
