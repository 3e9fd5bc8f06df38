from dataclasses import replace
from itertools import pairwise

import pytest

from lineclear.inputs.errors import BugError
from lineclear.planning.capacity.verification import encoding
from lineclear.planning.capacity.verification.replay import replay
from tests.planning.capacity.sketches import (
    CROSSING,
    OVERTAKING,
    balloon,
    detector,
    element,
    line,
    loop,
    post,
    railml,
    signal,
    signalled_loop,
    switch,
    track,
    usage,
    verified,
)


@pytest.mark.parametrize(("length", "verdict"), [(480, "met"), (480.01, "impossible")])
def test_a_train_needs_its_length_and_20_m_to_stand_clear(length, verdict):
    traffic = usage("west east", "east west", length=length, **CROSSING)
    assert verified(signalled_loop(), traffic).verdict == verdict


def test_lengths_that_do_not_add_up_in_binary_still_fit():
    station = loop([detector(750.1), signal("N", 1250.4)], [detector(50), detector(550)])
    assert verified(station, usage("west east", "west east", length=480.3, **OVERTAKING)).finish


@pytest.mark.parametrize(
    ("bound", "verdict"), [(110, "met"), (109.99, "too_slow"), (0, "too_slow")]
)
def test_a_bound_is_kept_up_to_its_value(bound, verdict):
    result = verified(line(), usage("west east", timings=f"a0 a1 {bound}"))
    assert result.verdict == verdict
    assert result.bounds[0]["missed_by"] == pytest.approx(110 - bound)


def test_an_order_that_would_come_about_by_luck_does_not_count():
    """The second train could enter while the first runs, but the way out cannot be held back."""
    apart = railml(track("one", 2000, "west", "east"), track("two", 2000, "north", "south"))
    assert verified(apart, usage("west east", "north south", **CROSSING)).verdict == "impossible"


@pytest.mark.parametrize(
    ("traffic", "reason"),
    [
        (usage("west p1 p2 east"), "no chain of routes takes t1 to west, then p1, then p2"),
        (usage("west west"), "no chain of routes takes t1"),
        (usage("east A west"), "no chain of routes takes t1"),
        (usage("west east", timings="a1 a0"), "a1 must come before a0"),
        (usage("east west", *["west east"] * 2, timings="b0 c0, c0 b0"), "no plan lets t2 and t3"),
    ],
)
def test_impossible_says_why(traffic, reason):
    result = verified(signalled_loop(), traffic)
    assert result.verdict == "impossible"
    assert reason in result.reason
    assert "plan" not in result.to_dict()


def test_no_route_leads_to_a_buffer_stop_or_meets_a_switch_twice():
    assert verified(balloon(), usage("gate gate")).verdict == "impossible"
    station = balloon(detector(550), signal("A", 1450))
    assert verified(station, usage("gate gate", length=880)).verdict == "met"
    assert "own tail" in verified(station, usage("gate gate", length=881)).reason
    siding = railml(
        track("line", 2000, "west", "east", switch("w", 500, "outgoing")),
        track("siding", 500, "w:", None, post("p", 100)),
    )
    assert verified(siding, usage("west p east")).verdict == "impossible"


def test_both_tracks_of_a_diamond_crossing_are_one_section_and_no_train_turns_there():
    ways = [element("connection", id=f"{name}-a", ref=f"{name}-b") for name in "xy"]
    station = railml(
        track("line", 2000, "west", "east", element("crossing", "".join(ways), id="c", pos=1000)),
        track("one", 1000, "south", "x:"),
        track("two", 1000, "north", "y:"),
    )
    visits = verified(station, usage("west east", "south north")).visits
    assert sorted([visits["a0"], visits["b0"]]) == [0, 115]
    assert verified(station, usage("west north")).verdict == "impossible"


def test_a_route_may_pass_a_section_twice():
    """Without detectors on the side track, both switches are in one section."""
    result = verified(loop([detector(800), post("p", 1000), detector(1200)]), usage("west p east"))
    assert result.finish == 120


def test_a_spent_budget_is_unknown_and_has_no_truth_value():
    traffic = usage(*["west east"] * 3, timings="a1 b1 49, b1 c1 49")
    assert verified(signalled_loop(), traffic).verdict == "too_slow"
    for budget in (0, 10_000):
        result = verified(signalled_loop(), traffic, budget)
        assert result.verdict == "unknown"
        assert "visits" not in result.to_dict()
    with pytest.raises(TypeError):
        bool(result.verdict)


def test_a_formula_too_large_for_memory_is_unknown(monkeypatch):
    monkeypatch.setattr(encoding, "_MOST_CLAUSES", 10)
    result = verified(signalled_loop(), usage("west east", "west east"))
    assert (result.verdict, result.reason) == ("unknown", "the search needs more than 10 clauses")


def test_twelve_trains_are_decided_with_little_work():
    letters, lengths = "abcdefghijkl", list(range(100, 112))
    headways = ",".join(f"{a}1 {b}1 20" for a, b in pairwise(letters))
    for timings, verdict in (("", "met"), (headways, "too_slow")):
        traffic = usage(*["west east"] * 12, length=lengths, timings=timings)
        assert verified(signalled_loop(), traffic, 2_000_000).verdict == verdict


def test_the_route_oracles_validator_rejects_a_plan_out_of_order():
    timetable = verified(signalled_loop(), usage("west east", "west east")).timetable
    replay(timetable)
    by_route = sorted(timetable.reservations, key=lambda each: each.route_number)
    with pytest.raises(BugError, match="does not replay"):
        replay(replace(timetable, reservations=by_route))
