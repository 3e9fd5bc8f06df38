"""What a train can see down one way, if every train is expected to take its shortest way.

Distances are in cells from the way's first node. The hottest loops index with `np.uint32`, which
spares numba its test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from lineclear.envs.learning.episode_arrays import EpisodeArrays
from lineclear.envs.learning.observations.scales import FAR
from lineclear.envs.learning.ways import branches
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

SOON = 10
"""A train off the map is looked at if it may enter within this many steps."""

# Why a node is best avoided, from the strongest reason to the weakest.
HEAD_ON, COMMITTED, EXPECTED, CLEAR = range(4)


class Trains(NamedTuple):
    """The trains that stand on a route."""

    oncoming: int
    """The nearest train that faces us, or NOWHERE."""
    oncoming_at: int
    oncoming_count: int
    leader: int
    """The nearest other train before that one, or NOWHERE."""
    leader_at: int
    leader_count: int


class Rivals(NamedTuple):
    """The trains that are expected to come through a way's first cell against us."""

    inside: int
    """How many have already entered the stretch that we would share."""
    approaching: int
    """How many are on the map, but not yet on that stretch."""
    entering: int
    """How many are about to enter the map."""
    rival: int
    """The one on the map that leaves us the least time to clear the stretch, or NOWHERE."""
    margin: float
    """That time, in steps."""
    entering_margin: float


@lean_kernel
def trace(successors: Ints, distance: Ints, first: int, route: Ints) -> int:
    """Write as much of the shortest way from `first` as fits into `route`; return its length."""
    length, node = 0, first
    while node != NOWHERE and length < len(route):
        route[length] = node
        length += 1
        node = branches(successors, distance, node)[0] if distance[node] else NOWHERE
    return length


@lean_kernel
def expect_shortest_ways(arrays: EpisodeArrays) -> None:
    """Bring each train's expected route up to date: from its cell, or from its start."""
    for number, train in enumerate(arrays.trains):
        first = train.start if train.node == NOWHERE else train.node
        if train.node == NOWHERE and train.delay > SOON:
            train.lengths[0] = 0
        elif train.lengths[0] == 0 or arrays.routes[number, 0, 0] != first:
            distance, route = arrays.distances[train.goal], arrays.routes[number, 0]
            kept = 0
            if train.lengths[0] > 1 and route[1] == first:  # it has moved on along its route
                kept = train.lengths[0] - 2
                first = route[kept + 1]
                for at in range(kept):
                    route[at] = route[at + 1]
            train.lengths[0] = kept + trace(arrays.successors, distance, first, route[kept:])


@lean_kernel
def trains_on(arrays: EpisodeArrays, number: int, route: Ints) -> Trains:
    oncoming = leader = NOWHERE
    oncoming_at = leader_at = FAR
    oncoming_count = leader_count = 0
    for at, node in enumerate(route):
        other = arrays.holder[arrays.resource[node]]
        if other < 0 or other == number:
            continue
        has_next = arrays.trains[other].lengths[0] > 1
        if has_next and arrays.routes[other, 0, 1] == arrays.reverse[node]:
            oncoming_count += 1
            if oncoming == NOWHERE:
                oncoming, oncoming_at = other, at
        elif oncoming == NOWHERE:
            leader_count += 1
            if leader == NOWHERE:
                leader, leader_at = other, at
    return Trains(oncoming, oncoming_at, oncoming_count, leader, leader_at, leader_count)


@lean_kernel
def rivals_on(
    arrays: EpisodeArrays, number: int, route: Ints, against: Ints, wanted: Ints
) -> Rivals:
    """`wanted[cell of the route]` is set to how many trains on the map will pass it against us."""
    # A train that enters `node` leaves our cell `against[node]` for the one before it.
    against[:] = NOWHERE
    wanted[: len(route)] = 0
    for at, node in enumerate(route):
        if arrays.reverse[node] != NOWHERE:
            against[arrays.reverse[node]] = at
    inside = approaching = entering = 0
    rival, least, least_entering = NOWHERE, float(FAR), float(FAR)
    for index, other in enumerate(arrays.trains):
        if index == number or other.lengths[0] == 0:
            continue
        on_map = other.node != NOWHERE
        theirs = arrays.routes[index, 0, : other.lengths[0]]
        if on_map:
            _note_wanted(theirs, against, wanted)
        distance = arrays.distances[other.goal]
        joins, far_end = _shared_stretch(theirs, distance, route, arrays.reverse, against)
        if joins == NOWHERE:
            continue
        margin = other.delay + joins * other.pace - (far_end + 1) * arrays.trains[number].pace
        inside += on_map and joins == 0
        approaching += on_map and joins > 0
        entering += not on_map
        if not on_map:
            least_entering = min(least_entering, margin)
        elif margin < least:
            rival, least = index, margin
    return Rivals(inside, approaching, entering, rival, least, least_entering)


@lean_kernel
def _note_wanted(theirs: Ints, against: Ints, wanted: Ints) -> None:
    before = NOWHERE
    for node in theirs[1:]:
        at = against[np.uint32(node)]
        if at != NOWHERE:
            wanted[at] += before == NOWHERE
            if at > 0:
                wanted[at - 1] += 1
        before = at


@lean_kernel
def _shared_stretch(
    theirs: Ints, distance: Ints, route: Ints, reverse: Ints, against: Ints
) -> tuple[int, int]:
    """Where, on their route and on ours, the stretch begins that brings them to our first cell.

    Theirs is a shortest way, so a node's `distance` tells the one place where it can be on it.
    """
    move = len(theirs)
    for at in range(min(len(route), 2)):
        node = reverse[route[at]]
        if node != NOWHERE and against[node] <= 1:
            place = distance[theirs[0]] - distance[node]
            if 0 < place < move and theirs[place] == node:
                move = place
    if move == len(theirs):
        return NOWHERE, NOWHERE
    while move > 1 and against[theirs[move - 1]] != NOWHERE:
        move -= 1
    return move - 1, against[theirs[move]]


@lean_kernel
def refuge_on(arrays: EpisodeArrays, route: Ints, wanted: Ints) -> tuple[int, int, int]:
    """The first run of plain cells that no opposing train wants: its start, its free cells, and
    how many trains stand between us and it."""
    begins, free, before = FAR, 0, 0
    for at, node in enumerate(route):
        held = arrays.holder[arrays.resource[node]] != NOWHERE
        if wanted[at] and begins != FAR:
            break
        if not wanted[at] and not arrays.nodes[node].junction:
            begins = min(begins, at)
            free += not held
        elif begins == FAR:
            before += held
    return begins, free, before


@lean_kernel
def switches_on(successors: Ints, distance: Ints, route: Ints) -> tuple[int, int]:
    """How many switches on `route` give a train a choice, and where the first of them is."""
    count, first = 0, FAR
    for at, node in enumerate(route):
        is_switch = successors[node, 1] != NOWHERE and distance[node] != 0
        if is_switch and branches(successors, distance, node)[1] != NOWHERE:
            count += 1
            first = min(first, at)
    return count, first


@lean_kernel
def mark_hazards(
    successors: Ints, reverse: Ints, distance: Ints, route: Ints, hazards: Ints
) -> None:
    """Mark the moves that run against a train that stands at the start of `route`."""
    hazard, move = HEAD_ON, 1
    while move < len(route) and branches(successors, distance, route[move - 1])[1] == NOWHERE:
        node = reverse[route[move]]
        if node != NOWHERE:
            hazards[node] = min(hazards[node], hazard)
        hazard, move = COMMITTED, move + 1
    for ahead in route[move:]:
        node = reverse[np.uint32(ahead)]
        if node != NOWHERE:
            hazards[np.uint32(node)] = min(hazards[np.uint32(node)], EXPECTED)


@lean_kernel
def moves_round(
    successors: Ints, distance: Ints, first: int, hazards: Ints, worst: int, scratch: Ints
) -> int:
    """The fewest moves from `first` to the target with no hazard up to `worst`, or UNREACHABLE."""
    node = first
    while node != NOWHERE and hazards[node] > worst:
        if distance[node] == 0:
            return int(distance[first])
        node = branches(successors, distance, node)[0]
    if hazards[first] <= worst:
        return UNREACHABLE
    moves, queue = scratch[0], scratch[1]
    moves[:] = NOWHERE
    moves[first], queue[0], head, tail = 0, first, 0, 1
    while head < tail:
        at = np.uint32(queue[np.uint32(head)])
        head += 1
        if distance[at] == 0:
            return int(moves[at])
        for slot in range(3):
            if successors[at, slot] == NOWHERE:
                break
            ahead = np.uint32(successors[at, slot])
            if moves[ahead] == NOWHERE and hazards[ahead] > worst:
                moves[ahead], queue[np.uint32(tail)] = moves[at] + 1, ahead
                tail += 1
    return UNREACHABLE
