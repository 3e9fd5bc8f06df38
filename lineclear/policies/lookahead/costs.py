"""What a run costs: Flatland's own penalties, and ours for thin margins and missed arrivals."""

from lineclear.policies.lookahead.problem import FOREVER, NO_CALL, OFF_MAP, Problem
from lineclear.policies.lookahead.timetable import Timetable
from lineclear.railway.compiled import lean_kernel

_WORTH_OF_ARRIVAL = 0.3
"""How much worse it is to miss the end of the episode than just to make it, in horizons."""
_MARGIN = 40
"""A train that is planned to be this many steps early can absorb most malfunctions."""
_RISK = 0.15
"""The charge for each step by which a train's margin falls short of that."""
_EXPOSURE = 80
"""About how many steps of a run there are in which a breakdown eats into the margin."""


@lean_kernel
def cost_of(problem: Problem, timetable: Timetable, number: int) -> float:
    """The cost of the train's run, or of its having none."""
    train, penalties = problem.trains[number], problem.penalties
    run, length = timetable.runs[number], timetable.lengths[number]
    cost = 0.0
    for stop in range(train.stops):
        cost += problem.waypoints[number, stop].open * penalties.intermediate_not_served_penalty
    if length == 0 or run[0].enter > problem.horizon:
        return cost + _cost_of_cancelling(problem, number)
    if run[0].leave == FOREVER:
        return float(FOREVER)
    for index in range(length):
        visit = run[index]
        calls = visit.call != NO_CALL
        if calls and problem.waypoints[number, visit.call].open:
            late = max(0, visit.enter - problem.waypoints[number, visit.call].latest_arrival)
            cost += late * penalties.intermediate_late_arrival_penalty_factor
            cost -= penalties.intermediate_not_served_penalty
        if problem.no_halt[visit.node] and (calls or visit.leave - visit.enter > visit.dwell):
            cost += penalties.collision_factor * train.speed / train.cell_length
    return cost + _cost_of_arriving(problem, number, run[length - 1].enter)


@lean_kernel
def least_cost(problem: Problem, number: int) -> float:
    """What the train would cost with the track to itself and no stops to serve."""
    train = problem.trains[number]
    moves = problem.distances[problem.waypoints[number, train.stops].row, train.node]
    cells = moves - (train.place != OFF_MAP)
    travel = (cells * train.cell_length - train.carry + train.speed - 1) // train.speed
    cost = _cost_of_arriving(problem, number, train.ready + travel)
    return min(cost, _cost_of_cancelling(problem, number)) if train.place == OFF_MAP else cost


@lean_kernel
def _cost_of_arriving(problem: Problem, train: int, arrival: int) -> float:
    late = float(max(0, arrival - _due(problem, train)))
    if arrival <= problem.horizon:
        return late + _risk(problem, train, arrival)
    minimum = problem.penalties.target_not_reached_minimum_penalty
    return max(late, minimum) + _surcharge(problem, train)


@lean_kernel
def _cost_of_cancelling(problem: Problem, train: int) -> float:
    return float(problem.trains[train].cancellation + _surcharge(problem, train))


@lean_kernel
def _surcharge(problem: Problem, train: int) -> float:
    """Enough to make coming home, however late, cheaper than being cancelled."""
    saving = problem.horizon - _due(problem, train) - problem.trains[train].cancellation
    return float(max(0.0, saving) + _RISK * _MARGIN + _WORTH_OF_ARRIVAL * problem.horizon)


@lean_kernel
def _risk(problem: Problem, train: int, arrival: int) -> float:
    """The charge for a thin margin."""
    risk = _RISK
    if problem.trains[train].stops:  # no stop is to be skipped for fear of a rare breakdown
        risk = min(risk, _EXPOSURE * problem.malfunction_rate)
    return risk * min(_MARGIN, max(0, arrival + _MARGIN - _due(problem, train)))


@lean_kernel
def _due(problem: Problem, train: int) -> int:
    return int(problem.waypoints[train, problem.trains[train].stops].latest_arrival)
