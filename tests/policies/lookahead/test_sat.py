"""The exact neighbourhoods, against brute force and in the real Flatland."""

from itertools import product

import numpy as np
import pytest

from lineclear.inputs.errors import BugError
from lineclear.policies.lookahead import Lookahead
from lineclear.policies.lookahead.sat.free_routes import best_routes
from lineclear.policies.lookahead.sat.longest_paths import IMPOSSIBLE, examine
from lineclear.policies.lookahead.sat.precedences import precedences_of
from lineclear.policies.lookahead.sat.train_order import best_order
from lineclear.solving.budget import Budget
from tests.policies.lookahead.playing import AsPlanned, arrivals, costs, generated, play, step

CALM = {"cities": 3, "malfunction_interval": 0}


def improved_order(planner, members):
    regret = planner.regrets()[members].sum()
    return best_order(planner.problem, planner.timetable, members, regret, Budget(300_000))


def improved_routes(policy, members):
    planner, fleet = policy.planner, policy.fleet
    question = policy.problem, planner.timetable, fleet.track, fleet.now, members
    return best_routes(*question, planner.regrets()[members].sum(), Budget(400_000))


def lateness_in_the_best_order(policy, members):
    """Try every order of every stretch."""
    due = np.array([policy.fleet.services[train].latest_arrival for train in members])
    never = np.full(len(members), policy.fleet.horizon)
    graph = precedences_of(policy.problem, policy.planner.timetable, members, never)
    assert graph.stretches <= 13
    totals = []
    for signs in product((1, -1), repeat=graph.stretches):
        times, reasons, _ = examine(graph, np.array([0, *signs]), never)
        if not len(reasons) or reasons[0] != IMPOSSIBLE:
            totals.append(np.maximum(0, times[graph.arrivals] - due).sum())
    return min(totals)


def test_the_order_found_is_the_best_of_all():
    gains = 0
    for seed in range(1000, 1004):
        policy = AsPlanned(generated(seed, trains=20, **CALM))
        planner = policy.planner
        home = (planner.arrivals() > 0) & (planner.arrivals() <= policy.fleet.horizon)
        for _ in range(6):
            members, regret = planner.choose_group(home, 3)
            if regret:
                best = lateness_in_the_best_order(policy, members)
                runs = improved_order(planner, members)
                gains += bool(runs and planner.adopt(runs))
                assert sum(costs(planner)[train] for train in members) <= best
    assert gains


def test_a_cancelled_member_is_left_out_of_the_order():
    planner = AsPlanned(generated(1000, trains=20, **CALM)).planner
    cancelled, *others = np.flatnonzero(planner.arrivals() > 0).tolist()
    planner.drop(cancelled)
    assert improved_order(planner, [cancelled]) is None
    assert list(improved_order(planner, [cancelled, *others])) == others


KINDS = [
    ("DefaultRewards", {"level_free": 0.5}),
    ("DefaultRewards", {"stops": 1, "speeds": [1, 0.8, 0.6]}),
    ("ecml2026", {"stops": 1, "speeds": [1, 0.8, 0.6]}),
]


def under_way(rewards, settings, hurry=0):
    env = generated(1000, rewards, trains=40, **CALM, **settings)
    for agent in env.agents:
        agent.latest_arrival -= hurry
    policy = AsPlanned(env)
    for _ in range(60):
        step(env, policy)
    policy.act_many([], [])
    return env, policy


def assert_is_driven_as_planned(env, policy):
    planned = dict(enumerate(policy.planner.arrivals().tolist()))
    in_time = {train: time for train, time in planned.items() if 0 < time <= policy.fleet.horizon}
    play(env, policy)
    assert {train: arrivals(env)[train] for train in in_time} == in_time


@pytest.mark.parametrize(("rewards", "settings"), KINDS)
def test_a_new_order_in_mid_episode_is_driven_as_planned(rewards, settings):
    env, policy = under_way(rewards, settings, hurry=100)
    planner, before = policy.planner, sum(costs(policy.planner))
    for _ in range(3):
        members, _ = planner.choose_group(planner.arrivals() > 0, 12)
        if runs := improved_order(planner, members):
            planner.adopt(runs)
    assert sum(costs(planner)) < before
    assert_is_driven_as_planned(env, policy)


@pytest.mark.parametrize(("rewards", "settings"), KINDS)
def test_new_routes_in_mid_episode_are_driven_as_planned(rewards, settings):
    env, policy = under_way(rewards, settings)
    planner = policy.planner
    regrets = np.where(planner.arrivals() > 0, planner.regrets(), np.inf)
    running, waiting = (
        int(np.where(planner.off_map == off_map, regrets, np.inf).argmin())
        for off_map in (False, True)
    )
    before = sum(costs(planner))
    planner.drop(waiting)
    assert planner.adopt(improved_routes(policy, [running, waiting]))
    assert sum(costs(planner)) <= before + 1e-6
    assert_is_driven_as_planned(env, policy)


def test_runs_that_clash_are_never_adopted():
    planner = AsPlanned(generated(1000, trains=20, **CALM)).planner
    runs = planner.runs()
    with pytest.raises(BugError, match="cannot be driven"):
        planner.adopt({0: runs[0], 1: runs[0]})


def test_sat_lowers_the_penalty_and_can_be_switched_off():
    totals, counters = {}, {}
    for sat in (True, False):
        policy = Lookahead(effort=0.1, sat=sat)
        totals[sat] = sum(play(generated(1019, trains=10, malfunction_interval=0), policy))
        counters[sat] = policy.counters()
    assert totals[True] > totals[False]
    assert counters[True]["sat_calls"] >= counters[True]["sat_improvements"] > 0
    assert counters[False]["sat_calls"] == counters[False]["sat_improvements"] == 0


def test_sat_is_called_after_malfunctions_too():
    env, policy = generated(1000, trains=25, cities=3, malfunction_interval=150), Lookahead(0.3)
    step(env, policy)
    at_first = policy.counters()
    play(env, policy)
    assert policy.counters()["sat_improvements"] > at_first["sat_improvements"]
    assert policy.counters()["oracle_refusals"] == 0
