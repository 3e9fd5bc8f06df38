"""The best runs for a small group, by any routes, on the timed encoding of `planning.dispatch`."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from lineclear.planning.dispatch import problem as timed
from lineclear.planning.dispatch.solver import best_runs
from lineclear.policies.lookahead.model.costs import cost_of, cost_of_cancelling, cost_of_skipping
from lineclear.policies.lookahead.model.problem import (
    NO_CALL,
    OFF_MAP,
    Problem,
    Records,
    crossing,
)
from lineclear.policies.lookahead.model.timetable import VISIT, Runs, Timetable
from lineclear.policies.lookahead.sat.price_lists import arrival_prices, last_useful_time, unit_of
from lineclear.railway.track import Track
from lineclear.solving.budget import Budget

_WORK_OF_SETTING_UP, _WORK_OF_A_HELD_VISIT = 2000, 3


def best_routes(
    problem: Problem,
    timetable: Timetable,
    track: Track,
    now: int,
    members: Sequence[int],
    regret: float,
    budget: Budget,
) -> Runs | None:
    """Cheaper runs for the members, if any are found. `regret` is the most that they could save."""
    unit, lengths = unit_of(problem, members), timetable.lengths[members]
    arrivals = timetable.runs["enter"][members, lengths - 1][lengths > 0]
    first = int(problem.trains["ready"][members].min())
    last = last_useful_time(problem, members, int(arrivals.max(initial=first)), regret)
    held = _runs_of_others(timetable, members, first, last)
    budget.charge(_WORK_OF_SETTING_UP + _WORK_OF_A_HELD_VISIT * sum(map(len, held)))
    journeys = [_journey_of(problem, train, first, last, unit) for train in members]
    paid = sum(round(unit * cost_of(problem, timetable, train)) for train in members)
    question = timed.Problem(track, journeys, last, now, held, problem.headway, unit)
    runs = best_runs(question, budget, below=paid).runs
    if runs is None:
        return None
    found = zip(members, runs, strict=True)
    return {train: _visits_of(problem, timetable, train, run) for train, run in found}


def _runs_of_others(
    timetable: Timetable, members: Sequence[int], first: int, last: int
) -> list[timed.Run]:
    runs = []
    for train in np.setdiff1d(np.flatnonzero(timetable.lengths), members):
        run = timetable.runs[train, : timetable.lengths[train]]
        visits = run[(run["leave"] >= first - 2) & (run["enter"] <= last + 2)]
        runs.append(tuple(timed.Visit(*visit[:3]) for visit in visits.tolist()))
    return runs


def _journey_of(problem: Problem, number: int, first: int, last: int, unit: int) -> timed.Journey:
    train, prices = problem.trains[number], problem.prices
    speed = Fraction(int(train.speed), int(train.cell_length))
    arrival = arrival_prices(problem, number, first, last, unit).tolist()
    cancelling = cost_of_skipping(problem, number) + cost_of_cancelling(problem, number)
    calls = tuple(
        timed.Call(
            tuple(np.flatnonzero(problem.distances[stop.row] == 0).tolist()),
            int(stop.latest_arrival),
            int(stop.earliest_departure),
            skipped=round(unit * prices.skipped_stop),
            late=round(unit * prices.late_at_stop),
            early=round(unit * max(prices.early_from_stop, prices.skipped_stop)),  # never to pay
        )
        for stop in problem.waypoints[number, : train.stops]
        if stop.open
    )
    return timed.Journey(
        start=int(train.node),
        distances=problem.distances[problem.waypoints[number, train.stops].row],
        speed=speed,
        ready=int(train.ready),
        arrival=lambda time: arrival[min(max(time, first), last) - first],
        cancellation=round(unit * cancelling) if train.place == OFF_MAP else None,
        on_map=bool(train.place != OFF_MAP),
        carry=Fraction(int(train.carry), int(train.cell_length)),
        standing=bool(train.standing and train.place != OFF_MAP),
        calls=calls,
        halt=round(unit * prices.halt * speed),
        forced_halt=round(unit * problem.halt_prices.max() * speed),
    )


def _visits_of(problem: Problem, timetable: Timetable, number: int, run: timed.Run) -> Records:
    train, visits = problem.trains[number], np.zeros(len(run), dtype=VISIT)
    carry, kept = train.carry, int(train.place != OFF_MAP)
    if kept:
        visits[0] = timetable.runs[number, 0]
        visits["leave"][0] = run[0].leave
    for index, (node, enter, leave, _) in enumerate(run[kept:], start=kept):
        dwell, carry = crossing(train, carry) if index < len(run) - 1 else (1, 0)
        call = _call_at(problem, number, node, leave) if leave - enter > dwell else NO_CALL
        visits[index] = node, enter, leave, dwell + (call != NO_CALL), call
    return visits


def _call_at(problem: Problem, number: int, node: int, leave: int) -> int:
    """The stop that the train serves by standing at `node` until `leave`, or NO_CALL."""
    for index, stop in enumerate(problem.waypoints[number, : problem.trains[number].stops]):
        if (
            stop.open
            and problem.distances[stop.row, node] == 0
            and leave >= stop.earliest_departure
        ):
            return index
    return NO_CALL
