"""Large-neighbourhood search: plan a few trains afresh, and keep the result if it costs less.

The scheme is that of Chen et al. (2023, arXiv:2306.06455), with simulated annealing added.
Whatever happens, the timetable stays free of conflicts and no train on the map loses its run.
"""

from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.costs import cost_of, least_cost
from lineclear.policies.lookahead.groups import LARGEST_GROUP, Pool, choose_group, draw
from lineclear.policies.lookahead.intervals import Search, find_run
from lineclear.policies.lookahead.problem import FOREVER, OFF_MAP, Problem, Records
from lineclear.policies.lookahead.timetable import VISIT, Timetable, book, unbook
from lineclear.railway.compiled import Ints, lean_kernel

_CHEAPEST = LARGEST_GROUP
_WORK_OF_AN_ATTEMPT = 50


class Shelf(NamedTuple):
    """Runs that are put aside: a row for each member of a group, then the row _CHEAPEST."""

    runs: Records
    lengths: Ints


def new_shelf(timetable: Timetable) -> Shelf:
    return Shelf(
        np.zeros((_CHEAPEST + 1, timetable.runs.shape[1]), dtype=VISIT),
        np.zeros(_CHEAPEST + 1, dtype=np.int32),
    )


@lean_kernel
def improve(
    problem: Problem,
    timetable: Timetable,
    search: Search,
    shelf: Shelf,
    pool: Pool,
    work: int,
    heats: tuple[float, float],
) -> None:
    """Spend `work` on the pool's movable trains, or less if none of them is left with a regret.

    A change is kept if it costs up to about the heat more. That falls from the first of `heats`
    to the second.
    """
    tally = search.tally[0]
    end = tally.work + work
    for train in range(len(pool.regrets)):
        pool.regrets[train] = cost_of(problem, timetable, train) - least_cost(problem, train)
    while tally.work < end:
        heat = heats[1] + (heats[0] - heats[1]) * (end - tally.work) / work
        tolerance = -heat * np.log(1 - draw(tally))
        tally.work += _WORK_OF_AN_ATTEMPT
        size = choose_group(problem, timetable, pool, tally)
        if size == 0:
            return
        replan(problem, timetable, search, shelf, pool, size, tolerance)


@lean_kernel
def replan(
    problem: Problem,
    timetable: Timetable,
    search: Search,
    shelf: Shelf,
    pool: Pool,
    size: int,
    tolerance: float,
) -> None:
    """Plan the pool's group afresh, in order. Undo it if the cost rises by over `tolerance`."""
    allowance = tolerance + 1e-6
    for member in range(size):
        train = pool.group[member]
        allowance += cost_of(problem, timetable, train) - least_cost(problem, train)
        search.tally[0].work += timetable.lengths[train]
        _put_aside(timetable, shelf, train, member)
        _lift(problem, timetable, train)
    for member in range(size):
        if allowance >= 0:
            train = pool.group[member]
            allowance += least_cost(problem, train)
            allowance -= _plan(problem, timetable, search, shelf, train, allowance)
    if allowance < 0:
        for train in pool.group[:size]:
            unbook(problem, timetable, train, timetable.lengths[train])
        for member in range(size):
            _take_back(timetable, shelf, pool.group[member], member)
            book(problem, timetable, pool.group[member])
    else:
        for train in pool.group[:size]:
            pool.regrets[train] = cost_of(problem, timetable, train) - least_cost(problem, train)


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
    search: Search,
    shelf: Shelf,
    number: int,
    allowance: float,
) -> float:
    """Book a lifted train's cheapest run, and return its cost.

    If there is none within the allowance, a train off the map is cancelled, and the cost of one
    on the map is infinite.
    """
    train = problem.trains[number]
    unbook(problem, timetable, number, timetable.lengths[number])
    due = problem.waypoints[number, train.stops].latest_arrival
    latest = min(due + allowance, FOREVER // 2)
    cheapest = np.inf
    if train.place == OFF_MAP:
        cheapest = cost_of(problem, timetable, number)
        latest = min(latest, max(problem.horizon, due + train.cancellation))
    _put_aside(timetable, shelf, number, _CHEAPEST)
    for attempt in range(min(train.stops + 1, 3)):
        # Skip no stop, then every stop, then some at random.
        skip = -attempt if attempt < 2 else int(draw(search.tally[0]) * 2**32)
        if find_run(problem, timetable, search, number, skip, int(latest)):
            cost = cost_of(problem, timetable, number)
            if cost < cheapest:
                cheapest = cost
                _put_aside(timetable, shelf, number, _CHEAPEST)
    _take_back(timetable, shelf, number, _CHEAPEST)
    book(problem, timetable, number)
    return cheapest


@lean_kernel
def _put_aside(timetable: Timetable, shelf: Shelf, train: int, row: int) -> None:
    shelf.lengths[row] = timetable.lengths[train]
    for index in range(timetable.lengths[train]):
        shelf.runs[row, index] = timetable.runs[train, index]


@lean_kernel
def _take_back(timetable: Timetable, shelf: Shelf, train: int, row: int) -> None:
    timetable.lengths[train] = shelf.lengths[row]
    for index in range(timetable.lengths[train]):
        timetable.runs[train, index] = shelf.runs[row, index]
