"""Which ways each train has at the start of a step, which are open, and who has a real choice."""

from typing import Any

from lineclear.envs.learning.episode_arrays import (
    DONE,
    NEVER,
    READY_TO_DEPART,
    STOPPED,
    WAITING,
    EpisodeArrays,
    Records,
)
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE


@lean_kernel
def branches(successors: Ints, distance: Ints, node: int) -> tuple[int, int]:
    """The nodes after `node` from which the target can be reached: the nearer, then the other."""
    shortest = other = NOWHERE
    for slot in range(3):
        ahead = successors[node, slot]
        if ahead == NOWHERE:
            break
        if distance[ahead] == UNREACHABLE:
            continue
        if shortest == NOWHERE or distance[ahead] < distance[shortest]:
            shortest, other = ahead, shortest
        elif other == NOWHERE:
            other = ahead
    return shortest, other


@lean_kernel
def take_stock(arrays: EpisodeArrays) -> None:
    """Begin a step from the clock and from what Flatland has, and forget the last step's moves."""
    trains, clock = arrays.trains, arrays.clock[0]
    clock.unshown = clock.claimed = False
    for train in trains:
        if train.move != NOWHERE:
            arrays.sought[arrays.resource[train.move]] = False
        if train.node != NOWHERE:
            arrays.holder[arrays.resource[train.node]] = NOWHERE
    for number, train in enumerate(trains):
        on_map = train.position != NOWHERE
        train.stood = (train.stood + train.ready) * (train.position == train.last_position)
        train.node = train.last_position = train.position
        train.move, train.pending, train.offered = NOWHERE, False, False
        train.delay = _delay_of(train, clock.now)
        train.ready = train.delay == 0 and (train.at_exit or not on_map)
        train.rolling = on_map and train.delay == 0 and not train.ready
        train.ways[0] = train.ways[1] = NOWHERE
        if on_map:
            arrays.holder[arrays.resource[train.position]] = number
            train.ways[0], train.ways[1] = branches(
                arrays.successors, arrays.distances[train.goal], train.position
            )
            if train.next_stop < train.end_of_stops:
                _follow_stops(arrays.stops, arrays.distances, train, clock.horizon - clock.now)
        elif train.delay != NEVER and arrays.distances[train.goal, train.start] != UNREACHABLE:
            train.ways[0] = train.start
    _open_ways(trains, arrays.holder, arrays.resource)
    for train in trains:
        train.choosing = (train.open[0] or train.open[1]) and _has_a_choice(
            trains, arrays.nodes, arrays.distances, train
        )


@lean_kernel
def look_from_node(arrays: EpisodeArrays, number: int) -> None:
    """An episode's last observation may be of a train that runs on. Give it the ways from there."""
    train = arrays.trains[number]
    if train.node != train.position:
        distance = arrays.distances[train.goal]
        train.ways[0], train.ways[1] = branches(arrays.successors, distance, train.node)


@lean_kernel
def _delay_of(train: Any, now: int) -> int:
    if train.phase == DONE:
        return NEVER
    if train.position != NOWHERE or train.phase == READY_TO_DEPART:
        return int(train.malfunction)
    due = train.earliest_departure - now - 1
    return int(max(train.malfunction, max(due + 1, 1) if train.phase == WAITING else due))


@lean_kernel
def _follow_stops(stops: Records, distances: Ints, train: Any, time_left: int) -> None:
    """A stop is done with once the train has left it, or has no time to get home by way of it."""
    while train.next_stop < train.end_of_stops:
        stop = stops[train.next_stop]
        moves = distances[stop.goal, train.position]
        if moves == 0 or not (train.at_stop or (moves + stop.onward) * train.pace > time_left):
            train.at_stop = moves == 0
            train.halted |= train.at_stop and train.phase == STOPPED
            return
        train.next_stop += 1
        train.at_stop = train.halted = False


@lean_kernel
def _open_ways(trains: Records, holder: Ints, resource: Ints) -> None:
    """A way is open to a ready train if its next cell is free, or is held by a train that has an
    open way which is not a swap. So trains may follow nose to tail, and a full ring may rotate."""
    changed = False
    for train in trains:
        for way in range(2):
            train.open[way] = train.ready and train.ways[way] != NOWHERE
            train.blockers[way] = holder[resource[train.ways[way]]] if train.open[way] else NOWHERE
            changed |= train.blockers[way] != NOWHERE
    while changed:
        changed = False
        for number, train in enumerate(trains):
            for way in range(2):
                if train.open[way] and train.blockers[way] != NOWHERE:
                    blocker = trains[train.blockers[way]]
                    train.open[way] = (blocker.open[0] and blocker.blockers[0] != number) or (
                        blocker.open[1] and blocker.blockers[1] != number
                    )
                    changed |= not train.open[way]


@lean_kernel
def _has_a_choice(trains: Records, nodes: Records, distances: Ints, train: Any) -> bool:
    """It is about to enter the map, stands on a facing switch or at its stop, or stands before a
    line that joins or crosses its own, or before the target of another train. Any other move is
    harmless."""
    if train.position == NOWHERE or train.ways[1] != NOWHERE or train.at_stop:
        return True
    ahead = train.ways[0]
    if distances[train.goal, ahead] == 0:
        return False
    if nodes[ahead].target:
        for other in trains:
            if other.position != NOWHERE and distances[other.goal, ahead] == 0:
                return True
    return bool(nodes[ahead].signal)
