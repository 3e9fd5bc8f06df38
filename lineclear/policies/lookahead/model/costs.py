"""What a run costs: the reward's own prices, and ours for thin margins and missed arrivals."""

from typing import Any

from lineclear.policies.lookahead.model.problem import (
    FOREVER,
    HOME,
    NO_CALL,
    OFF_MAP,
    Floats,
    Problem,
    due_of,
)
from lineclear.policies.lookahead.model.timetable import Timetable
from lineclear.railway.compiled import lean_kernel

NEGLIGIBLE = 1e-6
"""Costs that differ by less are equal."""
_WORTH_OF_ARRIVAL = 0.3
"""How much worse it is to miss the end of the episode than just to make it, in horizons."""
_MARGIN = 40
"""A train that is planned to be this many steps early can absorb most malfunctions."""


@lean_kernel
def cost_of(problem: Problem, timetable: Timetable, number: int) -> float:
    """The cost of the train's run, or of its having none."""
    train, run, length = problem.trains[number], timetable.runs[number], timetable.lengths[number]
    if length == 0 or run[0].enter > problem.horizon:
        return cost_of_skipping(problem, number) + cost_of_cancelling(problem, number)
    if run[0].leave == FOREVER:
        return float(FOREVER)
    cost = cost_of_arriving(problem, number, run[length - 1].enter)
    for index in range(length):
        if halts(train, run[index], index):
            cost += problem.halt_prices[run[index].node] * train.speed / train.cell_length
    for stop in range(train.stops):
        if problem.waypoints[number, stop].open:
            cost += _cost_of_stop(problem, timetable, number, stop)
    return cost


@lean_kernel
def halts(train: Any, visit: Any, index: int) -> bool:
    """Whether the train comes to a standstill on visit `index` of its run."""
    if index == 0 and train.place != OFF_MAP:
        return bool(visit.leave > train.ready and not train.standing)
    return bool(visit.call != NO_CALL or visit.leave - visit.enter > visit.dwell)


@lean_kernel
def _cost_of_stop(problem: Problem, timetable: Timetable, number: int, stop: int) -> float:
    """Any halt at a platform serves the stop, also one that is only made to let a train pass."""
    train, waypoint, prices = (
        problem.trains[number],
        problem.waypoints[number, stop],
        problem.prices,
    )
    cost, served = prices.skipped_stop, False
    for index in range(timetable.lengths[number]):
        visit = timetable.runs[number, index]
        if problem.distances[waypoint.row, visit.node] == 0 and halts(train, visit, index):
            charge = prices.late_at_stop * max(0, visit.enter - waypoint.latest_arrival)
            charge += prices.early_from_stop * max(0, waypoint.earliest_departure - visit.leave)
            cost, served = min(cost, charge) if served else charge, True
    return float(cost)


@lean_kernel
def least_cost(problem: Problem, number: int) -> float:
    """A lower bound on what the train would cost with the track to itself."""
    train = problem.trains[number]
    moves = problem.distances[problem.waypoints[number, train.stops].row, train.node]
    cells = moves - (train.place != OFF_MAP)
    travel = (cells * train.cell_length - train.carry + train.speed - 1) // train.speed
    cost = cost_of_arriving(problem, number, train.ready + travel)
    if train.place == OFF_MAP:
        cost = min(cost, cost_of_cancelling(problem, number))
    cheaper = min(problem.prices.skipped_stop, price_of_call(problem, number))
    for stop in range(train.stops):
        cost += cheaper * problem.waypoints[number, stop].open
    return cost


@lean_kernel
def fill_regrets(problem: Problem, timetable: Timetable, regrets: Floats) -> None:
    """`[train]`: how much more its run costs than it would on an empty track; 0 once it is home."""
    for train in range(len(regrets)):
        regrets[train] = 0
        if problem.trains[train].place != HOME:
            regrets[train] = cost_of(problem, timetable, train) - least_cost(problem, train)


@lean_kernel
def price_of_call(problem: Problem, number: int) -> float:
    """What it costs the train to serve a stop on time."""
    train = problem.trains[number]
    return float(problem.prices.halt * train.speed / train.cell_length)


@lean_kernel
def cost_of_skipping(problem: Problem, number: int) -> float:
    """The cost of serving none of the train's open stops."""
    cost = 0.0
    for stop in range(problem.trains[number].stops):
        cost += problem.waypoints[number, stop].open * problem.prices.skipped_stop
    return cost


@lean_kernel
def cost_of_arriving(problem: Problem, train: int, arrival: int) -> float:
    """The cost of coming home at `arrival`, which never falls as that gets later."""
    late = arrival - due_of(problem, train)
    if arrival <= problem.horizon:
        thin = min(_MARGIN, max(0, late + _MARGIN))
        return float(max(0, late) + problem.trains[train].risk * thin)
    return max(float(late), problem.prices.stranded) + _surcharge(problem, train)


@lean_kernel
def fill_costs_of_arriving(problem: Problem, train: int, first: int, costs: Floats) -> None:
    """`[time - first]`: the cost of coming home at that time."""
    for index in range(len(costs)):
        costs[index] = cost_of_arriving(problem, train, first + index)


@lean_kernel
def cost_of_cancelling(problem: Problem, train: int) -> float:
    """The cost of never departing, apart from the stops."""
    return float(problem.trains[train].cancellation + _surcharge(problem, train))


@lean_kernel
def _surcharge(problem: Problem, number: int) -> float:
    """Enough to make coming home, however late, cheaper than being cancelled."""
    train = problem.trains[number]
    saving = problem.horizon - due_of(problem, number) - train.cancellation
    return float(max(0.0, saving) + train.risk * _MARGIN + _WORTH_OF_ARRIVAL * problem.horizon)
