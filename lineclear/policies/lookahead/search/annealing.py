"""Large-neighbourhood search: plan a few trains afresh, and keep the result if it costs less.

The scheme is that of Chen et al. (2023, arXiv:2306.06455), with simulated annealing added.
Whatever happens, the timetable stays free of conflicts and no train on the map loses its run.
"""

from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.model.costs import (
    NEGLIGIBLE,
    cost_of,
    halts,
    least_cost,
    price_of_call,
)
from lineclear.policies.lookahead.model.problem import FOREVER, OFF_MAP, Problem, Records, due_of
from lineclear.policies.lookahead.model.timetable import VISIT, Timetable, book, unbook
from lineclear.policies.lookahead.search.groups import LARGEST_GROUP, Candidates, choose_group
from lineclear.policies.lookahead.search.labels import SearchMemory, draw
from lineclear.policies.lookahead.search.safe_intervals import find_run
from lineclear.railway.compiled import Ints, lean_kernel

_CHEAPEST = LARGEST_GROUP
_WORK_OF_AN_ATTEMPT = 50
_SHUFFLED = 0.5
"""The share of groups in which the delayed train need not be planned first."""
_HELD_BACK, _LONGEST_HOLD = 0.2, 30
"""Now and then a train starts late, since its quickest run may leave the others no room."""
_NO_STOP, _EVERY_STOP = 0, -1


class SavedRuns(NamedTuple):
    """Runs that are put aside: a row for each member of a group, then the row _CHEAPEST."""

    runs: Records
    lengths: Ints


def new_saved_runs(timetable: Timetable) -> SavedRuns:
    return SavedRuns(
        np.zeros((_CHEAPEST + 1, timetable.runs.shape[1]), dtype=VISIT),
        np.zeros(_CHEAPEST + 1, dtype=np.int32),
    )


@lean_kernel
def anneal(
    problem: Problem,
    timetable: Timetable,
    memory: SearchMemory,
    saved: SavedRuns,
    candidates: Candidates,
    work: int,
    heats: tuple[float, float],
) -> None:
    """Spend `work` on the movable candidates, or less if no urgent one is left with a regret.

    A change is kept if it costs up to about the heat more. That falls from the first of `heats`
    to the second.
    """
    cursor = memory.cursor[0]
    end = cursor.work + work
    while cursor.work < end:
        heat = heats[1] + (heats[0] - heats[1]) * (end - cursor.work) / work
        tolerance = -heat * np.log(1 - draw(cursor))
        cursor.work += _WORK_OF_AN_ATTEMPT
        size = choose_group(problem, timetable, candidates, cursor)
        if size == 0:
            return
        if draw(cursor) < _SHUFFLED:
            other = int(draw(cursor) * size)
            group = candidates.group
            group[0], group[other] = group[other], group[0]
        replan(problem, timetable, memory, saved, candidates, size, tolerance)


@lean_kernel
def replan(
    problem: Problem,
    timetable: Timetable,
    memory: SearchMemory,
    saved: SavedRuns,
    candidates: Candidates,
    size: int,
    tolerance: float,
) -> None:
    """Plan the chosen group afresh, in order. Undo it if the cost rises by over `tolerance`."""
    group, cursor = candidates.group, memory.cursor[0]
    allowance = tolerance + NEGLIGIBLE
    for member in range(size):
        train = group[member]
        allowance += cost_of(problem, timetable, train) - least_cost(problem, train)
        cursor.work += timetable.lengths[train]
        _put_aside(timetable, saved, train, member)
        _lift(problem, timetable, train)
    for member in range(size):
        if allowance >= 0:
            train, wait = group[member], 0
            if member + 1 < size and draw(cursor) < _HELD_BACK:
                wait = int(draw(cursor) * _LONGEST_HOLD) * problem.trains[train].standing
            allowance += least_cost(problem, train)
            allowance -= _plan(problem, timetable, memory, saved, train, wait, allowance)
    if allowance < 0:
        for train in group[:size]:
            unbook(problem, timetable, train, timetable.lengths[train])
        for member in range(size):
            _take_back(timetable, saved, group[member], member)
            book(problem, timetable, group[member])
    else:
        for train in group[:size]:
            regret = cost_of(problem, timetable, train) - least_cost(problem, train)
            candidates.regrets[train] = regret


@lean_kernel
def _lift(problem: Problem, timetable: Timetable, number: int) -> None:
    """Drop the train's run, but keep its cell for as long as it cannot leave."""
    train = problem.trains[number]
    unbook(problem, timetable, number, timetable.lengths[number])
    timetable.lengths[number] = train.place != OFF_MAP
    timetable.runs[number, 0].leave = train.ready
    book(problem, timetable, number)


@lean_kernel
def _plan(
    problem: Problem,
    timetable: Timetable,
    memory: SearchMemory,
    saved: SavedRuns,
    number: int,
    wait: int,
    allowance: float,
) -> float:
    """Book a lifted train's cheapest run, and return its cost.

    If there is none within the allowance, a train off the map is cancelled, and the cost of one
    on the map is infinite.
    """
    train = problem.trains[number]
    unbook(problem, timetable, number, timetable.lengths[number])
    latest, cheapest = FOREVER // 2, np.inf
    if train.place == OFF_MAP:
        cheapest = cost_of(problem, timetable, number)
        useful = max(problem.horizon, due_of(problem, number) + train.cancellation)
        latest = int(min(latest, useful))
    _put_aside(timetable, saved, number, _CHEAPEST)
    serves = price_of_call(problem, number) <= problem.prices.skipped_stop
    skip = _NO_STOP if serves else _EVERY_STOP
    for attempt in range(min(train.stops + 1, 3 if serves else 2)):
        left = min(allowance, cheapest - NEGLIGIBLE) - _least_cost_of_stops(problem, number, skip)
        if left >= 0 and find_run(problem, timetable, memory, number, skip, wait, latest, left):
            cost = cost_of(problem, timetable, number)
            if cost < cheapest:
                cheapest = cost
                _put_aside(timetable, saved, number, _CHEAPEST)
        if serves:
            skip = int(draw(memory.cursor[0]) * 2**32) if attempt else _EVERY_STOP
        else:
            skip = _all_but_the_nearest_stop(problem, saved, number)
            if skip == _EVERY_STOP:
                break
    _take_back(timetable, saved, number, _CHEAPEST)
    book(problem, timetable, number)
    return cheapest


@lean_kernel
def _all_but_the_nearest_stop(problem: Problem, saved: SavedRuns, number: int) -> int:
    """A train that must halt may as well do so at a platform, unless it would be too late there.

    The result has a bit for each stop to skip.
    """
    train, prices, skip, nearest = problem.trains[number], problem.prices, _EVERY_STOP, FOREVER
    for index in range(saved.lengths[_CHEAPEST]):
        visit = saved.runs[_CHEAPEST, index]
        for stop in range(train.stops * halts(train, visit, index)):
            waypoint = problem.waypoints[number, stop]
            apart = abs(visit.enter - waypoint.latest_arrival)
            pays = apart * prices.late_at_stop < prices.skipped_stop
            if waypoint.open and pays and apart < nearest:
                skip, nearest = ~(1 << (stop & 31)), apart
    return skip


@lean_kernel
def _least_cost_of_stops(problem: Problem, number: int, skip: int) -> float:
    cost = 0.0
    for stop in range(problem.trains[number].stops):
        if problem.waypoints[number, stop].open:
            skipped = (skip >> (stop & 31)) & 1
            cost += problem.prices.skipped_stop if skipped else price_of_call(problem, number)
    return cost


@lean_kernel
def _put_aside(timetable: Timetable, saved: SavedRuns, train: int, row: int) -> None:
    saved.lengths[row] = timetable.lengths[train]
    for index in range(timetable.lengths[train]):
        saved.runs[row, index] = timetable.runs[train, index]


@lean_kernel
def _take_back(timetable: Timetable, saved: SavedRuns, train: int, row: int) -> None:
    timetable.lengths[train] = saved.lengths[row]
    for index in range(timetable.lengths[train]):
        timetable.runs[train, index] = saved.runs[row, index]
