"""Each rule of the model by itself, against times worked out in closed form.

Unless a test says otherwise, a train is 100 m long, speeds up and brakes at 1 m/s², and goes at
20 m/s. It needs 200 m and 20 s for either, so 2000 m take it 110 s.
"""

import math
import random
from itertools import pairwise

import numpy as np
import pytest

from lineclear.planning.capacity.simulation.driver import run_alone
from tests.planning.capacity.exhaustive import all_plans, timed
from tests.planning.capacity.random_cases import SHAPES, random_station, random_usage
from tests.planning.capacity.sketches import (
    balloon,
    detector,
    limit,
    line,
    loop,
    post,
    railml,
    scenario_of,
    signal,
    signalled_loop,
    station_of,
    track,
    usage,
    verified,
)


def near(seconds):
    return pytest.approx(seconds, abs=1e-3)


def running_time(station, visits="west east"):
    *times, last = verified(station, usage(visits)).visits.values()
    return last - times[0]


def lost_to_a_signal(sight):
    """It brakes until it sees the signal, 20 m beyond the end of its authority."""
    speed = math.sqrt(2 * (sight - 20))
    return max(0, 20 - speed) ** 2 / 20


@pytest.mark.parametrize("seed", range(25))
def test_a_run_with_a_stop_takes_the_time_of_the_closed_form(seed):
    rng = random.Random(seed)
    a, b, top = rng.uniform(0.2, 1.5), rng.uniform(0.2, 1.5), rng.uniform(5, 60)
    first, second, length = (rng.uniform(30, 3000) for _ in range(3))
    peak = min(top, math.sqrt(2 * first * a * b / (a + b)))
    to_stop = first / peak + peak / (2 * a) + peak / (2 * b)

    def from_rest(way):
        return math.sqrt(2 * way / a) if way < top**2 / (2 * a) else way / top + top / (2 * a)

    figures = f"accel {a} brake {b} maxspeed {top}"
    station = line(post("halt", first), length=first + second)
    result = verified(station, usage("west halt:45 east", length=length, figures=figures))
    assert result.visits["a1"] == near(to_stop)
    assert result.visits["a2"] == near(to_stop + 45 + from_rest(second))
    assert result.finish == near(to_stop + 45 + from_rest(second + length))


@pytest.mark.parametrize("seed", range(10))
def test_limits_give_the_time_of_a_fine_grid(seed):
    rng = random.Random(seed)
    changes = sorted((rng.randrange(2000), rng.choice([5, 10, 15, 40])) for _ in range(6))
    xs = np.arange(0, 2100.01, 0.25)
    ceiling = np.full(len(xs), 400.0)
    for (start, speed), (end, _) in pairwise([*changes, (math.inf, 0)]):
        inside = (xs >= start) & (xs <= end + 100)
        ceiling[inside] = np.minimum(ceiling[inside], speed**2)
    ceiling[0] = 0
    speeding_up = np.minimum.accumulate(ceiling - 2 * xs) + 2 * xs
    braking = np.minimum.accumulate((ceiling + 2 * xs)[::-1])[::-1] - 2 * xs
    speeds = np.sqrt(np.minimum(speeding_up, braking))
    result = verified(line(*(limit(*change) for change in changes)), usage("west east"))
    assert result.finish == pytest.approx(np.sum(0.5 / (speeds[1:] + speeds[:-1])), abs=0.01)


def test_a_lower_limit_holds_from_the_front_and_until_the_tail_has_passed():
    slow_for = 400 + 100
    assert running_time(line(limit(800, 10), limit(1200, 50))) == near(110 + slow_for / 20 + 5)


def test_a_limit_holds_in_its_own_direction_and_across_tracks_that_join_backwards():
    station = railml(
        track("one", 1000, "west", "j:a", limit(0, 10)), track("two", 1000, "east", "j:b")
    )
    assert running_time(station) == near(205)
    assert running_time(station, "east west") == near(110)


def test_a_limit_at_a_switch_is_on_its_common_side():
    through_the_side = "west p2 east"
    assert running_time(loop([limit(700, 10)], [post("p2", 9)]), through_the_side) == near(177.5)
    assert running_time(loop([limit(701, 10)], [post("p2", 9)]), through_the_side) == near(110)


@pytest.mark.parametrize(("sight", "counts_as"), [(400, 400), (220, 220), (120, 120), (7, 20)])
def test_a_driver_brakes_for_a_green_signal_until_it_is_in_sight(sight, counts_as):
    time = running_time(line(signal("A", 900, sight=sight)))
    assert time == near(110 + lost_to_a_signal(counts_as))


def test_sight_is_200_m_if_none_is_given():
    assert running_time(line(signal("A", 900))) == near(110 + lost_to_a_signal(200))


@pytest.mark.parametrize(("pos", "sight"), [(100, 100), (5, 20)])
def test_sight_stops_at_a_facing_switch(pos, sight):
    station = loop([detector(1000)], [signal("A", pos, sight=400), post("p2", 300)])
    assert running_time(station, "west p2 east") == near(110 + lost_to_a_signal(sight))


def test_sight_reaches_over_a_trailing_switch_and_over_another_signal():
    side = [signal("A", 550, sight=400)]
    station = loop([detector(750), detector(1250), signal("B", 1350, sight=400)], side)
    assert running_time(station, "west A east") == near(110)


def test_a_combined_signal_tells_of_the_next_route_and_of_no_more():
    signals = [signal(name, pos, sight=120) for name, pos in (("B", 1100), ("C", 1700))]
    station = line(signal("A", 500, sight=120, type="combined"), *signals)
    assert running_time(station) == near(110 + 2 * lost_to_a_signal(120))


@pytest.mark.parametrize(("entry_wait", "sees_it"), [(0, False), (20, True)])
def test_a_combined_signal_tells_only_until_the_front_has_passed(entry_wait, sees_it):
    """The route from B is set at 50 s, when the other train's wait has begun and ended."""
    station = railml(
        track(
            "line",
            2000,
            "west",
            "east",
            signal("A", 500, sight=400, type="combined"),
            signal("B", 1500, sight=120),
        ),
        track("other", 800, "north", "south"),
    )
    result = verified(station, usage(f"west:{entry_wait} east", "north south", timings="b1 a1"))
    assert result.visits["b1"] == near(50)
    assert result.visits["a1"] == near(entry_wait + 110 + (0 if sees_it else lost_to_a_signal(120)))


def test_the_place_of_a_signal_is_20_m_short_and_that_of_a_detector_is_its_own():
    visits = verified(line(signal("A", 900), detector(1500)), usage("west A:10 d1500 east")).visits
    assert visits["a1"] == near(880 / 20 + 20)
    assert visits["a2"] == near(visits["a1"] + 10 + 620 / 20 + 10)


def test_a_second_visit_to_a_place_is_the_departure():
    visits = verified(line(post("p", 1000)), usage("west p:30 p east")).visits
    assert (visits["a1"], visits["a2"]) == (near(70), near(100))


def test_a_train_can_wait_at_the_open_ends():
    result = verified(line(), usage("west:7 east:9"))
    assert result.visits == {"a0": 0, "a1": near(127)}
    assert result.finish == near(127 + 9 + math.sqrt(200))


def test_a_route_is_set_5_s_later_only_if_a_switch_must_move():
    station = loop([post("p1", 1000)], [post("p2", 300)])
    plan = verified(
        station, usage("west p1 east", "west p1 east", "west p2 east", timings="a0 b0, b0 c0")
    ).plan
    assert [each["set"] - each["reserved"] for each in plan] == [near(5), 0, near(5)]
    assert plan[1]["reserved"] == near(5 + 115)


def test_each_section_is_released_when_the_tail_leaves_it():
    result = verified(line(signal("A", 500, sight=400)), usage("west east", "west east"))
    assert result.visits["b0"] == near(600 / 20 + 10)
    assert result.plan[-1]["reserved"] == near(115)


@pytest.mark.parametrize(("stop", "enters"), [(600, 50), (599, 49.95 + 30 + math.sqrt(2))])
def test_a_tail_exactly_at_a_detector_has_passed(stop, enters):
    station = line(signal("A", 500, sight=400), post("p", stop))
    result = verified(station, usage("west p:30 east", "west east", timings="a0 b0"))
    assert result.visits["b0"] == near(enters)


def test_a_hold_keeps_back_the_first_route_whose_authority_reaches_the_visit():
    def reserved(pos):
        station = railml(
            track("line", 2000, "west", "east", signal("A", 500), post("p", pos)),
            track("other", 800, "north", "south"),
        )
        plan = verified(station, usage("west p east", "north south", timings="b1 a1")).plan
        return [each["reserved"] for each in plan if each["train"] == "t1"]

    assert reserved(480) == [near(50), near(50)]
    assert reserved(481) == [0, near(50)]


def test_a_train_waits_for_its_own_tail_in_a_turning_loop():
    station = balloon(detector(550), signal("A", 1450, sight=400))
    plan = verified(station, usage("gate gate")).plan
    assert plan[1]["reserved"] == near(5 + 650 / 20 + 10)


def test_a_signal_right_at_the_open_end_lets_the_train_appear():
    assert running_time(line(signal("A", 0), signal("B", 15))) == near(110)


def test_each_wait_names_its_cause():
    result = verified(signalled_loop(), usage("west east", "west east", timings="a0 b0, b1 a1"))
    causes = {(wait["train"], wait["for"]) for wait in result.waits}
    assert ("t2", "t1 to clear track main from 0 to 500 m") in causes
    assert ("t1", "t2 to clear track main from 1500 to 2000 m") in causes


@pytest.mark.parametrize("shape", SHAPES)
def test_every_run_is_smooth_keeps_its_authority_and_is_no_faster_than_alone(shape):
    runs = 0
    for seed in range(12):
        rng = random.Random(seed)
        station = station_of(random_station(rng, shape))
        scenario = scenario_of(random_usage(rng, shape, 2), station)
        for plan, _ in zip(all_plans(station, scenario), range(4), strict=False):
            for driver in timed(scenario, *plan).drivers:
                runs += 1
                course, alone = driver.course, run_alone(driver.course)
                for phase, following in pairwise(driver.phases):
                    assert phase.at(phase.until) == pytest.approx(following[1:3], abs=1e-4)
                    assert phase.until <= following.time + 1e-9
                for authority, lifted in zip(course.authorities, driver.learnt[1:], strict=False):
                    assert driver.distance_at(lifted) <= authority + 1e-6
                for near_, far in pairwise(np.linspace(0, course.length, 9)):
                    taken = driver.time_at(far) - driver.time_at(near_)
                    assert taken >= alone.time_at(far) - alone.time_at(near_) - 1e-6
    assert runs >= 5
