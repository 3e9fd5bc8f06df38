import csv
import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from lineclear.cli import main
from tests.planning.timing.files import CASES, line, text_of

LOOP = str(CASES / "passing-loop.yaml")
ALWAYS = {"format", "version", "file", "at", "parameters", "feasible", "complete"}


def timing(*words):
    return CliRunner().invoke(main, ["timing", *map(str, words)], catch_exceptions=False)


def record_of(*words, code=0):
    ran = timing(*words, "--json")
    assert (ran.exit_code, ran.stdout.count("\n")) == (code, 1)
    return json.loads(ran.stdout)


def test_a_region():
    record = record_of(LOOP, "--at", "east=2.5")
    assert record.keys() - ALWAYS == {"region"}
    assert (record["at"], record["parameters"]) == ({"east": "5/2"}, ["J"])
    assert (record["file"], record["region"]) == (LOOP, [["J >= 27/2"]])
    assert "J >= 2*east + 3 and J >= east + 11 and 1 <= east <= 20" in timing(LOOP).stdout


def test_a_timetable():
    record = record_of(LOOP, "--at", "east=7/3", "--at", "J=40/3")
    assert record == record_of(LOOP, "--at", "east=7/3", "J = 40/3")
    assert record["region"] == [[]]
    last = {"node": "W", "arrival": "40/3", "departure": "40/3", "segment": None}
    assert record["timetable"]["down"][-1] == last


def test_an_optimum():
    record = record_of(CASES / "changing-trains.yaml", "--maximise", "change")
    assert record.keys() - ALWAYS == {"value", "attained"}
    assert (record["value"], record["attained"]) == ("8", False)
    assert "not reach it" in timing(CASES / "changing-trains.yaml", "--maximise", "change").stdout
    assert record_of(LOOP, "--maximise", "J")["value"] == "inf"


def test_nothing_feasible_is_a_finding_with_its_conflict():
    record = record_of(LOOP, "--at", "east=1", "J=11", code=1)
    assert (record["feasible"], record["region"], record["timetable"]) == (False, [], None)
    assert record["conflict"]["constraints"] == ["arrival(down, W) <= J"]
    assert "line 20: arrival(two, C) <= 15" in timing(CASES / "too-tight.yaml").stdout


def test_a_spent_budget_is_undecided():
    record = record_of(LOOP, "--budget", "0", code=3)
    assert (record["feasible"], record["complete"], record["region"]) == (None, False, [])
    told = timing(CASES / "corridor-4-6.yaml", "--budget", "1e5")
    assert told.exit_code == 3 and "incomplete" in told.stdout and "J >= " in told.stdout


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("--at eats=1", "did you mean 'east'"),
        ("--at J", "expected NAME=VALUE"),
        ("--at J=soon", "J: should be a number"),
        ("--at J=1 J=2", "given twice"),
        ("--at J=1 --minimise J", "J is fixed"),
        ("--minimise j", "did you mean 'J'"),
        ("--minimise J --maximise east", "not both"),
        ("other.yaml", "give one file"),
    ],
)
def test_bad_options(words, told):
    ran = timing(LOOP, "--json", *words.split())
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert told in ran.stderr


def test_out_holds_the_result_the_table_and_the_page_of_the_last_run_only(tmp_path):
    record = record_of(LOOP, "--at", "east=5/2", "J=20", "--out", tmp_path)
    assert json.loads((tmp_path / "result.json").read_text()) == record
    rows = list(csv.DictReader((tmp_path / "timetable.csv").read_text().splitlines()))
    calls = [call for calls in record["timetable"].values() for call in calls]
    assert [row["arrival"] for row in rows] == [call["arrival"] for call in calls]
    assert "<svg" in (tmp_path / "timing.html").read_text()

    record_of(CASES / "too-tight.yaml", "--out", tmp_path, code=1)
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "timing.html"}
    assert "arrival(one, C) &lt;= 15" in (tmp_path / "timing.html").read_text()


def test_out_spares_files_that_are_not_ours(tmp_path):
    (tmp_path / "timetable.csv").write_text("mine")
    assert timing(LOOP, "--out", tmp_path).exit_code == 2
    assert (tmp_path / "timetable.csv").read_text() == "mine"


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_region_is_drawn_in_any_number_of_parameters(tmp_path, count):
    names = [f"p{number}" for number in range(count)]
    file = tmp_path / "<b>.yaml"
    file.write_text(
        text_of(
            **line(1, *names[1:]),
            parameters={name: {} for name in names},
            trains={"t": {"connection": ["W"]}},
            constraints=["arrival(t, E) < p0"],
        )
    )
    assert timing(file, "--minimise", "p0", "--out", tmp_path / "out").exit_code == 0
    assert set(names) <= {*ElementTree.parse(tmp_path / "out/region.svg").getroot().itertext()}
    assert "<b>" not in (tmp_path / "out/timing.html").read_text()


def test_it_loads_neither_flatland_nor_numba(tmp_path):
    code = (
        "import sys; from lineclear.cli import main\n"
        "main(['timing', *sys.argv[1:]], standalone_mode=False)\n"
        "sys.exit(', '.join({'flatland', 'numba'} & sys.modules.keys()) or 0)"
    )
    command = [sys.executable, "-c", code, LOOP, "--out", tmp_path]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
