"""The plan follows the prices of the reward."""

import pytest

from lineclear.envs.bridge.ecml2026_rewards import CompetitionRewards
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.policies.lookahead import Lookahead
from lineclear.policies.lookahead.search.labels import new_memory
from lineclear.policies.lookahead.search.safe_intervals import find_run
from tests.art import draw
from tests.manual import ROOT
from tests.policies.lookahead.playing import (
    AsPlanned,
    arrivals,
    break_down,
    charges,
    costs,
    generated,
    play,
    step,
)

CALM = {"cities": 3, "malfunction_interval": 0}
TWO_CROSSINGS = """
        ╷   ╷
        │   C
        B   │
    ╶A──┼───┼──a╴
        b   c
        ╵   ╵
"""


def priced(state, halt=250, **settings):
    env = env_of(state, horizon=200, **settings)
    env.rewards = CompetitionRewards()
    env.rewards.collision_factor = halt
    return env


@pytest.mark.parametrize(
    ("rewards", "halt", "served"),
    [("DefaultRewards", 0, True), ("ecml2026", 250, False), ("ecml2026", 40, True)],
)
def test_a_stop_is_served_if_halting_costs_less_than_skipping(rewards, halt, served):
    env = generated(1000, rewards, trains=1, stops=2, speeds=[1], **CALM)
    env.rewards.collision_factor = halt
    counts = charges(env)
    play(env, Lookahead(effort=0.01))
    assert all(arrivals(env))
    assert (counts["INTERMEDIATE_NOT_SERVED"] == 0) == served
    assert counts["COLLISION"] == -halt * served * (len(env.agents[0].waypoints) - 2)


def test_a_periodic_timetable_is_run_without_a_halt():
    path = ROOT / "tests" / "data" / "flatland" / "small-24.pkl"
    env = scenarios_of({"file": str(path), "rewards": "ecml2026"})[0].build(1000)
    counts = charges(env)
    play(env, Lookahead(effort=0.05))
    assert all(arrivals(env))
    assert counts["COLLISION"] == 0


def least_cost_by_brute_force(track, service, others, horizon, halt):
    """The cheapest way to each (node, moving or not) at each step, for a train of speed 1."""
    resource = track.resource.tolist()
    holder = {
        (resource[visit.node], time): train
        for train, run in others.items()
        for visit in run
        for time in range(visit.enter, visit.leave)
    }
    paid, best = {}, float("inf")
    for time in range(max(service.earliest_departure, 1) + 1, horizon + 1):
        options = [(0, service.start, True)]
        for (node, moving), price in paid.items():
            options.append((price + halt * moving, node, False))
            comer = holder.get((resource[node], time), "nobody")
            for ahead in track.ways_on[node]:
                if holder.get((resource[ahead], time - 1)) != comer:
                    options.append((price, ahead, True))
        paid = {}
        for price, node, moving in sorted(options, reverse=True):
            if (resource[node], time) not in holder:
                if track.position_of[node][0] == service.target:
                    best = min(best, price + max(0, time - service.latest_arrival))
                else:
                    paid[node, moving] = price
    return best


def test_a_run_is_the_cheapest_mix_of_halts_and_lateness():
    env = generated(1001, "ecml2026", trains=50, speeds=[1], **CALM)
    env.rewards.collision_factor = 6
    policy = AsPlanned(env)
    fleet, planner, runs = policy.fleet, policy.planner, policy.planner.runs()
    memory, halts = new_memory(policy.problem, 0), 0
    late = (planner.regrets() > 0) & (planner.arrivals() < fleet.horizon)
    for train in [train for train in runs if late[train]][:6]:
        others = {other: run for other, run in runs.items() if other != train}
        planner.load(others)
        assert find_run(policy.problem, planner.timetable, memory, train, 0, 0, fleet.horizon, 1e6)
        least = least_cost_by_brute_force(
            fleet.track, fleet.services[train], others, fleet.horizon, 6
        )
        run = planner.runs()[train]
        halts += (run["leave"] - run["enter"] > 1).sum()
        assert costs(planner)[train] == least
    assert halts


def test_a_train_that_two_others_hold_up_halts_once():
    env, policy = priced(draw(TWO_CROSSINGS, "ESS")), Lookahead(oracle=False)
    step(env, policy)
    break_down(env, 1, 10)
    step(env, policy)
    break_down(env, 2, 30)
    assert play(env, policy) == [-250, 0, 0]
    assert all(arrivals(env))


def test_a_slow_train_that_broke_down_waits_where_it_stands():
    env = priced(draw("╶AB─────ab╴", "EE"), speeds={0: 0.25, 1: 0.25})
    policy = Lookahead()
    step(env, policy)
    break_down(env, 0, 5)
    break_down(env, 1, 30)
    assert play(env, policy) == [0, 0]
    assert all(arrivals(env))


def test_postponing_gives_no_train_more_than_one_new_halt():
    env = generated(1000, "ecml2026", trains=50, **CALM)
    policy = AsPlanned(env)
    for _ in range(120):
        step(env, policy)
    planner, trains = policy.planner, policy.problem.trains
    policy.act_many([], [])

    def waits():
        runs = planner.runs().items()
        return {t: (run["leave"] - run["enter"] > run["dwell"]).sum() for t, run in runs}

    runs, before, held_up = planner.runs(), waits(), 0
    for train in (t for t in runs if not planner.off_map[t]):
        planner.load(runs)
        trains["ready"][train] += 40
        planner.postpone()
        assert not planner.delayed.any()
        assert all(count <= before[t] + 1 for t, count in waits().items())
        held_up += sum(count > before[t] for t, count in waits().items() if t != train)
        postponed = planner.runs()
        planner.load({t: run for t, run in postponed.items() if t == train})
        planner.restore(postponed)  # raises if two runs clash
        trains["ready"][train] -= 40
    assert held_up


@pytest.mark.parametrize(("interval", "margins"), [(0, False), (500, True)])
def test_margins_and_headways_are_kept_only_where_trains_can_break_down(interval, margins):
    env = generated(1000, "ECML2026Rewards", trains=1, malfunction_interval=interval)
    env.agents[0].latest_arrival = int(AsPlanned(env).planner.arrivals()[0])
    policy = AsPlanned(env)
    assert (costs(policy.planner)[0] > 0) == bool(policy.problem.headway) == margins
