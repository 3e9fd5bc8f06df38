import codecs

import pytest

from lineclear import InputError
from lineclear.planning import verify_capacity
from lineclear.planning.capacity.station import derived_routes
from tests.planning.capacity.sketches import (
    element,
    limit,
    line,
    loop,
    post,
    saved,
    scenario_of,
    signal,
    signalled_loop,
    station_of,
    usage,
    verified,
)

RUN = usage("west east")

INFRASTRUCTURE = """
boundary west   boundary east
node west-n1(enter a)                                   linear n1-n2 780
node n2-n3(sight S 120)                                 linear n3-n4 120
node n4-n5(signal S)                                    linear n5-n6 10
node n6-n7(exit a, enter b)                             switch w left n7-(l1 90, r1 90)
node l1-l2(exit b, enter c)  node r1-r2(exit b)         linear l2-n8 1000
node n8-east(exit c)
"""
ROUTES = """
modelentry in from west { exit S length 900 sections [a] switches [] contains [] }
modelexit out to beyond {
  entry S entrysection b length 2100 sections [b, c] switches [w left] contains []
  release { length 100 trigger b resources [b, w] }
  release { length 2000 trigger c resources [c] }
}
"""


def in_text_format(folder, traffic, infrastructure=INFRASTRUCTURE, routes=ROUTES):
    station, (usage_file, routes_file) = saved(folder, infrastructure, traffic, routes)
    return verify_capacity(station, usage_file, routes_file)


def test_the_text_format_takes_lengths_and_sight_from_the_graph(tmp_path):
    result = in_text_format(tmp_path, usage("west l1 beyond"))
    assert result.visits["a2"] == pytest.approx(110 + (20 - 200**0.5) ** 2 / 20, abs=1e-3)
    assert [(each["entry"], each["set"]) for each in result.plan] == [("west", 0), ("S", 5)]
    assert result.warnings == []


def test_in_the_text_format_a_section_may_end_beyond_the_signal(tmp_path):
    result = in_text_format(tmp_path, usage("west beyond", "west beyond"))
    assert result.visits["b0"] == pytest.approx(result.timetable.drivers[0].time_at(1010), abs=1e-3)


def test_overlaps_are_ignored_with_a_warning(tmp_path):
    overlap = "overlap o1 { sections [b] switches [w left] timeout 60 } swinging contains [] }"
    routes = ROUTES.replace("contains [] }", overlap)
    result = in_text_format(tmp_path, usage("west beyond"), routes=routes)
    assert result.verdict == "met"
    assert "overlap" in result.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("linear n1-n2", "linear n1-n99", r"in.railml, line 3: no node has the side 'n99'"),
        ("linear n1-n2", "linear n1-n4", "'n4' is connected twice"),
        ("r1 90)", "r1 90, n8 5)", "switch 'w' has 3 branches"),
        ("[w left]", "[w right]", "route 'out': its switches do not lead it to 'beyond'"),
        ("[w left]", "[]", "gives no position for the switch 'w'"),
        ("exit S", "exit T", r"u1.usage, line 2: unknown signal 'T'"),
        ("sections [a]", "sections [z]", "unknown section 'z'"),
    ],
)
def test_faults_in_the_text_format_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        in_text_format(tmp_path, RUN, INFRASTRUCTURE.replace(old, new), ROUTES.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('ref="w1-b"', 'ref="nowhere"', r"station.railml, line \d+: connection 'w1-a': its ref"),
        ('ref="w1-a"', 'ref="w2-a"', "connection 'w1-a': it names 'w1-b', but that names 'w2-a'"),
        ('<switch id="w1"', '<switch type="threeWaySwitch" id="w1"', "switch 'w1': three-way"),
        ('course="left"/>', '/><connection id="x" ref="y"/>', "switch 'w1': three-way"),
        ('<switch id="w1"', '<switch type="doubleSwitchCrossing" id="w1"', "switch 'w1': slips"),
        ('"outgoing"', '"unknown"', "switch 'w1': its orientation must be"),
        ('pos="500"', 'pos="500,5"', "signal 'A': pos must be a number"),
        ('pos="500"', 'pos="nan"', "signal 'A': pos must be a number"),
        ('pos="500"', 'pos="2600"', "signal 'A': pos 2600 is outside track 'main'"),
        ('pos="500"', "", "signal 'A': it has no pos"),
        ('id="B"', 'id="A"', "signal 'A': another signal has the same id"),
        ('id="side"', 'id="main"', "track 'main': another track has the same id"),
        ("</railml>", "", "not valid XML"),
        ("<railml ", '<railml version="3.1" ', "railML 3"),
        ("<railml", '<!DOCTYPE r [<!ENTITY a "b">]><railml', "declares entities"),
        ("<tracks>", "<tracks>" + "<a>" * 200, "nested over the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_in_railml_are_named(old, new, message):
    assert old in signalled_loop()
    with pytest.raises(InputError, match=message):
        station_of(signalled_loop().replace(old, new))


def test_signals_that_do_not_count_are_warned_of():
    others = signal("far", 500, type="distant"), signal("either", 900, "both")
    station = station_of(line(*others, signal("A", 1200, "UP", type="Main")))
    assert [each.id for each in station.layout.signals] == ["A"]
    assert "2 signals (far and either)" in station.warnings[0]


@pytest.mark.parametrize(("profile", "time", "warned"), [("slow", 205, 0), ("gone", 110, 1)])
def test_a_limit_is_the_least_of_vmax_and_its_profile(profile, time, warned):
    speeds = element("speeds", element("speed", vMax=90) + element("speed", vMax=36))
    profiles = element("infraAttrGroups", element("infraAttributes", speeds, id="slow"))
    change = element("speedChange", pos=0, dir="up", vMax=200, profileRef=profile)
    result = verified(line(change).replace("<tracks>", profiles + "<tracks>"), RUN)
    assert (result.visits["a1"], len(result.warnings)) == (time, warned)


def prefixed(text):
    return text.replace("<", "<r:").replace("<r:/", "</r:").replace("xmlns=", "xmlns:r=")


def declared(encoding):
    return lambda text: f'<?xml version="1.0" encoding="{encoding}"?>\n{text}'


@pytest.mark.parametrize(
    "resaved",
    [
        lambda text: codecs.BOM_UTF8 + b"\r\n\r\n" + declared("UTF-8")(text).encode(),
        lambda text: declared("UTF-8")(text).replace("\n", "\r\n").encode("utf-16"),
        lambda text: declared("ISO-8859-15")(text).encode("iso-8859-15"),
        lambda text: declared("ISO-8859-1")(text).encode(),
        lambda text: text.encode("cp1252"),
        lambda text: prefixed(text).encode(),
        lambda text: text[text.index("<infra") : text.index("</railml>")].encode(),
        lambda text: text.replace("<track id", "<track name").encode(),
        lambda text: text.replace('<trackBegin pos="0"', "<trackBegin").encode(),
        lambda text: text.replace("trainDetector", "trackCircuitBorder").encode(),
    ],
)
def test_railml_as_people_save_it_gives_the_same_result(tmp_path, resaved):
    text = loop([signal("A", 500), limit(0, 15)], [post("Sør", 300)])
    station, (traffic,) = saved(tmp_path, text, usage("west Sør:30 east"))
    clean = verify_capacity(station, traffic).to_dict()
    station.write_bytes(resaved(text))
    assert verify_capacity(station, traffic).to_dict() == clean


def test_a_usage_has_free_layout_any_order_and_any_letter_case():
    station = station_of(line(element("stopPost", id="p", name="Town hall", pos=900)))
    text = """TIMING #out t1.1 /* none
    */ timing t1.1 OUT 1e3 movement V{visit[WEST]visit["Town hall",p]wait 5 visit#out[east]}// end
    Vehicle v maxspeed 20 brake .5 length 100. accel 1"""
    scenario = scenario_of(text, station)
    ((_, vehicle, visits),) = scenario.movements
    assert vehicle == (100, 1, 0.5, 20)
    assert visits == (("t1.1", {"west"}, None), ("t1.2", {"p"}, 5), ("out", {"east"}, None))
    assert scenario.timings == (((0, 2), (0, 0), None), ((0, 0), (0, 2), 1000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (usage("west easst"), "traffic.usage, line 4: unknown place 'easst'.*did you mean 'east'"),
        (usage("west p1"), "first and last visits are to open ends, and 'p1' is none"),
        (usage("west east west"), "'east' is an open end"),
        (usage("west"), "needs two visits"),
        (RUN.replace("movement a", "movement z"), "line 2: unknown vehicle 'z'"),
        (RUN + "timing a0 b7", "line 6: unknown visit 'b7'"),
        (RUN + "timing a0 a1 -5", "the bound must be from 0"),
        (RUN + RUN, "the vehicle 'a' is given twice"),
        (RUN.replace("#a1", "#a0"), "two visits are named 'a0'"),
        (RUN.replace("accel 1", "accel 0"), "accel must be from 0.001"),
        (RUN.replace("accel 1", "accel 1,5"), "decimal point"),
        (RUN.replace("length 100", "length nan"), "expected a number for length"),
        (RUN.replace("brake 1", ""), "expected 'brake'"),
        (RUN.replace("[east]", "[]"), "at least one place"),
        (RUN.replace("}", ""), "but the file ends"),
        (RUN + "/* open", "never closed"),
        ("// nothing", "the file is empty"),
        (RUN.split("\n")[0], "no movement"),
        (RUN + "movement a { visit [west] visit [east] }" * 40, "over the limit of 40 trains"),
    ],
    ids=lambda text: text[-24:],
)
def test_faults_in_a_usage_are_named(text, message):
    with pytest.raises(InputError, match=message):
        scenario_of(text, station_of(signalled_loop()))


def test_files_in_the_wrong_order_or_over_a_limit_are_refused(tmp_path, monkeypatch):
    station, (traffic,) = saved(tmp_path, signalled_loop(), RUN)
    with pytest.raises(InputError, match="give the station first"):
        verify_capacity(traffic, station)
    with pytest.raises(InputError, match="leave out --routes"):
        verify_capacity(station, traffic, traffic)
    monkeypatch.setattr(derived_routes, "MOST_ROUTES", 2)
    with pytest.raises(InputError, match=r"in\.railml: .* more routes than the limit"):
        verify_capacity(station, traffic)
