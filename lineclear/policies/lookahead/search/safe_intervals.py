"""One train's cheapest run through the gaps that the others leave.

This is safe-interval path planning: A* over pairs of a node and a gap. A third coordinate, the
*stage*, counts the stops that the train has called at. Where a halt is free, a train can leave a
cell at any time until its gap closes. Where it has a price, the times at which the train could
set off are carried along its route, and each gap narrows them. A halt widens them again.
"""

from typing import Any

from lineclear.policies.lookahead.model.problem import (
    FOREVER,
    NO_CALL,
    OFF_MAP,
    Problem,
    crossing,
    due_of,
)
from lineclear.policies.lookahead.model.timetable import Timetable, gap_at, has_room
from lineclear.policies.lookahead.search.labels import (
    SearchMemory,
    clear,
    draw,
    first_new_time,
    keep,
    slot_of,
    take_best,
)
from lineclear.railway.compiled import lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE


@lean_kernel
def find_run(
    problem: Problem,
    timetable: Timetable,
    memory: SearchMemory,
    number: int,
    skip: int,
    wait: int,
    latest: int,
    allowance: float,
) -> bool:
    """Give the train, which must have no bookings, a run, if there is one. It is not booked.

    The run calls at every open stop whose bit is not set in `skip`, starts at least `wait` steps
    later than it could, and arrives by `latest` + 1, which allows for the rounding of fractional
    speeds. Its lateness and its halts between the stops cost at most `allowance`.
    """
    cursor, train = memory.cursor[0], problem.trains[number]
    clear(memory)
    cursor.due = due_of(problem, number)
    cursor.dearest = int(min(cursor.due + allowance, FOREVER))
    cursor.latest = min(latest, cursor.dearest)
    last_stage = _list_stages(problem, memory, number, skip)
    _start(problem, timetable, memory, number, wait)
    goal = memory.stages[last_stage].row
    while True:
        index = take_best(memory)
        if index == NOWHERE:
            return False
        label = memory.labels[index]
        if label.parent == NOWHERE and train.place == OFF_MAP:
            _expand(problem, timetable, memory, number, index, label.node)
        elif label.parent == NOWHERE or problem.distances[goal, label.node] > 0:
            cursor.work += 1
            if label.last < label.close:
                _halt(problem, memory, train, index)
            ways = problem.successors[label.node]
            mirrored = ways[1] != NOWHERE and draw(cursor) < 0.5
            for way in range(3):
                node = ways[2 - way if mirrored else way]
                if node != NOWHERE:
                    _expand(problem, timetable, memory, number, index, node)
        elif label.stage == last_stage:  # otherwise the train would leave the map too soon
            return _trace(problem, timetable, memory, number, index)


@lean_kernel
def _list_stages(problem: Problem, memory: SearchMemory, train: int, skip: int) -> int:
    """List the waypoints to call at, and return the index of the last, the target."""
    stages, stops = memory.stages, problem.trains[train].stops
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
    problem: Problem, timetable: Timetable, memory: SearchMemory, number: int, wait: int
) -> None:
    """Queue the train where it is now, which may be off the map."""
    train, cursor, root = problem.trains[number], memory.cursor[0], memory.labels[0]
    moves = problem.distances[memory.stages[0].row, train.node] + memory.stages[0].beyond
    cursor.base = train.ready + wait + (moves - 2) * train.cell_length // train.speed
    root.node, root.stage, root.ready, root.carry = train.node, 0, train.ready + wait, train.carry
    root.close, root.follower, root.parent, root.slot = FOREVER, NOWHERE, NOWHERE, NOWHERE
    root.arrival, root.paid = min(cursor.base, FOREVER), 0
    if train.place != OFF_MAP:
        resource = problem.resource[train.node]
        gap = gap_at(timetable.bookings, timetable.gaps, resource, timetable.runs[number, 0].enter)
        following = timetable.bookings[resource, gap + 1]
        root.close, root.follower = following.enter - problem.headway, following.train
    waits = train.standing or problem.halt_prices[train.node] == 0
    root.last = root.close if waits else min(root.close, train.ready)
    keep(memory)


@lean_kernel
def _halt(problem: Problem, memory: SearchMemory, train: Any, index: int) -> None:
    """Queue the later departures that a halt in the cell of label `index` would buy."""
    cursor, label = memory.cursor[0], memory.labels[index]
    price = int(min(problem.halt_prices[label.node] * train.speed / train.cell_length, 1e6) + 0.5)
    paid, ready = label.paid + max(price, 1), max(label.ready, label.last + 1)
    if label.slot != NOWHERE:
        ready = first_new_time(memory, label.slot, ready, label.close, paid)
    if ready <= label.close:
        memory.labels[cursor.labels] = label
        new = memory.labels[cursor.labels]
        new.ready, new.last, new.paid = ready, label.close, paid
        new.arrival += ready - label.ready
        keep(memory)


@lean_kernel
def _expand(
    problem: Problem, timetable: Timetable, memory: SearchMemory, number: int, index: int, node: int
) -> None:
    """Queue a label for each gap of `node` that the train can move into from label `index`."""
    train, cursor, label = problem.trains[number], memory.cursor[0], memory.labels[index]
    stage, resource, headway = memory.stages[label.stage], problem.resource[node], problem.headway
    moves = problem.distances[stage.row, node]
    if moves + stage.beyond >= UNREACHABLE or not has_room(timetable, resource):
        return
    rest = (moves + stage.beyond) * train.cell_length // train.speed
    last_entry = min(label.last, cursor.latest - rest + 1)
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
            ready, last = enter + dwell + calls, close  # a call takes one step at a standstill
            if calls:
                ready = max(ready, problem.waypoints[number, stage.waypoint].earliest_departure)
            elif problem.halt_prices[node] > 0:
                last = min(close, label.last + dwell)
            if ready > last:
                continue
            slot = slot_of(memory, label.stage + calls, node, gap, gaps)
            if slot == NOWHERE:
                continue
            ready = first_new_time(memory, slot, ready, last, label.paid)
            if ready <= last:
                new = memory.labels[cursor.labels]
                new.node, new.stage, new.parent, new.slot = node, label.stage + calls, index, slot
                new.enter, new.ready, new.last, new.close = enter, ready, last, close
                new.dwell, new.carry, new.follower = dwell + calls, carry, follower.train
                new.call = stage.waypoint if calls else NO_CALL
                new.arrival, new.paid = ready - dwell + rest, label.paid
                keep(memory)


@lean_kernel
def _trace(
    problem: Problem, timetable: Timetable, memory: SearchMemory, train: int, index: int
) -> bool:
    """Write the run that ends with label `index`, unless it is too long to store.

    Each move is made as late as the arrival allows, so that the train does its waiting off the
    map, or failing that early in its run, where it is least in the way.
    """
    labels, run = memory.labels, timetable.runs[train]
    kept = int(problem.trains[train].place != OFF_MAP)
    length, ancestor = kept, index
    while labels[ancestor].parent != NOWHERE:
        length, ancestor = length + 1, labels[ancestor].parent
    if length > len(run):
        return False
    leave = labels[index].ready
    for position in range(length - 1, kept - 1, -1):
        label, visit = labels[index], run[position]
        enter = min(leave - label.dwell, labels[label.parent].last)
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
