"""Large-neighbourhood search: plan a few trains afresh, and keep the result if it costs less."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.policies.lookahead.intervals import Search, find_run
from lineclear.policies.lookahead.problem import FOREVER, OFF_MAP, Problem, Records, crossing
from lineclear.policies.lookahead.timetable import VISIT, Timetable, book, cost_of, gap_at, unbook
from lineclear.railway.compiled import Flags, Ints, kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

_LARGEST_GROUP = 16


class Workshop(NamedTuple):
    """Working memory for one group of trains."""

    costs: NDArray[np.float64]
    """`[train]`: the cost of its run."""
    group: Ints
    old_runs: Records
    """`[member]`: its run before the attempt. The last row is spare."""
    old_lengths: Ints
    blockers: Ints
    seen: Flags


def new_workshop(timetable: Timetable) -> Workshop:
    trains, longest_run = timetable.runs.shape
    return Workshop(
        np.zeros(trains),
        np.zeros(_LARGEST_GROUP, dtype=np.int32),
        np.zeros((_LARGEST_GROUP + 1, longest_run), dtype=VISIT),
        np.zeros(_LARGEST_GROUP + 1, dtype=np.int32),
        np.zeros(trains, dtype=np.int32),
        np.zeros(trains, dtype=np.bool_),
    )


@kernel
def _draw(tally: Any) -> float:
    """A random number from 0 to below 1, by Knuth's linear congruential generator."""
    tally.random = tally.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(tally.random >> np.uint64(11)) / 2.0**53


@kernel
def improve(
    problem: Problem,
    timetable: Timetable,
    search: Search,
    workshop: Workshop,
    movable: Flags,
    work: int,
    heat: float,
) -> None:
    """Spend `work` on the runs of the `movable` trains."""
    tally = search.tally[0]
    end = tally.work + work
    for train in range(len(movable)):
        workshop.costs[train] = cost_of(problem, timetable, train)
    while tally.work < end:
        tally.work += 50
        train = _choose_train(problem, workshop, movable, tally)
        if train == NOWHERE:
            return
        size = _choose_group(problem, timetable, workshop, movable, train, tally)
        tolerance = -heat * (end - tally.work) / work * np.log(1 - _draw(tally))
        replan(problem, timetable, search, workshop, size, tolerance)


@kernel
def _choose_train(problem: Problem, workshop: Workshop, movable: Flags, tally: Any) -> int:
    """A train at random, the costly ones more often."""
    chosen, total = NOWHERE, 0.0
    for train in range(len(movable)):
        if movable[train]:
            weight = min(workshop.costs[train], problem.tune[13] + 50.0)
            total += weight
            if _draw(tally) * total < weight:
                chosen = train
    return chosen


@kernel
def _choose_group(
    problem: Problem,
    timetable: Timetable,
    workshop: Workshop,
    movable: Flags,
    number: int,
    tally: Any,
) -> int:
    """Put the train and some that are in its way into the group, and return the group's size."""
    train, group, blockers = problem.trains[number], workshop.group, workshop.blockers
    target = problem.waypoints[number, train.stops]
    length = timetable.lengths[number]
    arrival = timetable.runs[number, length - 1].enter if length else problem.horizon
    travel = problem.distances[target.row, train.node] * train.cell_length / train.speed
    slack = max(0.0, min(arrival, problem.horizon) - travel - train.ready)
    size, fewest = 1, FOREVER
    group[0] = number
    wanted = 1 + int(_draw(tally) * problem.tune[2])
    for _ in range(int(problem.tune[3])):
        start = train.ready + int(_draw(tally) * slack)
        count = _list_blockers(problem, timetable, workshop, movable, number, start, tally)
        if count < fewest:
            fewest, size = count, 1 + min(count, wanted)
            for member in range(1, size):
                pick = int(_draw(tally) * count)
                count -= 1
                group[member], blockers[pick] = blockers[pick], blockers[count]
    if _draw(tally) < problem.tune[6]:
        other = int(_draw(tally) * size)
        group[0], group[other] = group[other], group[0]
    return size


@kernel
def _list_blockers(
    problem: Problem,
    timetable: Timetable,
    workshop: Workshop,
    movable: Flags,
    number: int,
    start: int,
    tally: Any,
) -> int:
    """List the trains that it would meet if it took a shortest route at `start`, never halting."""
    train, bookings = problem.trains[number], timetable.bookings
    distances = problem.distances[problem.waypoints[number, train.stops].row]
    node, time, carry, count = train.node, start, train.carry, 0
    since = start if train.place == OFF_MAP else train.ready
    if train.place == OFF_MAP:
        steps, carry = crossing(train, carry)
        time += steps
    while distances[node] < UNREACHABLE:
        resource = problem.resource[node]
        slot = gap_at(bookings, timetable.gaps, resource, since)
        while bookings[resource, slot].enter <= time:
            other = bookings[resource, slot].train
            meets = bookings[resource, slot].leave >= since and other != number
            if meets and movable[other] and not workshop.seen[other]:
                workshop.seen[other], workshop.blockers[count] = True, other
                count += 1
            slot += 1
        if distances[node] == 0:
            break
        ahead = NOWHERE
        for way in range(3):
            option = problem.successors[node, way]
            nearer = option != NOWHERE and distances[option] < distances[node]
            if nearer and (ahead == NOWHERE or _draw(tally) < 0.5):
                ahead = option
        steps, carry = crossing(train, carry)
        node, since, time = ahead, time, time + steps
        tally.work += 1
    for index in range(count):
        workshop.seen[workshop.blockers[index]] = False
    return count


@kernel
def replan(
    problem: Problem,
    timetable: Timetable,
    search: Search,
    workshop: Workshop,
    size: int,
    tolerance: float,
) -> bool:
    """Plan the group afresh, in order. Undo it if the cost rises by more than `tolerance`."""
    group, allowance = workshop.group, tolerance
    for member in range(size):
        train = group[member]
        allowance += cost_of(problem, timetable, train) - _least_cost(problem, timetable, train)
        _keep(timetable, workshop, train, member)
        _lift(problem, timetable, train)
        search.tally[0].work += workshop.old_lengths[member]
    for member in range(size):
        train = group[member]
        allowance += _least_cost(problem, timetable, train)
        allowance -= _plan(problem, timetable, search, workshop, train, allowance)
        if allowance < 0:
            break
    for member in range(size if allowance < 0 else 0):
        unbook(problem, timetable, group[member], timetable.lengths[group[member]])
    for member in range(size):
        if allowance < 0:
            _restore(timetable, workshop, group[member], member)
            book(problem, timetable, group[member])
        else:
            workshop.costs[group[member]] = cost_of(problem, timetable, group[member])
    return allowance >= 0


@kernel
def _least_cost(problem: Problem, timetable: Timetable, number: int) -> float:
    """About what the train would cost with the track to itself."""
    train = problem.trains[number]
    target = problem.waypoints[number, train.stops]
    travel = (problem.distances[target.row, train.node] - 1) * train.cell_length // train.speed
    arrival = train.ready + travel
    if arrival > problem.horizon:
        return 0.0
    since = train.ready if train.place == OFF_MAP else timetable.runs[number, 0].enter
    late = max(0, arrival - target.latest_arrival)
    return float(late + problem.tune[4] * (arrival - since) + problem.tune[10] * arrival)


@kernel
def _lift(problem: Problem, timetable: Timetable, number: int) -> None:
    """Drop the train's run, but keep its cell for as long as it cannot leave."""
    train = problem.trains[number]
    unbook(problem, timetable, number, timetable.lengths[number])
    timetable.lengths[number] = train.place != OFF_MAP
    timetable.runs[number, 0].leave = train.ready
    book(problem, timetable, number)


@kernel
def _plan(
    problem: Problem,
    timetable: Timetable,
    search: Search,
    workshop: Workshop,
    number: int,
    allowance: float,
) -> float:
    """Book a lifted train's cheapest run and return its cost, which is infinite if it has none."""
    train = problem.trains[number]
    unbook(problem, timetable, number, timetable.lengths[number])
    due = problem.waypoints[number, train.stops].latest_arrival
    latest = due + int(min(allowance, FOREVER // 2))
    cheapest = np.inf
    if train.place == OFF_MAP:
        cheapest = cost_of(problem, timetable, number)
        latest = min(latest, max(problem.horizon, due + int(train.cancellation)))
    _keep(timetable, workshop, number, _LARGEST_GROUP)
    # Call at every stop, at none, or at some.
    for attempt in range(min(train.stops + 1, 3)):
        skip = -attempt if attempt < 2 else int(_draw(search.tally[0]) * 2**32)
        if find_run(problem, timetable, search, number, skip, latest):
            cost = cost_of(problem, timetable, number)
            if cost < cheapest:
                cheapest = cost
                _keep(timetable, workshop, number, _LARGEST_GROUP)
    _restore(timetable, workshop, number, _LARGEST_GROUP)
    book(problem, timetable, number)
    return cheapest


@kernel
def _keep(timetable: Timetable, workshop: Workshop, train: int, row: int) -> None:
    workshop.old_lengths[row] = timetable.lengths[train]
    for index in range(timetable.lengths[train]):
        workshop.old_runs[row, index] = timetable.runs[train, index]


@kernel
def _restore(timetable: Timetable, workshop: Workshop, train: int, row: int) -> None:
    timetable.lengths[train] = workshop.old_lengths[row]
    for index in range(timetable.lengths[train]):
        timetable.runs[train, index] = workshop.old_runs[row, index]
