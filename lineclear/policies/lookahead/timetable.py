"""The timetable: each train's timed run, and the same visits seen from each resource."""

from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.problem import FOREVER, Problem, Records, record
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE

VISIT = record(
    node=np.int32,
    enter=np.int32,
    leave=np.int32,  # when it enters the next cell; a train holds its target for one step
    dwell=np.int32,  # the fewest steps that the visit can take
    call=np.int32,  # the waypoint that it serves by halting here, or NO_CALL
)
BOOKING = record(enter=np.int32, leave=np.int32, train=np.int32)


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
