"""One train's quickest run through the gaps that the others leave.

This is safe-interval path planning: A* over pairs of a node and a gap. A third coordinate, the
*stage*, counts the stops that the train has called at.
"""

from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.problem import (
    FOREVER,
    NO_CALL,
    OFF_MAP,
    Problem,
    Records,
    crossing,
    record,
)
from lineclear.policies.lookahead.timetable import Timetable, gap_at, has_room
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

LABEL = record(
    node=np.int32,
    stage=np.int32,
    enter=np.int32,
    ready=np.int32,  # the earliest time to leave
    close=np.int32,  # the latest time to leave
    follower=np.int32,  # the train that comes at the end of the gap
    dwell=np.int32,
    call=np.int32,
    parent=np.int32,
    slot=np.int32,  # in Search.soonest
    queued_after=np.int32,  # the next label with the same priority
    carry=np.int64,
)
STAGE = record(
    waypoint=np.int64,  # where the train is heading
    row=np.int64,  # of that waypoint's distances
    beyond=np.int64,  # the fewest moves from there to the target
)
TALLY = record(
    work=np.int64,  # one unit is one label expanded
    search=np.int64,  # counts the searches, so that no table needs clearing
    labels=np.int64,
    slots=np.int64,
    base=np.int64,  # the priority of the first bucket
    lowest=np.int64,  # no earlier bucket holds a label
    highest=np.int64,  # no later bucket does
    latest=np.int64,  # the latest arrival that is of use
    random=np.uint64,  # the state of the random generator
)
_BUCKETS = 1 << 16


class Search(NamedTuple):
    """Working memory, reused from one search to the next."""

    labels: Records
    buckets: Ints
    """The priority queue: `[priority - base]` gives the newest label, or NOWHERE."""
    soonest: Ints
    """The least `ready` yet found, for each gap of each node that has been reached."""
    first_slot: Ints
    """`[stage, node]`: where the node's gaps start in `soonest`."""
    reached_in: Ints
    """`[stage, node]`: the last search that reached it."""
    stages: Records
    tally: Records
    """One TALLY."""


def new_search(problem: Problem, seed: int) -> Search:
    shape = problem.waypoints.shape[1], len(problem.resource)
    room = min(4_000_000, shape[0] * shape[1] * (len(problem.trains) + 8))
    tally = np.zeros(1, dtype=TALLY)
    tally["random"] = seed % 2**64
    return Search(
        np.zeros(room, dtype=LABEL),
        np.full(_BUCKETS, NOWHERE, dtype=np.int32),
        np.zeros(room, dtype=np.int32),
        np.zeros(shape, dtype=np.int32),
        np.zeros(shape, dtype=np.int32),
        np.zeros(shape[0], dtype=STAGE),
        tally,
    )


@lean_kernel
def find_run(
    problem: Problem, timetable: Timetable, search: Search, train: int, skip: int, latest: int
) -> bool:
    """Give `train`, which must have no bookings, a run that arrives by `latest`, if there is one.

    It calls at every open stop whose bit is not set in `skip`. The run is not booked.
    """
    tally, labels, buckets = search.tally[0], search.labels, search.buckets
    last_stage = _list_stages(problem, search, train, skip)
    _start(problem, timetable, search, train, latest)
    goal = search.stages[last_stage].row
    found = False
    while tally.lowest <= tally.highest:
        index = buckets[tally.lowest]
        if index == NOWHERE:
            tally.lowest += 1
            continue
        label = labels[index]
        buckets[tally.lowest] = label.queued_after
        if index > 0 and problem.distances[goal, label.node] == 0:
            if label.stage == last_stage:  # otherwise the train would leave the map too soon
                found = _trace(problem, timetable, search, train, index)
                break
        elif index == 0 or label.ready == search.soonest[label.slot]:
            tally.work += 1
            entering = index == 0 and problem.trains[train].place == OFF_MAP
            for way in range(1 if entering else 3):
                node = label.node if entering else problem.successors[label.node, way]
                if node != NOWHERE:
                    _expand(problem, timetable, search, train, index, node)
    for bucket in range(tally.lowest, tally.highest + 1):
        buckets[bucket] = NOWHERE
    return found


@lean_kernel
def _list_stages(problem: Problem, search: Search, train: int, skip: int) -> int:
    """List the waypoints to call at, and return the index of the last, the target."""
    stages, stops = search.stages, problem.trains[train].stops
    last = -1
    for waypoint in range(stops + 1):
        wanted = problem.waypoints[train, waypoint].open and not (skip >> (waypoint & 31)) & 1
        if wanted or waypoint == stops:
            last += 1
            stages[last].waypoint = waypoint
            stages[last].row = problem.waypoints[train, waypoint].row
    stages[last].beyond = 0
    for stage in range(last - 1, -1, -1):
        leg = problem.legs[train, stages[stage].waypoint, stages[stage + 1].waypoint]
        stages[stage].beyond = stages[stage + 1].beyond + leg
    return last


@lean_kernel
def _start(
    problem: Problem, timetable: Timetable, search: Search, number: int, latest: int
) -> None:
    """Queue label 0: the train where it is now, which may be off the map."""
    train, tally, root = problem.trains[number], search.tally[0], search.labels[0]
    tally.search += 1
    tally.labels, tally.slots, tally.lowest, tally.highest = 1, 0, 0, 0
    moves = problem.distances[search.stages[0].row, train.node] + search.stages[0].beyond
    tally.base = train.ready + (moves - 1) * train.cell_length // train.speed
    tally.latest = latest
    root.node, root.stage, root.ready, root.carry = train.node, 0, train.ready, train.carry
    root.close, root.follower, root.queued_after = FOREVER, NOWHERE, NOWHERE
    if train.place != OFF_MAP:
        resource = problem.resource[train.node]
        gap = gap_at(timetable.bookings, timetable.gaps, resource, timetable.runs[number, 0].enter)
        following = timetable.bookings[resource, gap + 1]
        root.close, root.follower = following.enter - problem.headway, following.train
    search.buckets[0] = 0


@lean_kernel
def _expand(
    problem: Problem, timetable: Timetable, search: Search, number: int, index: int, node: int
) -> None:
    """Queue a label for each gap of `node` that the train can move into from label `index`."""
    train, tally, label = problem.trains[number], search.tally[0], search.labels[index]
    stage, resource, headway = search.stages[label.stage], problem.resource[node], problem.headway
    moves = problem.distances[stage.row, node]
    if moves + stage.beyond >= UNREACHABLE or not has_room(timetable, resource):
        return
    rest = (moves + stage.beyond) * train.cell_length // train.speed
    last_entry = min(label.close, tally.latest - rest + 1)
    arrives = moves == 0 and stage.waypoint == train.stops
    dwell, carry = (1, 0) if arrives else crossing(train, label.carry)
    bookings, gaps = timetable.bookings, timetable.gaps[resource]
    for gap in range(gap_at(bookings, timetable.gaps, resource, label.ready), gaps):
        leader, follower = bookings[resource, gap], bookings[resource, gap + 1]
        enter, close = max(label.ready, leader.leave + headway), follower.enter - headway
        swaps = enter == label.close == leader.leave and leader.train == label.follower
        if enter > last_entry or swaps:
            break
        for calls in range(2 if moves == 0 and not arrives else 1):
            ready = enter + dwell + calls  # a call takes one step at a standstill
            if calls:
                ready = max(ready, problem.waypoints[number, stage.waypoint].earliest_departure)
            slot = _claim(search, label.stage + calls, node, gap, gaps, ready, close)
            if slot != NOWHERE:
                new = search.labels[tally.labels]
                new.node, new.stage, new.parent, new.slot = node, label.stage + calls, index, slot
                new.enter, new.ready, new.close, new.follower = enter, ready, close, follower.train
                new.dwell, new.carry = dwell + calls, carry
                new.call = stage.waypoint if calls else NO_CALL
                _queue(search, ready - dwell + rest)


@lean_kernel
def _claim(
    search: Search, stage: int, node: int, gap: int, gaps: int, ready: int, close: int
) -> int:
    """The gap's slot in `soonest`, if `ready` is in time and the soonest yet; else NOWHERE."""
    tally = search.tally[0]
    full = tally.labels == len(search.labels) or tally.slots + gaps > len(search.soonest)
    if ready > close or full:
        return NOWHERE
    if search.reached_in[stage, node] != tally.search:
        search.reached_in[stage, node] = tally.search
        search.first_slot[stage, node] = tally.slots
        for slot in range(tally.slots, tally.slots + gaps):
            search.soonest[slot] = FOREVER
        tally.slots += gaps
    slot = int(search.first_slot[stage, node] + gap)
    if ready >= search.soonest[slot]:
        return NOWHERE
    search.soonest[slot] = ready
    return slot


@lean_kernel
def _queue(search: Search, priority: int) -> None:
    """Queue the newest label. Among equals the newest goes first, which makes for the target."""
    tally = search.tally[0]
    bucket = min(max(priority - tally.base, 0), _BUCKETS - 1)
    search.labels[tally.labels].queued_after = search.buckets[bucket]
    search.buckets[bucket] = tally.labels
    tally.labels += 1
    tally.lowest = min(tally.lowest, bucket)
    tally.highest = max(tally.highest, bucket)


@lean_kernel
def _trace(problem: Problem, timetable: Timetable, search: Search, train: int, index: int) -> bool:
    """Write the run that ends with label `index`, unless it is too long to store.

    Each move is made as late as the arrival allows, so that the train does its waiting off the
    map, or failing that early in its run, where it is least in the way.
    """
    labels, run = search.labels, timetable.runs[train]
    kept = int(problem.trains[train].place != OFF_MAP)
    length, ancestor = kept, index
    while ancestor > 0:
        length, ancestor = length + 1, labels[ancestor].parent
    if length > len(run):
        return False
    leave = labels[index].ready
    for position in range(length - 1, kept - 1, -1):
        label, visit = labels[index], run[position]
        enter = min(leave - label.dwell, labels[label.parent].close)
        if label.call != NO_CALL:
            due = problem.waypoints[train, label.call].latest_arrival
            enter = min(enter, max(label.enter, due))
        visit.node, visit.enter, visit.leave = label.node, enter, leave
        visit.dwell, visit.call = label.dwell, label.call
        leave, index = enter, label.parent
    if kept:
        run[0].leave = leave
    timetable.lengths[train] = length
    return True
