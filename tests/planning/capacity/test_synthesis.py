import math
import re
from itertools import combinations
from xml.etree import ElementTree

import pytest

from lineclear import InputError
from lineclear.planning import place_signals, suggest_signals, verify_capacity
from lineclear.planning.capacity.synthesis.powell import powell
from lineclear.planning.capacity.synthesis.stretches import stretches_of
from tests.planning.capacity.sketches import (
    CROSSING,
    OVERTAKING,
    balloon,
    detector,
    line,
    loop,
    post,
    railml,
    saved,
    signal,
    signalled_loop,
    station_of,
    switch,
    track,
    usage,
)

MEET = usage("west east", "east west", **CROSSING)
PASS_EAST = usage("west east", "west east", **OVERTAKING)
PASS_WEST = usage("east west", "east west", **OVERTAKING)


def headway(seconds):
    return usage(*["west east"] * 3, timings=f"a1 b1 {seconds}, b1 c1 {seconds}")


def verdicts_on(folder, text, usages):
    (folder / "new.railml").write_bytes(text)
    return {verify_capacity(folder / "new.railml", each).verdict for each in usages}


@pytest.mark.parametrize(
    ("station", "traffic", "count"),
    [
        (loop(), [usage("west east", "east west")], 0),
        (loop(), [MEET], 1),
        (signalled_loop(), [MEET, PASS_EAST], 1),
        (loop(), [MEET, PASS_EAST, PASS_WEST], 2),
        (line(), [usage("west east", "west east", timings="a0 b0, b0 a1")], 2),
        (balloon(), [usage("gate gate")], 1),
    ],
    ids=range(6),
)
def test_each_train_that_must_wait_gets_a_signal_and_no_more(tmp_path, station, traffic, count):
    file, usages = saved(tmp_path, station, *traffic)
    result = place_signals(file, usages)
    assert (result.verdict, len(result.signals), result.least) == ("met", count, True)
    assert verdicts_on(tmp_path, result.railml, usages) == {"met"}
    at_signals = {(each["track"], each["pos"]) for each in result.signals}
    assert at_signals <= {(each["track"], each["pos"]) for each in result.detectors}
    for each in result.detectors:
        if (each["track"], each["pos"]) not in at_signals:
            without = re.sub(f'<trainDetector id="{each["id"]}".*?>', "", result.railml.decode())
            assert verdicts_on(tmp_path, without.encode(), usages) != {"met"}


def test_no_signal_is_kept_for_a_section_that_one_route_may_pass_twice(tmp_path):
    switches = switch("w1", 700, "outgoing"), switch("w2", 780, "incoming")
    station = railml(
        track("main", 2000, "west", "east", *switches),
        track("detour", 900, "w1:", "w2:", post("p", 400)),
    )
    result = place_signals(*saved(tmp_path, station, usage("west p:30 east")))
    assert (result.verdict, result.signals) == ("met", [])


def test_signals_are_added_for_a_bound_and_keep_their_distances(tmp_path):
    result = place_signals(*saved(tmp_path, loop(), headway(42)))
    assert (result.verdict, result.least) == ("met", False)
    assert len(result.signals) <= 3
    allowed = {"main": [(20, 677), (750, 1250), (1323, 1980)], "side": [(50, 550)]}
    for each in (*result.signals, *result.detectors):
        assert any(low <= each["pos"] <= high for low, high in allowed[each["track"]])
    for one, other in combinations(result.signals, 2):
        assert one["track"] != other["track"] or abs(one["pos"] - other["pos"]) >= 20


def test_too_long_a_train_is_impossible_and_too_tight_a_bound_is_unknown(tmp_path):
    long = usage("west east", "east west", length=481, **CROSSING)
    file, usages = saved(tmp_path, loop(), long, usage("west east", timings="a0 a1 109"))
    results = [place_signals(file, each) for each in usages]
    assert [(r.verdict, r.least, r.railml) for r in results] == [
        ("impossible", False, None),
        ("unknown", False, None),
    ]
    assert place_signals(file, usages[0], budget=100).verdict == "unknown"


def test_a_switchs_clearance_reaches_on_beyond_the_next_switch():
    switches = switch("a", 500, "outgoing"), switch("b", 510, "incoming")
    network = station_of(
        railml(
            track("main", 1000, "west", "east", *switches),
            track("out", 60, "a:", "north"),
            track("in", 300, "south", "b:"),
        )
    ).network
    found = {
        tuple(sorted(network.position(network.spot(line, offset))[:2] for offset in stretch))
        for line, stretch in stretches_of(network).items()
    }
    ends = [("main", 20, 460), ("main", 550, 980), ("in", 20, 250)]
    assert found == {((name, low), (name, high)) for name, low, high in ends}


def test_a_signal_on_a_track_that_runs_backwards_faces_the_right_way(tmp_path):
    station = railml(
        track("main", 1000, "west", "j:a", switch("w1", 700, "outgoing")),
        track("rest", 1000, "east", "j:b", switch("w2", 700, "outgoing")),
        track("side", 100, "w2:", "w1:"),
    )
    result = place_signals(
        *saved(tmp_path, station, usage(*["west east"] * 2, length=480, **OVERTAKING))
    )
    assert result.signals == [{"id": "S1", "track": "rest", "pos": 750, "dir": "down"}]


@pytest.mark.parametrize("prefix", ["", "r:"])
def test_the_new_file_keeps_all_but_the_main_signals_and_detectors(tmp_path, prefix):
    old = signal("S1", 500), detector(500), signal("far", 100, type="distant"), post("Sør", 900)
    text = loop(old).replace("<tracks>", '<note ref="S1">a &amp; b</note>\n<tracks>')
    if prefix:
        text = text.replace("<", "<r:").replace("<r:/", "</r:").replace("xmlns=", "xmlns:r=")
    text = f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- mine -->\n{text}'
    file, usages = saved(tmp_path, "", PASS_EAST, PASS_WEST)
    file.write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    result = place_signals(file, usages)

    def rest(content):
        new = ("signal", "trainDetector", "signals", "trainDetectionElements", "ocsElements")
        elements = (
            (e.tag, e.attrib, (e.text or "").strip()) for e in ElementTree.XML(content).iter()
        )
        return [e for e in elements if e[0].split("}")[1] not in new or e[1].get("id") == "far"]

    assert rest(result.railml) == rest(file.read_bytes())
    assert b"<!-- mine -->\r\n" in result.railml
    assert [each["id"] for each in result.signals] == ["S2", "S3"]
    assert b"d500" not in result.railml
    assert "1 reference to the old layout, in note" in result.warnings[-1]


def test_a_visit_to_a_signal_that_is_replaced_is_refused(tmp_path):
    file, usages = saved(tmp_path, signalled_loop(), usage("west N1:30 east"))
    with pytest.raises(InputError, match="'N1' is one of the signals and detectors that are to be"):
        place_signals(file, usages)
    removals = [
        s["id"] for s in suggest_signals(file, usages).suggestions if s["action"] == "remove"
    ]
    assert "A" in removals
    assert "N1" not in removals


def changed(text, suggestion):
    text = re.sub(f'<signal id="{suggestion["id"]}".*?>', "", text)
    if suggestion["action"] == "remove":
        return text
    new = signal(suggestion["id"], suggestion["pos"], suggestion["dir"])
    return re.sub(
        f'(<track id="{suggestion["track"]}">.*?<signals>)', rf"\1{new}", text, flags=re.S
    )


def test_each_suggestion_gives_its_cost_when_it_is_made(tmp_path):
    text = signalled_loop().replace("</signals>", f"</signals>{detector(750)}{detector(1500)}", 1)
    file, usages = saved(tmp_path, text, headway(55))
    result = suggest_signals(file, usages)
    assert result.railml == file.read_bytes()
    assert {each["action"] for each in result.suggestions} == {"remove", "move", "add"}
    before = verify_capacity(file, usages[0]).timetable.cost
    for each in result.suggestions:
        file.write_text(changed(text, each))
        after = verify_capacity(file, usages[0])
        assert after.verdict == "met"
        assert [each["before"], each["after"]] == pytest.approx(
            [before, after.timetable.cost], abs=1e-5
        )
        assert each["action"] == "remove" or each["after"] < before


def test_an_addition_can_make_a_scenario_possible(tmp_path):
    station = loop([detector(750), detector(1250)], [detector(50), detector(550)])
    result = suggest_signals(*saved(tmp_path, station, PASS_EAST))
    (addition,) = result.suggestions
    assert (result.verdict, addition["action"], addition["before"]) == ("impossible", "add", None)
    assert addition["after"] > 0


def test_powell_follows_a_slanted_valley_and_leaves_a_plateau():
    def valley(point):
        x, y = point
        return 1 + 100 * (x - y) ** 2 + (x + y - 1.4) ** 2

    assert powell(valley, [0.1, 0.1], 1e-5) == pytest.approx([0.7, 0.7], abs=0.01)

    def cliffs(point):
        return math.inf if point[0] > 0.9 else 2 if point[0] < 0.6 else 1 + abs(point[0] - 0.8)

    assert powell(cliffs, [0.1], 1e-5) == pytest.approx([0.8], abs=1e-4)
