"""`lineclear capacity` and `lineclear signals`."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from lineclear.cli import main
from lineclear.planning.capacity import effort
from tests.planning.capacity.sketches import CROSSING, line, saved, signal, signalled_loop, usage

MEET = usage("west east", "east west", **CROSSING)


def lineclear(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("traffic", "options", "verdict", "code"),
    [
        (usage("west east"), [], "met", 0),
        (MEET, [], "impossible", 1),
        (usage("west east", timings="a0 a1 100"), [], "too_slow", 1),
        (usage("west east"), ["--budget", "0"], "unknown", 3),
    ],
    ids=range(4),
)
def test_each_verdict_has_its_exit_code(tmp_path, traffic, options, verdict, code):
    station, usages = saved(tmp_path, line(signal("far", 9, type="distant")), traffic)
    as_json = lineclear("capacity", station, *usages, "--json", *options)
    as_text = lineclear("capacity", station, *usages, *options)
    assert (as_json.exit_code, as_text.exit_code) == (code, code)
    assert json.loads(as_json.stdout)["verdict"] == verdict
    assert as_text.stdout.startswith(f"{verdict}: ")
    assert "far" in as_text.stderr
    assert "far" in json.loads(as_json.stdout)["warnings"][0]


def test_the_folder_gets_the_json_and_no_picture_of_an_older_result(tmp_path):
    station, (run, meet) = saved(tmp_path, line(), usage("west east").replace("#a1", ""), MEET)
    out = tmp_path / "deep" / "out"
    found = json.loads(lineclear("capacity", station, run, "--json", "--out", out, "--pdf").stdout)
    assert (found["visits"], found["finish"]) == ({"a0": 0, "t1.2": 110}, 115)
    assert found["plan"] == [
        {"train": "t1", "entry": "west", "exit": "east", "reserved": 0, "set": 0}
    ]
    assert json.loads((out / "capacity.json").read_text()) == found
    assert (out / "time-distance.pdf").read_bytes().startswith(b"%PDF")
    lineclear("capacity", station, meet, "--out", out)
    assert {each.name for each in out.iterdir()} == {"capacity.json", "station.svg"}


def test_signals_writes_a_station_that_capacity_accepts_and_never_over_its_input(tmp_path):
    station, (meet,) = saved(tmp_path, signalled_loop(), MEET)
    found = json.loads(lineclear("signals", station, meet, "--json", "--out", tmp_path).stdout)
    assert (found["verdict"], found["least"]) == ("met", True)
    assert [list(each) for each in found["signals"]] == [["id", "track", "pos", "dir"]]
    assert "suggestions" not in found
    written = tmp_path / "station.railml"
    content = written.read_bytes()
    assert lineclear("capacity", written, meet).exit_code == 0
    refused = lineclear("signals", written, meet, "--out", tmp_path)
    assert (refused.exit_code, written.read_bytes()) == (2, content)
    assert "would overwrite" in refused.stderr


@pytest.mark.parametrize("command", ["capacity", "signals"])
def test_bad_input_exits_with_2_and_names_the_file(tmp_path, command):
    station, (traffic,) = saved(tmp_path, line(), usage("west north"))
    for words, cause in (
        ([station, traffic], "u0.usage, line 4: unknown place 'north'"),
        ([tmp_path / "gone", traffic], "gone: no such file"),
        ([station, traffic, "--out", station], "in.railml is a file"),
    ):
        result = lineclear(command, *words, "--json")
        assert (result.exit_code, result.stdout) == (2, "")
        assert cause in result.stderr


def test_a_long_search_shows_progress_on_stderr_only(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "_WORK_BETWEEN_REPORTS", 100)
    station, usages = saved(tmp_path, signalled_loop(), MEET)
    result = lineclear("signals", station, *usages, "--json")
    assert "of the budget spent" in result.stderr
    assert json.loads(result.stdout)["verdict"] == "met"


def test_neither_command_loads_a_heavy_library(tmp_path):
    station, usages = saved(tmp_path, signalled_loop(), MEET)
    code = (
        "import sys; from lineclear.cli import main\n"
        "for name in ('capacity', 'signals'): main([name, *sys.argv[1:]], standalone_mode=False)\n"
        "heavy = {'flatland', 'matplotlib', 'numba', 'numpy', 'scipy', 'z3'}\n"
        "sys.exit(', '.join(heavy & sys.modules.keys()) or 0)"
    )
    subprocess.run([sys.executable, "-c", code, station, *usages], check=True, capture_output=True)
