"""Version 2 of the observation: announced routes, and stops."""

import numpy as np
import pytest
from flatland.core.env_observation_builder import DummyObservationBuilder
from flatland.envs.rail_trainrun_data_structures import Waypoint

from lineclear import InputError, state_of
from lineclear.envs import ROUTE_FEATURES, DispatchEnv, env_of, parallel_env
from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.rewards import rewards_named
from lineclear.envs.learning.decisions import Decisions
from tests.art import draw
from tests.envs.staged import LOOP, OTHER, SHORTEST, WAIT, Staged, at_random, play_dispatch, staged

BEST = SHORTEST


def named(observation):
    return dict(zip(ROUTE_FEATURES, observation.tolist(), strict=True))


def seen(state, train, **staging):
    return named(Decisions(Fleet(env_of(state, **staging)), features=2).observe([train])[0])


def test_the_best_way_goes_round_an_oncoming_train():
    facing = draw("╶a─┭─A─┮──╴\n   └───┘", "W", extra=[((0, 3), "E", (0, 9))])
    view = seen(facing, 1)
    assert (view["best.head_on"], view["other.head_on"]) == (0, 1)
    assert (view["best.closes_circle"], view["other.tight_circle"]) == (0, 1)
    assert (view["best.detour"], view["other.detour"]) == (pytest.approx(2 / 12), 0)
    env = parallel_env(staged(facing), features=2)
    env.reset(seed=0)
    env.step({"train_1": BEST})
    assert state_of(env.rail_env).trains[1].cell == (1, 3)


def test_a_route_is_seen_beyond_the_sight_of_the_first_version():
    view = seen(draw("╶bA" + "─" * 70 + "Ba╴", "EW"), 0)
    assert (view["best.oncoming"], view["best.head_on"]) == (0.5, 1)
    assert view["best.oncoming_near"] == pytest.approx(6 / 77)


def test_a_train_sees_whom_it_would_shut_out_and_for_how_long():
    state = draw("╶b┭A┮────┭───┮Ba╴\n  └─┘    └───┘", "EW")
    decisions = Decisions(Fleet(env_of(state, speeds={0: 0.25})), features=2)
    decisions.observe([1])
    view = named(decisions.observe([0])[0])
    assert (view["best.shut_out"], view["best.head_on"]) == (0.5, 0)
    assert view["best.their_wait"] > 0 > view["best.their_lead"]


def test_trains_that_follow_each_other_round_a_ring_close_no_circle():
    places = [((0, 1), "E", (1, 1)), ((1, 3), "W", (0, 2))]
    view = seen(draw("┌───┐\n└───┘", extra=places), 0)
    assert (view["best.leaders"], view["best.closes_circle"], view["in_circle"]) == (0.25, 0, 0)


def test_every_entry_is_in_range_and_none_depends_on_the_oracle():
    def observations(deadlock):
        env = DispatchEnv("flatland3/2", features=2, deadlock=deadlock, on_deadlock="continue")
        steps = play_dispatch(env, at_random(np.random.default_rng(0)), seed=1)
        return np.array([step[0] for step in steps])

    rows = observations("none")
    assert np.array_equal(rows, observations("exact"))
    assert np.abs(rows).max() == 1


class WithAStop(Staged):
    """A has a stop on the loop, which is off its shortest way, and may leave it at step 12."""

    def build(self, seed, observation=None):
        env = env_of(self.source, horizon=60)
        env.rewards, (train,) = rewards_named(self.rewards), env.agents
        train.waypoints.insert(1, [Waypoint((1, 5), 1)])
        train.waypoints_latest_arrival.insert(1, 20)
        train.waypoints_earliest_departure.insert(1, 12)
        return env


def serving(observation, _):
    view = named(observation)
    return WAIT if view["stop_due"] or view["dwell"] else BEST


@pytest.mark.parametrize(
    ("rewards", "choose", "charged"),
    [
        ("ECML2026Rewards", serving, 0),
        ("ECML2026Rewards", lambda *_: BEST, 50),
        ("ECML2026Rewards", lambda _, info: OTHER, 50),
        ("ecml2026", serving, 250),
    ],
)
def test_a_train_is_led_to_its_stop_and_serves_it_by_waiting(rewards, choose, charged):
    scenario = WithAStop("stop", draw(LOOP.replace("B", "─"), "E"), rewards)
    steps = play_dispatch(DispatchEnv(scenario, features=2, wait_steps=1), choose)
    assert steps[-1][4]["arrived"] == 1
    assert sum(info["rewards"]["flatland"] for *_, info in steps) == pytest.approx(-charged / 60)


def test_a_builder_cannot_stand_in_for_the_routes():
    with pytest.raises(InputError, match="use Dispatch-v0"):
        DispatchEnv(features=2, observation=DummyObservationBuilder)
