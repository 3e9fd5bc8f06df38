"""Each rule by itself, on a case whose region changes if the rule is broken."""

import pytest

from lineclear.planning.timing.synthesis import solve_timing
from tests.planning.timing.files import line, means_the_same, problem_of

UP, DOWN = {"connection": ["W", "E"]}, {"connection": ["E", "W"]}
ONE_FIRST = "departure(one, W) < departure(two, W)"
BOTH_HOME = ["arrival(up, E) <= J", "arrival(down, W) <= J"]


def assert_region(expected, network, trains, constraints, parameters=("J",)):
    parameters = parameters if isinstance(parameters, dict) else {name: {} for name in parameters}
    problem = problem_of(**network, parameters=parameters, trains=trains, constraints=constraints)
    found = solve_timing(problem).to_dict()["region"]
    assert means_the_same(found, expected, parameters), found


def network(segments, **nodes):
    """A node is the segments of a boundary, or "left|right" with a crossing time after a colon."""

    def node(text):
        sides, _, crossing = text.partition(":")
        if "|" not in sides:
            return {"boundary": sides.split()}
        return {"sides": [side.split() for side in sides.split("|")], "crossing": crossing or 0}

    return {"segments": segments, "nodes": {name: node(text) for name, text in nodes.items()}}


FORK = network({"a": 1, "b": 2, "c": 7}, A="a", n="a|b c", B="b", C="c")
DIAMOND = network(
    {"a": 1, "s1": 1, "s2": 1, "l1": 4, "l2": 4, "b": 1},
    W="a", x="a|s1 l1", short="s1|s2", long="l1|l2", y="s2 l2|b", E="b",
)  # fmt: skip


def test_1_the_path_is_chosen_and_follows_the_connection():
    assert_region([["J >= 4"]], DIAMOND, {"up": UP}, BOTH_HOME[:1])
    by_long = {"connection": ["W", "long", "E"]}
    assert_region([["J >= 10"]], DIAMOND, {"up": by_long}, BOTH_HOME[:1])


@pytest.mark.parametrize(
    "connection", ["W y x E", "W short long E", "W x x E", "W E x", "W x W", "W W"]
)
def test_1_a_connection_that_no_path_follows_empties_the_region(connection):
    assert_region([], DIAMOND, {"up": {"connection": connection.split()}}, [])


def test_1_a_train_leaves_a_node_on_its_other_side():
    assert_region([], FORK, {"t": {"connection": ["B", "C"]}}, [])


@pytest.mark.parametrize("connection", [["A"], ["A", "n"]])
def test_1_without_a_last_boundary_any_will_do(connection):
    trains = {"t": {"connection": connection}, "u": {"connection": ["B", "A"]}}
    both_at_once = ["departure(t, A) == 0", "departure(u, B) == J"]
    # By C, `t` clears `a` at 1, and `u` needs it two after it sets out.
    assert_region([["J >= 0"]], FORK, trains, both_at_once)
    assert_region([["J >= 3"]], FORK, trains, [*both_at_once, "arrival(t, B) >= 0"])


def test_1_a_train_ends_at_the_first_boundary():
    through = network({"a": 1, "b": 1}, A="a", B="a b", C="b")
    assert_region([], through, {"t": {"connection": ["A", "C"]}}, [])


def test_1_no_node_is_visited_twice_though_a_balloon_would_turn_the_train():
    balloon = network(dict.fromkeys("abslr", 1), A="a", B="b", n="a b|s", m="s|l r", top="l|r")
    assert_region([], balloon, {"t": {"connection": ["A", "B"]}}, [])


@pytest.mark.parametrize("round_trip", [0, 3])
def test_1_a_loop_beside_the_path_is_no_visit(round_trip):
    segments = {"a": 1, "direct": 1, "in": 5, "r1": round_trip, "r2": 0, "out": 5, "b": 1}
    ring = network(
        segments, W="a", x="a|direct in", u="in r2|r1", v="r1|r2 out", y="direct out|b", E="b"
    )
    constraints = ["arrival(up, E) <= J", "arrival(up, v) >= 0"]
    assert_region([[f"J >= {12 + round_trip}"]], ring, {"up": UP}, constraints)


def test_2_a_train_departs_from_0_on_and_holds_nothing_before():
    assert_region([["J > 0"]], line(3), {"up": UP}, ["departure(up, W) < J"])
    late = ["departure(up, W) == 50", "arrival(down, W) <= J"]
    assert_region([["J >= 3"]], line(3), {"up": UP, "down": DOWN}, late)


@pytest.mark.parametrize("end", "WE")
def test_2_a_train_does_not_stand_at_its_ends(end):
    assert_region([["J == 0"]], line(3), {"up": UP}, [f"wait(up, {end}) == J"])


def test_3_and_4_running_and_crossing_take_exactly_their_times():
    took = ["arrival(up, E) - departure(up, W) == J"]
    assert_region([["J == 8"]], line(3, 4, crossing=1), {"up": UP}, took)
    assert_region([["J == 4"], ["J == 10"]], DIAMOND, {"up": UP}, took)


@pytest.mark.parametrize(
    ("station", "listed", "expected"),
    [([1], True, "J >= 1"), ([1], False, "J == 1"), ([], True, "J == 1")],
)
def test_4_a_train_waits_only_at_a_station_of_its_own_connection(station, listed, expected):
    train = {"connection": ["W", *["n1"] * listed, "E"]}
    track = line(3, 4, crossing=1, stations=station)
    assert_region([[expected]], track, {"up": train}, ["wait(up, n1) == J"])


@pytest.mark.parametrize("train", [UP, DOWN])
def test_4_a_pair_s_crossing_time_replaces_the_node_s_both_ways(train):
    track = line(3, [4, 4], crossing=2, crossings=[["b1", "a0", 1]])
    assert_region([["J == 1"], ["J == 2"]], track, {"t": train}, ["wait(t, n1) == J"])


def test_5_the_longer_of_two_durations_counts():
    own = UP | {"segments": {"a0": "p"}}
    took = ["arrival(up, E) - departure(up, W) == J"]
    expected = [["p >= 0", "p <= 5", "J == 5"], ["p >= 5", "J == p"]]
    assert_region(expected, line(5), {"up": own}, took, "pJ")
    own = UP | {"crossings": [["a1", "a0", "p"]]}
    assert_region(expected, line(0, 0, crossing=5), {"up": own}, took, "pJ")


def test_6_a_segment_is_held_from_the_near_arrival_to_the_far_departure():
    gap = ["departure(two, W) - departure(one, W) == J"]
    assert_region([["J >= 9"]], line(1, 5, 1, crossing=2), {"one": UP, "two": UP}, gap)


def test_6_a_standing_train_holds_two_segments_and_a_node_holds_many():
    trains = {"one": {"connection": ["W", "n1", "E"]}, "two": UP}
    constraints = ["departure(one, W) == 0", "wait(one, n1) == 50", "arrival(two, E) == J"]
    assert_region([["J >= 2"]], line([1, 1], [1, 1], stations=[1]), trains, constraints)
    assert_region([["J >= 53"]], line(1, [1, 1], stations=[1]), trains, constraints)
    assert_region([["J >= 53"]], line([1, 1], 1, stations=[1]), trains, constraints)


@pytest.mark.parametrize(("tracks", "trains", "rounds"), [(2, 5, 3), (3, 6, 2), (10, 21, 3)])
def test_6_parallel_tracks_hold_one_train_each(tracks, trains, rounds):
    names = [f"t{number}" for number in range(trains)]
    constraints = [f"arrival({name}, E) <= J" for name in names]
    assert_region(
        [[f"J >= {4 * rounds}"]], line([4] * tracks), dict.fromkeys(names, UP), constraints
    )


def test_7_a_segment_is_taken_at_the_instant_it_is_freed():
    assert_region([["J >= 6"]], line(3), {"up": UP, "down": DOWN}, BOTH_HOME)


def test_7_trains_never_swap_but_pass_where_a_track_is_free():
    assert_region([["J >= 12"]], line(3, 3), {"up": UP, "down": DOWN}, BOTH_HOME)
    assert_region([["J >= 12"]], line(3, 0, 3), {"up": UP, "down": DOWN}, BOTH_HOME)
    assert_region([["J >= 6"]], line(3, [0, 0], 3), {"up": UP, "down": DOWN}, BOTH_HOME)


@pytest.mark.parametrize(("trains", "expected"), [(2, [["J >= 0"]]), (3, [])])
def test_7_a_full_ring_never_turns(trains, expected):
    nodes = {f"n{k}": f"in{k} r{(k - 1) % 3}|out{k} r{k}" for k in range(3)}
    nodes |= {f"{end}_{k}": f"{end}{k}" for k in range(3) for end in ("in", "out")}
    ring = network({f"{name}{k}": 1 for k in range(3) for name in ("in", "out", "r")}, **nodes)
    ways = {f"t{k}": {"connection": [f"in_{k}", f"out_{(k + 2) % 3}"]} for k in range(trains)}
    at_once = [f"departure(t{k}, in_{k}) == J" for k in range(trains)]
    assert_region(expected, ring, ways, at_once)


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("arrival(up, E) < J", "J > 3"),
        ("J > arrival(up, E)", "J > 3"),
        ("2*arrival(up, E) <= J + 1", "J >= 5"),
        ("arrival(up, E) - J >= departure(up, W) + 1", "J <= 2"),
        ("3*J > 1", "J > 1/3"),
    ],
)
def test_8_constraints_compare_exactly(constraint, expected):
    assert_region([[expected, "J >= 0"]], line(3), {"up": UP}, [constraint])


def test_8_naming_a_node_makes_the_train_visit_it():
    for naming in ("arrival(up, long) >= 0", "arrival(up, long) == arrival(up, long)"):
        assert_region([["J >= 10"]], DIAMOND, {"up": UP}, [BOTH_HOME[0], naming])


def test_9_bounds_and_durations_that_no_train_uses_limit_the_region():
    unused = FORK | {"segments": {"a": 1, "b": "p + 2", "c": "6 - p"}}
    bounds = {"p": {"min": -5, "max": 9}}
    assert_region([["p >= -2", "p <= 6"]], unused, {"t": {"connection": ["A", "B"]}}, [], bounds)
    own = {"connection": ["A", "B"], "segments": {"a": "p - 1"}}
    assert_region([["p >= 1", "p <= 9"]], FORK, {"t": own}, [], bounds)


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (["departure(two, W) < departure(one, W)", "arrival(one, E) <= J"], "J >= 3"),
        (["departure(one, W) >= 10", "arrival(two, E) <= J"], "J >= 2"),
        ([ONE_FIRST, "arrival(two, E) < arrival(one, E)", "arrival(one, E) <= J"], "J > 2"),
        ([ONE_FIRST, "wait(one, n1) >= 9", "arrival(two, E) <= J"], "J > 2"),
    ],
)  # fmt: skip
def test_like_trains_are_put_in_order_only_where_the_constraints_allow(constraints, expected):
    overtakes = len(constraints) > 2
    track = line([1, 1], [1, 1], stations=[1]) if overtakes else line(1, 1, stations=[1])
    stopping = {"connection": ["W", "n1", "E"]}
    assert_region([[expected]], track, {"one": stopping, "two": stopping}, constraints)
