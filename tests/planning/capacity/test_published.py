"""The cases with answers, among them four Norwegian stations."""

import json
import re

import pytest

from lineclear.planning import place_signals, verify_capacity
from lineclear.planning.capacity.files.stations import load_station
from tests.planning.capacity.test_pictures import crossings


@pytest.fixture
def folder(outside_data):
    return outside_data / "signals"


@pytest.fixture
def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def test_verdicts_and_times(folder, expected, tmp_path):
    for case in expected["capacity"]:
        station, usage = folder / case["station"], folder / case["usage"]
        result = verify_capacity(station, usage, case.get("routes") and folder / case["routes"])
        assert result.verdict == case["verdict"], case
        exits = sorted(time for name, time in result.visits.items() if name.endswith("_out"))
        found = {"visits": result.visits, "finish": result.finish, "sorted_exit_times": exits}
        for key in found.keys() & case.keys():
            assert found[key] == pytest.approx(case[key], abs=expected["tolerance_s"]), case
        if "fastest" in case:
            first, last = result.visits
            for margin, verdict in ((0.02, "met"), (-0.02, "too_slow")):
                bound = f"\ntiming {first} {last} {case['fastest'] + margin}"
                (tmp_path / "u").write_text(re.sub("timing.*", "", usage.read_text()) + bound)
                assert verify_capacity(station, tmp_path / "u").verdict == verdict, case


def test_signal_counts(folder, expected):
    for case in expected["signals"]:
        result = place_signals(folder / case["station"], [folder / each for each in case["usages"]])
        assert result.verdict == case["verdict"], case
        if "signals" in case:
            assert (len(result.signals), result.least) == (case["signals"], case["least"]), case
        assert len(result.signals) <= case.get("signals_at_most", len(result.signals)), case


@pytest.mark.parametrize("name", ["kolbotn", "eidsvoll", "holmlia", "arna"])
def test_no_tracks_of_a_real_station_cross_in_its_schematic(folder, name):
    assert crossings(load_station(folder / "outside" / name / "station.railml")) == 0
