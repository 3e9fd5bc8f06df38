"""New times for a timetable that trains can no longer keep, with the same order at each cell.

Runs that do not conflict fix an order in which no train waits for itself. So long as every cell
sees its trains in that order, all of them get home, however long any of them is delayed.
"""

from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.model.problem import FOREVER, NO_CALL, OFF_MAP, Problem
from lineclear.policies.lookahead.model.timetable import Timetable
from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.track import NOWHERE


class _DryRun(NamedTuple):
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
    dry_run = _DryRun(
        np.zeros(trains, dtype=np.int32),
        np.full(trains, FOREVER, dtype=np.int32),
        np.ones(resources, dtype=np.int32),
        np.full(resources, NOWHERE, dtype=np.int32),
        np.zeros(resources, dtype=np.int32),
        np.zeros(trains, dtype=np.bool_),
    )
    _play_through(problem, timetable, dry_run, now)


@lean_kernel
def _play_through(problem: Problem, timetable: Timetable, dry_run: _DryRun, now: int) -> None:
    trains, due = len(timetable.lengths), dry_run.due
    running = _line_up(problem, timetable, dry_run)
    idle = 0
    while running:
        soonest = FOREVER
        for train in range(trains):
            soonest = min(soonest, due[train])
        now = max(now + 1, soonest)
        pending = False
        for train in range(trains):
            moving = due[train] <= now and _may_move(problem, timetable, dry_run, train, now)
            dry_run.moving[train] = moving
            pending |= moving or now < due[train] < FOREVER
        for train in range(trains):
            if dry_run.moving[train] and dry_run.ahead[train] > 0:
                _leave(problem, timetable, dry_run, train, now)
        for train in range(trains):
            if dry_run.moving[train]:
                running -= _enter(problem, timetable, dry_run, train, now)
        idle = 0 if pending else idle + 1
        assert idle <= problem.headway, "the order in the timetable cannot be kept"


@lean_kernel
def _line_up(problem: Problem, timetable: Timetable, dry_run: _DryRun) -> int:
    """Put the trains where they are now, and count those that have a move to make."""
    running = 0
    for train in range(len(timetable.lengths)):
        ahead = int(problem.trains[train].place != OFF_MAP)
        if ahead and timetable.lengths[train]:
            resource = problem.resource[timetable.runs[train, 0].node]
            dry_run.holder[resource], dry_run.turn[resource] = train, 2
        if ahead < timetable.lengths[train]:
            planned = _not_before(problem, timetable, train, ahead)
            dry_run.ahead[train] = ahead
            dry_run.due[train] = max(problem.trains[train].ready, planned)
            running += 1
    return running


@lean_kernel
def _not_before(problem: Problem, timetable: Timetable, train: int, index: int) -> int:
    visit = timetable.runs[train, index]
    return int(visit.enter) if index == 0 or problem.halt_prices[visit.node] > 0 else 0


@lean_kernel
def _may_move(
    problem: Problem, timetable: Timetable, dry_run: _DryRun, first: int, now: int
) -> bool:
    """Whether it is the train's turn, and the trains nose to tail ahead of it move as well."""
    train = first
    while True:
        if dry_run.due[train] > now:
            return False
        resource = problem.resource[timetable.runs[train, dry_run.ahead[train]].node]
        if timetable.bookings[resource, dry_run.turn[resource]].train != train:
            return False
        holder = dry_run.holder[resource]
        if holder == NOWHERE:
            return now >= dry_run.free_from[resource] and (train == first or not problem.headway)
        if holder == first:  # a full ring rotates, headway or not
            return True
        train = holder


@lean_kernel
def _leave(problem: Problem, timetable: Timetable, dry_run: _DryRun, train: int, now: int) -> None:
    visit = timetable.runs[train, dry_run.ahead[train] - 1]
    resource = problem.resource[visit.node]
    visit.leave = timetable.bookings[resource, dry_run.turn[resource] - 1].leave = now
    dry_run.holder[resource], dry_run.free_from[resource] = NOWHERE, now + problem.headway


@lean_kernel
def _enter(problem: Problem, timetable: Timetable, dry_run: _DryRun, train: int, now: int) -> bool:
    """Make the train's next visit begin now, and return whether that brings it home."""
    visit = timetable.runs[train, dry_run.ahead[train]]
    resource = problem.resource[visit.node]
    visit.enter = timetable.bookings[resource, dry_run.turn[resource]].enter = now
    dry_run.holder[resource] = train
    dry_run.turn[resource] += 1
    dry_run.ahead[train] += 1
    if dry_run.ahead[train] == timetable.lengths[train]:
        _leave(problem, timetable, dry_run, train, now + 1)
        dry_run.due[train] = FOREVER
        return True
    held = 0 if visit.call == NO_CALL else problem.waypoints[train, visit.call].earliest_departure
    planned = _not_before(problem, timetable, train, dry_run.ahead[train])
    dry_run.due[train] = max(now + visit.dwell, held, planned)
    return False
