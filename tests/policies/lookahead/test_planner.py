"""The planner's model of time and cost, against Flatland and against brute force."""

import pytest

from lineclear.envs.bridge.rewards import Penalties, malfunction_rate_of, penalties_of
from lineclear.policies.lookahead.costs import cost_of
from lineclear.policies.lookahead.intervals import find_run, new_search
from tests.policies.lookahead.playing import AsPlanned, arrivals, generated, play

CALM = {"trains": 20, "cities": 3, "malfunction_interval": 0}


def total_cost(planner):
    trains = range(len(planner.problem.trains))
    return sum(cost_of(planner.problem, planner.timetable, train) for train in trains)


def orders_at_cells(planner):
    bookings, gaps = planner.timetable.bookings, planner.timetable.gaps
    return [row["train"][1:count].tolist() for row, count in zip(bookings, gaps, strict=True)]


@pytest.mark.parametrize("speeds", [[1, 0.5, 1 / 3, 0.25], [0.8, 0.6, 0.37]])
@pytest.mark.parametrize("stops", [0, 2])
def test_every_train_arrives_at_the_very_step_that_was_planned(speeds, stops):
    env = generated(1000, **CALM, speeds=speeds, stops=stops, level_free=0.5)
    policy = AsPlanned(env)
    policy.planner.improve(policy.planner.off_map, 100_000, (20.0, 0.0))
    policy.planner.retime(0)
    planned = {train: run["enter"][-1] for train, run in policy.planner.runs().items()}
    in_time = {train: time for train, time in planned.items() if time <= policy.fleet.horizon}
    play(env, policy)
    assert len(in_time) >= 15
    assert {train: time for train, time in enumerate(arrivals(env)) if time} == in_time


@pytest.mark.parametrize("rewards", ["DefaultRewards", "ECML2026Rewards"])
def test_the_cost_of_a_run_with_stops_is_what_flatland_charges(rewards):
    env = generated(1000, rewards, **CALM, stops=2)
    policy = AsPlanned(env)
    costs = [cost_of(policy.problem, policy.planner.timetable, train) for train in range(20)]
    totals = play(env, policy)
    home = [train for train, time in enumerate(arrivals(env)) if time]
    assert len(home) >= 15
    assert any(costs[train] for train in home)
    assert [-totals[train] for train in home] == pytest.approx([costs[train] for train in home])


def test_penalties_are_read_from_the_env():
    env = generated(1000, "ECML2026Rewards")
    assert penalties_of(env) == Penalties(5, 0, 100, 50, 0.5, 250)
    assert penalties_of(generated(1000)) == Penalties()
    env.rewards = object()
    assert penalties_of(env) == Penalties()


@pytest.mark.parametrize(("interval", "rate"), [(0, 0), (500, 0.002)])
def test_the_malfunction_rate_is_read_from_the_env(interval, rate):
    env = generated(1000, malfunction_interval=interval)
    assert malfunction_rate_of(env) == pytest.approx(rate)


def earliest_arrival(track, service, others, horizon):
    """Breadth-first over every (node, steps spent in its cell) at every step."""
    resource, steps = track.resource.tolist(), service.speed.denominator
    holder = {
        (resource[visit.node], time): train
        for train, run in others.items()
        for visit in run
        for time in range(visit.enter, visit.leave)
    }
    reached = set()
    for time in range(max(service.earliest_departure, 1) + 1, horizon + 1):
        options = {(service.start, 1)}
        for node, spent in reached:
            options.add((node, min(spent + 1, steps)))
            comer = holder.get((resource[node], time), "nobody")
            for ahead in track.ways_on[node] if spent == steps else ():
                if holder.get((resource[ahead], time - 1)) != comer:
                    options.add((ahead, 1))
        reached = {(node, spent) for node, spent in options if (resource[node], time) not in holder}
        if any(track.position_of[node][0] == service.target for node, _ in reached):
            return time
    return None


def test_a_run_is_the_quickest_that_the_others_leave_room_for():
    policy = AsPlanned(generated(1001, **CALM | {"trains": 40}))
    fleet, planner, runs = policy.fleet, policy.planner, policy.planner.runs()
    search = new_search(policy.problem, 0)
    for train, service in enumerate(fleet.services):
        others = {other: run for other, run in runs.items() if other != train}
        planner.load(others)
        found = find_run(policy.problem, planner.timetable, search, train, 0, fleet.horizon)
        arrival = planner.runs()[train]["enter"][-1] if found else None
        assert arrival == earliest_arrival(fleet.track, service, others, fleet.horizon)


def test_search_lowers_the_cost_and_leaves_other_trains_alone():
    planner = AsPlanned(generated(1000, **CALM | {"trains": 50})).planner
    before, cost = planner.runs(), total_cost(planner)
    movable = planner.off_map
    movable[:10] = False
    planner.improve(movable, 300_000, (0.0, 0.0))
    assert total_cost(planner) < 0.8 * cost
    after = planner.runs()
    assert all(after[train].tolist() == before[train].tolist() for train in before if train < 10)


def test_retiming_keeps_the_order_at_every_cell():
    policy = AsPlanned(generated(1000, **CALM))
    planner, order = policy.planner, orders_at_cells(policy.planner)
    first = planner.next_moves().argmin()
    ready = policy.problem.trains["ready"][first] = planner.next_moves()[first] + 40
    planner.retime(0)
    assert planner.next_moves()[first] == ready
    planner.load(planner.runs())  # sorts the bookings afresh by the new times
    assert orders_at_cells(planner) == order
