"""Trains that have waited long go first, and none is passed over beyond the bound."""

from collections import Counter

import pytest

from lineclear import Oracle, state_of
from lineclear.envs.bridge.actions import MOVE_FORWARD, STOP_MOVING
from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies import DeadlockAvoidance, Shield, ShortestPath
from lineclear.policies.shield.stall_watch import StallWatch
from tests.art import draw
from tests.policies.driving import Always, all_arrived, arrivals, ask, drive, generated

STREAM = 150
SIDING = "─" * STREAM


def merging():
    """A stream runs nose to tail through the switch that the last train wants to enter."""
    stream = [((0, column), "E", (0, STREAM + 4)) for column in range(STREAM, 0, -1)]
    picture = f"╶{SIDING}┮───╴\n{' ' * (STREAM - 1)}╶─┘"
    return draw(picture, extra=[*stream, ((1, STREAM + 1), "E", (0, STREAM + 3))])


@pytest.mark.parametrize("hold_only", [False, True])
def test_a_train_gets_into_a_stream_of_lower_handles(hold_only):
    env, shield = env_of(merging()), Shield(ShortestPath(), hold_only=hold_only, patience=2)
    drive(env, shield, 12)
    assert arrivals(env)[STREAM] == 4 * 2 + 3
    assert shield.counters()["yields"] == 1


@pytest.mark.parametrize("hold_only", [False, True])
def test_an_oncoming_stream_is_stopped_for_a_train_that_has_waited(hold_only):
    picture = f"""
        ╶─┮──────────┭───╴
        ╶─┘          └{SIDING}╴
        """
    stream = [((1, 14 + place), "W", (1, 1)) for place in range(0, STREAM, 2)]
    env = env_of(draw(picture, extra=[*stream, ((0, 1), "E", (0, 15))]))
    env.step(dict.fromkeys(range(len(stream)), MOVE_FORWARD))
    env.step(dict.fromkeys(range(len(stream)), MOVE_FORWARD))
    shield = Shield(ShortestPath(), hold_only=hold_only, patience=2)
    drive(env, shield, 60)
    assert arrivals(env)[-1] is not None
    assert arrivals(env)[-2] is None
    assert shield.counters()["yields"] > 0


def test_a_train_that_the_policy_leaves_waiting_for_traffic_is_moved_when_overdue():
    env = env_of(draw("╶A──┮" + "─" * 80 + "Ba╴\n ╶b─┘", "EW"))
    shield = Shield(Always(STOP_MOVING, MOVE_FORWARD), patience=1)
    cells = [step[0] for step in drive(env, shield, 40)]
    assert cells.count((0, 1)) == 32
    assert shield.counters()["overdue"] == 1


class Neglectful(ShortestPath):
    """Stops every fourth train for good once it is on the map."""

    def decide(self):
        agents, actions = self.fleet.env.agents, super().decide()
        for agent in agents[::4]:
            if agent.current_configuration:
                actions[agent.handle] = STOP_MOVING
        return actions


def most_often_passed_over(env, shield):
    """By an oracle of its own: the most steps that a train stood in one cell with a safe move."""
    oracle, passed_over, most = Oracle(), Counter(), 0
    stood = Counter()
    while not env.dones["__all__"]:
        state = state_of(env)
        safe = {
            train.id
            for train in state.trains
            if stood[train.id] and "live" in oracle.safe_moves(state, train.id).values()
        }
        env.step(ask(shield, env))
        for train in state.trains:
            if env.agents[train.id].current_configuration == (train.cell, train.heading):
                stood[train.id] += 1
                passed_over[train.id] += train.id in safe
            else:
                stood[train.id] = passed_over[train.id] = 0
        most = max([most, *passed_over.values()])
    return most


@pytest.mark.parametrize("make", [ShortestPath, DeadlockAvoidance, Neglectful])
def test_no_train_with_a_safe_move_is_passed_over_beyond_the_bound(make):
    env = generated(seed=1003, trains=25, cities=3, speeds=[1, 0.5], malfunction_interval=0)
    assert 0 < most_often_passed_over(env, Shield(make(), patience=1)) <= 32 + 2 * 2 + 3


def test_the_bound_is_what_moves_a_train_that_always_has_traffic_to_wait_for():
    def passed_over(patience):
        env = env_of(draw("╶A──┮" + "─" * 80 + "Ba╴\n ╶b─┘", "EW"), speeds={0: 0.25}, horizon=600)
        policy = Always(STOP_MOVING, MOVE_FORWARD)
        most = most_often_passed_over(env, Shield(policy, patience=patience))
        assert all_arrived(env)
        return most

    assert 32 <= passed_over(1) <= 32 + 2 * 4 < 64 <= passed_over(2) <= 64 + 2 * 4


def test_a_jam_stops_only_the_departures_that_would_run_into_it(monkeypatch):
    env = env_of(draw("╶B──A──ab╴\n╶C──────c╴", "EEE"), on_map=False)
    env.step({})
    env.step({0: MOVE_FORWARD})
    monkeypatch.setattr(StallWatch, "jammed", lambda _: [0])
    shield = Shield(Always(STOP_MOVING, MOVE_FORWARD, MOVE_FORWARD), hold_only=True, patience=1)
    cells = drive(env, shield, 40)
    assert cells[0] == [(0, 4), None, (1, 1)]
    assert [step[1] for step in cells].count(None) == shield.counters()["yields"] == 32
