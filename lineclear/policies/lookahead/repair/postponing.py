"""New times after a delay where halts have a price: no train gets more than one new halt.

A run is rigid between the places where its train waits anyway. A delay is passed on to the trains
behind at each cell, and each of them absorbs it at the last such place before that cell. Only a
train with no such place halts, as late as it can. No move is put off by more than the longest
delay, since putting off every move by that much would keep the order too. So the passing on ends.
"""

from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.model.costs import halts
from lineclear.policies.lookahead.model.problem import OFF_MAP, Problem
from lineclear.policies.lookahead.model.timetable import Timetable, book, gap_at, unbook
from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.track import NOWHERE


class _Delays(NamedTuple):
    steps: Ints
    """`[train, index]`: how much later the visit begins."""
    new_halt: Ints
    """`[train]`: the visit on which it has been made to halt, or NOWHERE."""
    to_pass_on: Flags
    """`[train]`: whether the trains behind it have yet to hear of its delay."""
    gives_way: Flags
    """`[train]`: whether it would sooner lose its run than be put off."""
    displaced: Flags


def postpone(problem: Problem, timetable: Timetable, gives_way: Flags) -> Flags:
    """Put off what cannot be done in time. Return the trains of `gives_way` that lost their run."""
    trains = len(timetable.lengths)
    delays = _Delays(
        np.zeros((trains, timetable.lengths.max() + 1), dtype=np.int32),
        np.full(trains, NOWHERE, dtype=np.int32),
        np.zeros(trains, dtype=np.bool_),
        gives_way,
        np.zeros(trains, dtype=np.bool_),
    )
    _spread(problem, timetable, delays)
    _apply(problem, timetable, delays)
    return delays.displaced


@lean_kernel
def _spread(problem: Problem, timetable: Timetable, delays: _Delays) -> None:
    trains = len(timetable.lengths)
    for train in range(trains):
        ahead = int(problem.trains[train].place != OFF_MAP)
        if ahead < timetable.lengths[train]:
            late = problem.trains[train].ready - timetable.runs[train, ahead].enter
            _put_off(problem, timetable, delays, train, ahead, late)
    spreading = True
    while spreading:
        spreading = False
        for train in range(trains):
            if delays.to_pass_on[train]:
                delays.to_pass_on[train], spreading = False, True
                for index in range(timetable.lengths[train]):
                    if delays.steps[train, index + 1]:
                        _pass_on(problem, timetable, delays, train, index)


@lean_kernel
def _pass_on(
    problem: Problem, timetable: Timetable, delays: _Delays, train: int, index: int
) -> None:
    """Keep the next train out of the cell of this visit until it is over."""
    visit = timetable.runs[train, index]
    resource, leave = problem.resource[visit.node], visit.leave + delays.steps[train, index + 1]
    slot = gap_at(timetable.bookings, timetable.gaps, resource, visit.enter) + 1
    while timetable.bookings[resource, slot].enter < leave:
        booking = timetable.bookings[resource, slot]
        low, high = 0, timetable.lengths[booking.train] - 1
        while low < high:
            middle = (low + high) >> 1
            if timetable.runs[booking.train, middle].enter < booking.enter:
                low = middle + 1
            else:
                high = middle
        _put_off(problem, timetable, delays, booking.train, low, leave - booking.enter)
        if not delays.gives_way[booking.train]:
            return
        slot += 1


@lean_kernel
def _put_off(
    problem: Problem, timetable: Timetable, delays: _Delays, number: int, index: int, steps: int
) -> None:
    """Make the visit begin at least `steps` later than planned."""
    if steps <= delays.steps[number, index]:
        return
    if delays.gives_way[number]:
        delays.displaced[number] = True
        return
    train, run, length = problem.trains[number], timetable.runs[number], timetable.lengths[number]
    first = index
    while first > 0 and not _can_wait(problem, timetable, delays, number, first - 1):
        first -= 1
    if first == 0 and train.place != OFF_MAP:
        if delays.new_halt[number] != NOWHERE:  # that one is moved here
            steps = max(steps, delays.steps[number, delays.new_halt[number] + 1])
        first, delays.new_halt[number] = index, index - 1
    delays.to_pass_on[number] = True
    while first <= length and steps > delays.steps[number, first]:
        delays.steps[number, first] = steps
        if first < length:
            steps -= run[first].leave - run[first].enter - run[first].dwell
        first += 1


@lean_kernel
def _can_wait(
    problem: Problem, timetable: Timetable, delays: _Delays, number: int, index: int
) -> bool:
    """Whether waiting longer on this visit takes no further halt."""
    train, visit = problem.trains[number], timetable.runs[number, index]
    stands = index == 0 and train.place != OFF_MAP and train.standing
    return bool(stands or index == delays.new_halt[number] or halts(train, visit, index))


@lean_kernel
def _apply(problem: Problem, timetable: Timetable, delays: _Delays) -> None:
    lengths = timetable.lengths
    for train in range(len(lengths)):
        for index in range(lengths[train] + 1):
            delays.to_pass_on[train] |= delays.steps[train, index] > 0
        if delays.to_pass_on[train] or delays.displaced[train]:
            unbook(problem, timetable, train, lengths[train])
            lengths[train] *= not delays.displaced[train]
    for train in range(len(lengths)):
        if delays.to_pass_on[train]:
            for index in range(lengths[train]):
                timetable.runs[train, index].enter += delays.steps[train, index]
                timetable.runs[train, index].leave += delays.steps[train, index + 1]
            book(problem, timetable, train)
