import random
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from lineclear.planning import place_signals, suggest_signals, verify_capacity
from lineclear.planning.capacity.pictures.geometry import Geometry
from lineclear.planning.capacity.pictures.spacing import scales_for
from lineclear.planning.capacity.pictures.symbols import spread
from tests.planning.capacity.random_cases import SHAPES, random_station
from tests.planning.capacity.sketches import (
    OVERTAKING,
    line,
    post,
    saved,
    signal,
    signalled_loop,
    station_of,
    usage,
)


def texts(path):
    return [each.text for each in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def crossings(station):
    """How often two lines cut each other where there is no junction."""
    network, equipped = station.network, {each.spot.line for each in station.layout.signals}
    geometry = Geometry(network, scales_for(network, (), {}, 1.0), equipped, 0.45, to_scale=False)

    def parts(a, b, c, d):
        turns = ((b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]) for p in (c, d))
        return next(turns) * next(turns) < -1e-9

    strokes = [stroke for outline in geometry.outlines for stroke in pairwise(outline)]
    return sum(
        parts(*one, *other) and parts(*other, *one) for one, other in combinations(strokes, 2)
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_station_is_drawn(tmp_path, shape):
    text = random_station(random.Random(1), shape)
    file, (traffic,) = saved(tmp_path, text, usage("west east,west"))
    verify_capacity(file, traffic).save(tmp_path)
    assert {each.id for each in station_of(text).layout.signals} <= {
        *texts(tmp_path / "station.svg")
    }


def test_the_diagram_says_which_bound_is_missed_and_what_trains_waited_for(tmp_path):
    traffic = usage("west east", "west east", timings="a0 b0, b1 a1 30")
    file, (usage_file,) = saved(tmp_path, signalled_loop(), traffic)
    result = verify_capacity(file, usage_file)
    first = [path.read_bytes() for path in result.save(tmp_path / "out")]
    shown = " ".join(texts(tmp_path / "out" / "time-distance.svg"))
    assert f"{result.bounds[0]['missed_by']:.1f} s over its bound of 30 s" in shown
    assert result.waits
    assert all(wait["for"] in shown for wait in result.waits)
    assert [path.read_bytes() for path in result.save(tmp_path / "out")] == first


def test_old_new_and_suggested_signals_are_told_apart(tmp_path):
    files = saved(tmp_path, signalled_loop(), usage("west east", "west east", **OVERTAKING))
    place_signals(*files).save(tmp_path)
    assert {"old signal", "new signal", "N1", "S1"} <= {*texts(tmp_path / "station.svg")}
    suggest_signals(*files).save(tmp_path)
    assert {"could go, by itself", "best addition"} <= {*texts(tmp_path / "station.svg")}


def test_names_stay_text(tmp_path):
    station = line(signal("&lt;b&gt;$x^$", 500), post("_p&amp;", 900))
    file, (traffic,) = saved(tmp_path, station, usage("west _p& east"))
    verify_capacity(file, traffic).save(tmp_path)
    assert {"<b>$x^$", "_p&"} <= {*texts(tmp_path / "station.svg")}


def test_labels_make_room_for_each_other():
    assert spread([0, 10, 10, 11, 30], 3) == pytest.approx([0, 22 / 3, 31 / 3, 40 / 3, 30])
