"""The timetable: each train's timed run, and the same visits seen from each resource."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.model.problem import FOREVER, OFF_MAP, Problem, Records, record
from lineclear.railway.compiled import Flags, Ints, Longs, lean_kernel
from lineclear.railway.track import NOWHERE

VISIT = record(
    node=np.int32,
    enter=np.int32,
    leave=np.int32,  # when it enters the next cell; a train holds its target for one step
    dwell=np.int32,  # the fewest steps that the visit can take
    call=np.int32,  # the waypoint that it serves by halting here, or NO_CALL
)
BOOKING = record(enter=np.int32, leave=np.int32, train=np.int32)
Runs = dict[int, Records]
"""The visits of each of some trains."""


class Timetable(NamedTuple):
    """Runs that never hold a resource at the same time and never swap cells.

    A run starts with the cell that its train is in, or will enter first. A train off the map
    with no run is *cancelled*. A train on the map that never leaves its cell is *parked*.
    """

    runs: Records
    """`[train, index]`: a VISIT."""
    lengths: Ints
    bookings: Records
    """`[resource, slot]`: a BOOKING, in order of time, between one for the distant past and one
    for the distant future. *Gap* g, a safe interval, lies between slots g and g + 1."""
    gaps: Ints
    """`[resource]`: how many gaps it has."""


def empty_timetable(problem: Problem, longest_run: int, most_bookings: int) -> Timetable:
    """A timetable with room for `most_bookings` at each resource, and then for one more run."""
    trains, resources = len(problem.trains), int(problem.resource.max(initial=0)) + 1
    bookings = np.zeros((resources, most_bookings + longest_run + 2), dtype=BOOKING)
    bookings[:, 0] = -FOREVER, -FOREVER, NOWHERE
    bookings[:, 1] = FOREVER, FOREVER, NOWHERE
    return Timetable(
        np.zeros((trains, longest_run), dtype=VISIT),
        np.zeros(trains, dtype=np.int32),
        bookings,
        np.ones(resources, dtype=np.int32),
    )


def runs_of(timetable: Timetable, trains: Iterable[int]) -> Runs:
    """A copy of each train's run, which may be empty."""
    return {train: timetable.runs[train, : timetable.lengths[train]].copy() for train in trains}


@lean_kernel
def gap_at(bookings: Records, gaps: Ints, resource: int, time: int) -> int:
    """The first gap of `resource` that ends after `time`."""
    low, high = 0, gaps[resource] - 1
    while low < high:
        middle = (low + high) >> 1
        if bookings[resource, middle + 1].enter > time:
            high = middle
        else:
            low = middle + 1
    return low


@lean_kernel
def has_room(timetable: Timetable, resource: int) -> bool:
    """Whether the resource can take the bookings of one more run, however often it passes."""
    return bool(timetable.gaps[resource] + timetable.runs.shape[1] < timetable.bookings.shape[1])


@lean_kernel
def fits(problem: Problem, timetable: Timetable, train: int) -> bool:
    """Whether the train's run, which is not booked, can be driven beside those that are."""
    bookings, run = timetable.bookings, timetable.runs[train]
    ahead = int(problem.trains[train].place != OFF_MAP)
    comer = NOWHERE  # the train that enters the last cell as this one leaves it
    for index in range(timetable.lengths[train]):
        visit = run[index]
        resource = problem.resource[visit.node]
        gap = gap_at(bookings, timetable.gaps, resource, visit.enter)
        leader, follower = bookings[resource, gap], bookings[resource, gap + 1]
        swaps = leader.leave == visit.enter and leader.train == comer
        if leader.leave > visit.enter or visit.leave > follower.enter or swaps:
            return False
        too_soon = index == ahead and visit.enter < problem.trains[train].ready
        if too_soon or (index >= ahead and visit.leave - visit.enter < visit.dwell):
            return False
        comer = follower.train if follower.enter == visit.leave else NOWHERE
    return True


@lean_kernel
def room_around(
    problem: Problem,
    timetable: Timetable,
    visits: Records,
    ignored: Flags,
    opens: Longs,
    closes: Longs,
) -> None:
    """For each booked visit, the start and end of its gap among the trains not `ignored`."""
    bookings = timetable.bookings
    for index in range(len(visits)):
        resource = problem.resource[visits[index].node]
        before = after = gap_at(bookings, timetable.gaps, resource, visits[index].enter)
        while before > 0 and ignored[bookings[resource, before].train]:
            before -= 1
        while after < timetable.gaps[resource] and ignored[bookings[resource, after].train]:
            after += 1
        opens[index] = bookings[resource, before].leave + problem.headway
        closes[index] = bookings[resource, after].enter - problem.headway


@lean_kernel
def book(problem: Problem, timetable: Timetable, train: int) -> None:
    """Enter the train's run in the bookings."""
    bookings, gaps = timetable.bookings, timetable.gaps
    for index in range(timetable.lengths[train]):
        visit = timetable.runs[train, index]
        resource = problem.resource[visit.node]
        slot = gaps[resource] + 1
        while bookings[resource, slot - 1].enter > visit.enter:
            bookings[resource, slot] = bookings[resource, slot - 1]
            slot -= 1
        booking = bookings[resource, slot]
        booking.enter, booking.leave, booking.train = visit.enter, visit.leave, train
        gaps[resource] += 1


@lean_kernel
def unbook(problem: Problem, timetable: Timetable, train: int, visits: int) -> None:
    """Take the first `visits` of the train's run out of the bookings."""
    bookings, gaps = timetable.bookings, timetable.gaps
    for index in range(visits):
        visit = timetable.runs[train, index]
        resource = problem.resource[visit.node]
        for slot in range(gap_at(bookings, gaps, resource, visit.enter), gaps[resource]):
            bookings[resource, slot] = bookings[resource, slot + 1]
        gaps[resource] -= 1


@lean_kernel
def advance(problem: Problem, timetable: Timetable, train: int) -> None:
    """Forget the first visit of the train's run, which is over."""
    unbook(problem, timetable, train, 1)
    timetable.lengths[train] -= 1
    for index in range(timetable.lengths[train]):
        timetable.runs[train, index] = timetable.runs[train, index + 1]
