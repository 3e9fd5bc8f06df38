"""The planner's model of time and cost, against Flatland and against brute force."""

import pytest

from lineclear.policies.lookahead.search.labels import new_memory
from lineclear.policies.lookahead.search.safe_intervals import find_run
from tests.policies.lookahead.playing import (
    AsPlanned,
    arrivals,
    costs,
    generated,
    orders_at_cells,
    play,
)

CALM = {"trains": 20, "cities": 3, "malfunction_interval": 0}


@pytest.mark.parametrize("speeds", [[1, 0.5, 1 / 3, 0.25], [0.8, 0.6, 0.37]])
@pytest.mark.parametrize("stops", [0, 2])
def test_every_train_arrives_at_the_very_step_that_was_planned(speeds, stops):
    env = generated(1000, **CALM, speeds=speeds, stops=stops, level_free=0.5)
    policy = AsPlanned(env)
    policy.anneal(100_000)
    policy.planner.retime(0)
    planned = {train: run["enter"][-1] for train, run in policy.planner.runs().items()}
    in_time = {train: time for train, time in planned.items() if time <= policy.fleet.horizon}
    play(env, policy)
    assert len(in_time) >= 15
    assert {train: time for train, time in enumerate(arrivals(env)) if time} == in_time


@pytest.mark.parametrize("rewards", ["DefaultRewards", "ECML2026Rewards", "ecml2026"])
def test_the_cost_of_a_run_with_stops_is_what_flatland_charges(rewards):
    env = generated(1000, rewards, **CALM, stops=2, speeds=[1, 0.8, 0.5, 0.25])
    policy = AsPlanned(env)
    planned = costs(policy.planner)
    totals = play(env, policy)
    home = [train for train, time in enumerate(arrivals(env)) if time]
    assert len(home) >= 15
    assert any(planned[train] for train in home)
    assert [-totals[train] for train in home] == pytest.approx([planned[train] for train in home])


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
    search = new_memory(policy.problem, 0)
    for train, service in enumerate(fleet.services):
        others = {other: run for other, run in runs.items() if other != train}
        planner.load(others)
        found = find_run(policy.problem, planner.timetable, search, train, 0, 0, fleet.horizon, 1e6)
        arrival = planner.runs()[train]["enter"][-1] if found else None
        assert arrival == earliest_arrival(fleet.track, service, others, fleet.horizon)


def test_search_lowers_the_cost_and_leaves_other_trains_alone():
    planner = AsPlanned(generated(1000, **CALM | {"trains": 50})).planner
    before, cost = planner.runs(), sum(costs(planner))
    movable = planner.off_map
    movable[:10] = False
    planner.anneal(movable, movable, 300_000, (0.0, 0.0))
    assert sum(costs(planner)) < 0.8 * cost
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
