"""Which trains to plan afresh together: one that is delayed, and some that are in its way."""

from typing import Any, NamedTuple

import numpy as np

from lineclear.policies.lookahead.model.costs import NEGLIGIBLE
from lineclear.policies.lookahead.model.problem import FOREVER, OFF_MAP, Floats, Problem, crossing
from lineclear.policies.lookahead.model.timetable import Timetable, gap_at
from lineclear.policies.lookahead.search.labels import draw
from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

LARGEST_GROUP = 8
_DEPARTURES_TRIED = 3
_HEAVIEST = 100.0
"""Regret beyond this makes a train no more likely to be chosen."""


class Candidates(NamedTuple):
    """The trains to choose from, and the choice."""

    movable: Flags
    """`[train]`: whether its run may change."""
    urgent: Flags
    """`[train]`: whether a group may be formed for its sake. It must be movable too."""
    regrets: Floats
    """`[train]`: how much more its run costs than it would on an empty track."""
    group: Ints
    blockers: Ints
    listed: Flags
    closeness: Floats
    """`[train]`: how closely it runs before or behind the members of the group."""


def new_candidates(trains: int) -> Candidates:
    return Candidates(
        np.zeros(trains, dtype=np.bool_),
        np.zeros(trains, dtype=np.bool_),
        np.zeros(trains),
        np.zeros(LARGEST_GROUP, dtype=np.int32),
        np.zeros(trains, dtype=np.int32),
        np.zeros(trains, dtype=np.bool_),
        np.zeros(trains),
    )


@lean_kernel
def choose_group(
    problem: Problem, timetable: Timetable, candidates: Candidates, cursor: Any
) -> int:
    """Fill the group, the delayed train first, and return its size: 0 if no train is delayed."""
    number = _choose_train(candidates, cursor)
    if number == NOWHERE:
        return 0
    train, length = problem.trains[number], timetable.lengths[number]
    arrival = timetable.runs[number, length - 1].enter if length else problem.horizon
    moves = problem.distances[problem.waypoints[number, train.stops].row, train.node]
    travel = moves * train.cell_length // train.speed
    slack = max(0, min(arrival, problem.horizon) - travel - train.ready)
    size, fewest, group, blockers = 1, FOREVER, candidates.group, candidates.blockers
    group[0] = number
    wanted = 1 + int(draw(cursor) * (LARGEST_GROUP - 1))
    for _ in range(_DEPARTURES_TRIED):
        start = train.ready + int(draw(cursor) * slack)
        count = _list_blockers(problem, timetable, candidates, number, start, cursor)
        if count < fewest:
            fewest, size = count, 1 + min(count, wanted)
            for member in range(1, size):
                pick = int(draw(cursor) * count)
                count -= 1
                group[member], blockers[pick] = blockers[pick], blockers[count]
    return size


@lean_kernel
def choose_large_group(
    problem: Problem, timetable: Timetable, candidates: Candidates, cursor: Any, group: Ints
) -> int:
    """Begin `group` as `choose_group` does, add trains that run close by, and return its size."""
    size = min(len(group), choose_group(problem, timetable, candidates, cursor))
    closeness = candidates.closeness
    for train in range(len(closeness)):
        closeness[train] = 0 if candidates.movable[train] else -np.inf
    for member in range(size):
        group[member] = candidates.group[member]
        _join(problem, timetable, closeness, group[member])
    while 0 < size < len(group):
        closest, most = NOWHERE, 0.0
        for train in range(len(closeness)):
            weight = closeness[train] * draw(cursor) if closeness[train] > 0 else 0.0
            if weight > most:
                closest, most = train, weight
        if closest == NOWHERE:
            break
        group[size], size = closest, size + 1
        _join(problem, timetable, closeness, closest)
    return size


@lean_kernel
def _join(problem: Problem, timetable: Timetable, closeness: Floats, train: int) -> None:
    closeness[train] = -np.inf
    for index in range(timetable.lengths[train]):
        visit = timetable.runs[train, index]
        resource = problem.resource[visit.node]
        slot = gap_at(timetable.bookings, timetable.gaps, resource, visit.enter)
        for side in (-1, 1):
            other = timetable.bookings[resource, slot + side]
            if other.train != NOWHERE:
                apart = max(visit.enter - other.leave, other.enter - visit.leave)
                closeness[other.train] += 1 / (1 + apart) ** 2


@lean_kernel
def _choose_train(candidates: Candidates, cursor: Any) -> int:
    """A train at random, in proportion to its regret."""
    chosen, total = NOWHERE, 0.0
    for train in range(len(candidates.movable)):
        if candidates.urgent[train] and candidates.regrets[train] > NEGLIGIBLE:
            weight = min(candidates.regrets[train], _HEAVIEST)
            total += weight
            if draw(cursor) * total < weight:
                chosen = train
    return chosen


@lean_kernel
def _list_blockers(
    problem: Problem,
    timetable: Timetable,
    candidates: Candidates,
    number: int,
    start: int,
    cursor: Any,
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
            if meets and candidates.movable[other] and not candidates.listed[other]:
                candidates.listed[other], candidates.blockers[count] = True, other
                count += 1
            slot += 1
        steps, carry = crossing(train, carry)
        node, enter, leave = _nearer(problem, distances, node, cursor), leave, leave + steps
        cursor.work += 1
    for index in range(count):
        candidates.listed[candidates.blockers[index]] = False
    return count


@lean_kernel
def _nearer(problem: Problem, distances: Ints, node: int, cursor: Any) -> int:
    """One of the successors that are nearer to the target; NOWHERE at the target."""
    chosen = NOWHERE
    for way in range(3):
        ahead = problem.successors[node, way]
        nearer = ahead != NOWHERE and distances[ahead] < distances[node]
        if nearer and (chosen == NOWHERE or draw(cursor) < 0.5):
            chosen = ahead
    return chosen
