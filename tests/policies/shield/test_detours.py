"""Waiting trains are led round oncoming ones, but only for a policy that has stalled a train."""

import pytest

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies import DeadlockAvoidance, Shield
from lineclear.policies.shield.forecast import forecast_of, is_clear, rails_of
from lineclear.policies.shield.route_search import best_route
from tests.art import draw
from tests.policies.driving import all_arrived, arrivals, drive

DOUBLE_TRACK = """
    ╶─A─┮─┭──────────────────B─┮─a╴
     ╶b─┘ └────────────────────┘
    """


def advice(state, waited=0, standing=()):
    """For train 0: the cells of its best route, and whether that is clear."""
    fleet = Fleet(env_of(state))
    rails = rails_of(fleet)
    forecast = forecast_of(rails, state.nodes, dict.fromkeys(standing, 2), {})
    route = best_route(rails, forecast, 0, waited)
    cells = [fleet.track.position_of[node][0] for node in route.nodes]
    return cells, is_clear(rails, forecast, 0, route.nodes)


def test_on_an_empty_line_the_best_route_is_the_next_cell():
    assert advice(draw(DOUBLE_TRACK, "EW").only({0})) == ([(0, 3)], True)


def test_the_route_leaves_the_path_of_an_oncoming_train():
    cells, _ = advice(draw(DOUBLE_TRACK, "EW"))
    assert cells == [(0, 3), (0, 4), (0, 5), (0, 6), (1, 6)]


def test_a_long_way_round_is_taken_only_after_a_long_wait():
    picture = "╶bA┭─B─┮a╴\n" + "   │   │\n" * 7 + "   └───┘"
    state = draw(picture, "EW")
    assert advice(state, waited=4, standing=[1]) == ([(0, 3)], False)
    assert advice(state, waited=16, standing=[1]) == ([(0, 3), (1, 3)], True)


@pytest.mark.parametrize(
    ("top", "expected"),
    [("╶A─┮──Ba╴", True), ("╶─A┮──Ba╴", False), ("╶AC┮─cBa╴", False), ("╶A─┮cCBa╴", True)],
)
def test_a_route_is_clear_if_it_leaves_room_outside_the_section(top, expected):
    headings = "EW" + ("" if "C" not in top else "E" if "AC" in top else "W")
    assert advice(draw(f"{top}\n╶b─┘", headings))[1] is expected


def test_a_policy_that_never_stalls_is_left_alone():
    bare, shielded = (env_of(draw(DOUBLE_TRACK, "EW"), speeds={1: 0.5}) for _ in range(2))
    shield = Shield(DeadlockAvoidance())
    assert drive(shielded, shield) == drive(bare, DeadlockAvoidance())
    assert set(shield.counters().values()) == {0}


def test_after_a_stall_a_waiting_train_takes_the_other_track():
    def arrival(has_stalled):
        state = draw(DOUBLE_TRACK, "EW")
        env, shield = env_of(state, speeds={1: 0.25}), Shield(DeadlockAvoidance())
        drive(env, shield, 1)
        shield._interventions._stalls.has_seen_a_stall = has_stalled
        drive(env, shield)
        assert all_arrived(env)
        assert shield.counters()["detours"] == has_stalled
        return arrivals(env)[0]

    assert arrival(has_stalled=True) < 45 < 100 < arrival(has_stalled=False)
