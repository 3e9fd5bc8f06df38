"""New times for a timetable that trains can no longer keep, with the same order at each cell.

Runs that do not conflict fix an order in which no train waits for itself. So long as every cell
sees its trains in that order, all of them get home, however long any of them is delayed.
"""

from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.problem import FOREVER, NO_CALL, OFF_MAP, Problem
from lineclear.policies.lookahead.timetable import Timetable
from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.track import NOWHERE


class _Rehearsal(NamedTuple):
    """Where everything is while the timetable is played through."""

    ahead: Ints
    """`[train]`: the index of its next visit."""
    due: Ints
    """`[train]`: the earliest time of its next move, or FOREVER."""
    turn: Ints
    """`[resource]`: the slot of the next booking to begin."""
    holder: Ints
    """`[resource]`: the train in it, or NOWHERE."""
    free_from: Ints
    """`[resource]`: when the headway behind the last train is over."""
    moving: Flags


def retime(problem: Problem, timetable: Timetable, now: int) -> None:
    """Make each move as early as the order allows.

    Only two kinds of move are never brought forward: onto the map, and into a cell where the train
    would be charged for having to wait.
    """
    trains, resources = len(timetable.lengths), len(timetable.gaps)
    rehearsal = _Rehearsal(
        np.zeros(trains, dtype=np.int32),
        np.full(trains, FOREVER, dtype=np.int32),
        np.ones(resources, dtype=np.int32),
        np.full(resources, NOWHERE, dtype=np.int32),
        np.zeros(resources, dtype=np.int32),
        np.zeros(trains, dtype=np.bool_),
    )
    _rehearse(problem, timetable, rehearsal, now)


@lean_kernel
def _rehearse(problem: Problem, timetable: Timetable, rehearsal: _Rehearsal, now: int) -> None:
    trains, due = len(timetable.lengths), rehearsal.due
    running = _line_up(problem, timetable, rehearsal)
    idle = 0
    while running:
        now += 1
        pending = False
        for train in range(trains):
            moving = due[train] <= now and _may_move(problem, timetable, rehearsal, train, now)
            rehearsal.moving[train] = moving
            pending |= moving or now < due[train] < FOREVER
        for train in range(trains):
            if rehearsal.moving[train] and rehearsal.ahead[train] > 0:
                _leave(problem, timetable, rehearsal, train, now)
        for train in range(trains):
            if rehearsal.moving[train]:
                running -= _enter(problem, timetable, rehearsal, train, now)
        idle = 0 if pending else idle + 1
        assert idle <= problem.headway, "the order in the timetable cannot be kept"


@lean_kernel
def _line_up(problem: Problem, timetable: Timetable, rehearsal: _Rehearsal) -> int:
    """Put the trains where they are now, and count those that have a move to make."""
    running = 0
    for train in range(len(timetable.lengths)):
        ahead = int(problem.trains[train].place != OFF_MAP)
        if ahead and timetable.lengths[train]:
            resource = problem.resource[timetable.runs[train, 0].node]
            rehearsal.holder[resource], rehearsal.turn[resource] = train, 2
        if ahead < timetable.lengths[train]:
            planned = _not_before(problem, timetable, train, ahead)
            rehearsal.ahead[train] = ahead
            rehearsal.due[train] = max(problem.trains[train].ready, planned)
            running += 1
    return running


@lean_kernel
def _not_before(problem: Problem, timetable: Timetable, train: int, index: int) -> int:
    visit = timetable.runs[train, index]
    return int(visit.enter) if index == 0 or problem.no_halt[visit.node] else 0


@lean_kernel
def _may_move(
    problem: Problem, timetable: Timetable, rehearsal: _Rehearsal, first: int, now: int
) -> bool:
    """Whether it is the train's turn, and the trains nose to tail ahead of it move as well."""
    train = first
    while True:
        if rehearsal.due[train] > now:
            return False
        resource = problem.resource[timetable.runs[train, rehearsal.ahead[train]].node]
        if timetable.bookings[resource, rehearsal.turn[resource]].train != train:
            return False
        holder = rehearsal.holder[resource]
        if holder == NOWHERE:
            return now >= rehearsal.free_from[resource] and (train == first or not problem.headway)
        if holder == first:  # a full ring rotates, headway or not
            return True
        train = holder


@lean_kernel
def _leave(
    problem: Problem, timetable: Timetable, rehearsal: _Rehearsal, train: int, now: int
) -> None:
    visit = timetable.runs[train, rehearsal.ahead[train] - 1]
    resource = problem.resource[visit.node]
    visit.leave = timetable.bookings[resource, rehearsal.turn[resource] - 1].leave = now
    rehearsal.holder[resource], rehearsal.free_from[resource] = NOWHERE, now + problem.headway


@lean_kernel
def _enter(
    problem: Problem, timetable: Timetable, rehearsal: _Rehearsal, train: int, now: int
) -> bool:
    """Make the train's next visit begin now, and return whether that brings it home."""
    visit = timetable.runs[train, rehearsal.ahead[train]]
    resource = problem.resource[visit.node]
    visit.enter = timetable.bookings[resource, rehearsal.turn[resource]].enter = now
    rehearsal.holder[resource] = train
    rehearsal.turn[resource] += 1
    rehearsal.ahead[train] += 1
    if rehearsal.ahead[train] == timetable.lengths[train]:
        _leave(problem, timetable, rehearsal, train, now + 1)
        rehearsal.due[train] = FOREVER
        return True
    held = 0 if visit.call == NO_CALL else problem.waypoints[train, visit.call].earliest_departure
    planned = _not_before(problem, timetable, train, rehearsal.ahead[train])
    rehearsal.due[train] = max(now + visit.dwell, held, planned)
    return False
