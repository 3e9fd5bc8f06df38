"""Which trains to plan afresh together: one that is delayed, and some that are in its way."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.policies.lookahead.problem import FOREVER, OFF_MAP, Problem, crossing
from lineclear.policies.lookahead.timetable import Timetable, gap_at
from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

LARGEST_GROUP = 8
_DEPARTURES_TRIED = 3
_HEAVIEST = 100.0
"""Regret beyond this makes a train no more likely to be chosen."""


class Pool(NamedTuple):
    """The trains to choose from, and the choice."""

    movable: Flags
    """`[train]`: whether its run may change."""
    regrets: NDArray[np.float64]
    """`[train]`: how much more its run costs than it would on an empty track."""
    group: Ints
    blockers: Ints
    listed: Flags


def new_pool(trains: int) -> Pool:
    return Pool(
        np.zeros(trains, dtype=np.bool_),
        np.zeros(trains),
        np.zeros(LARGEST_GROUP, dtype=np.int32),
        np.zeros(trains, dtype=np.int32),
        np.zeros(trains, dtype=np.bool_),
    )


@lean_kernel
def draw(tally: Any) -> float:
    """A random number from 0 to below 1, from a 64-bit linear congruential generator."""
    tally.random = tally.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(tally.random >> np.uint64(11)) / 2.0**53


@lean_kernel
def choose_group(problem: Problem, timetable: Timetable, pool: Pool, tally: Any) -> int:
    """Fill the group, the delayed train first, and return its size: 0 if no train is delayed."""
    number = _choose_train(pool, tally)
    if number == NOWHERE:
        return 0
    train, length = problem.trains[number], timetable.lengths[number]
    arrival = timetable.runs[number, length - 1].enter if length else problem.horizon
    moves = problem.distances[problem.waypoints[number, train.stops].row, train.node]
    travel = moves * train.cell_length // train.speed
    slack = max(0, min(arrival, problem.horizon) - travel - train.ready)
    size, fewest = 1, FOREVER
    pool.group[0] = number
    wanted = 1 + int(draw(tally) * (LARGEST_GROUP - 1))
    for _ in range(_DEPARTURES_TRIED):
        start = train.ready + int(draw(tally) * slack)
        count = _list_blockers(problem, timetable, pool, number, start, tally)
        if count < fewest:
            fewest, size = count, 1 + min(count, wanted)
            for member in range(1, size):
                pick = int(draw(tally) * count)
                count -= 1
                pool.group[member], pool.blockers[pick] = pool.blockers[pick], pool.blockers[count]
    return size


@lean_kernel
def _choose_train(pool: Pool, tally: Any) -> int:
    """A train at random, in proportion to its regret."""
    chosen, total = NOWHERE, 0.0
    for train in range(len(pool.movable)):
        if pool.movable[train] and pool.regrets[train] > 1e-6:
            weight = min(pool.regrets[train], _HEAVIEST)
            total += weight
            if draw(tally) * total < weight:
                chosen = train
    return chosen


@lean_kernel
def _list_blockers(
    problem: Problem, timetable: Timetable, pool: Pool, number: int, start: int, tally: Any
) -> int:
    """List the trains that it would meet on a shortest route, setting off at `start`."""
    train, bookings = problem.trains[number], timetable.bookings
    distances = problem.distances[problem.waypoints[number, train.stops].row]
    node, enter, leave, carry = train.node, train.ready, start, train.carry
    if train.place == OFF_MAP:
        steps, carry = crossing(train, carry)
        enter, leave = start, start + steps
    count = 0
    while node != NOWHERE and distances[node] < UNREACHABLE:
        resource = problem.resource[node]
        slot = gap_at(bookings, timetable.gaps, resource, enter)
        while slot < timetable.gaps[resource] and bookings[resource, slot].enter <= leave:
            other = bookings[resource, slot].train
            meets = bookings[resource, slot].leave >= enter and other != number
            if meets and pool.movable[other] and not pool.listed[other]:
                pool.listed[other], pool.blockers[count] = True, other
                count += 1
            slot += 1
        steps, carry = crossing(train, carry)
        node, enter, leave = _nearer(problem, distances, node, tally), leave, leave + steps
        tally.work += 1
    for index in range(count):
        pool.listed[pool.blockers[index]] = False
    return count


@lean_kernel
def _nearer(problem: Problem, distances: Ints, node: int, tally: Any) -> int:
    """One of the successors that are nearer to the target; NOWHERE at the target."""
    chosen = NOWHERE
    for way in range(3):
        ahead = problem.successors[node, way]
        nearer = ahead != NOWHERE and distances[ahead] < distances[node]
        if nearer and (chosen == NOWHERE or draw(tally) < 0.5):
            chosen = ahead
    return chosen
