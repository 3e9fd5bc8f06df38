"""What a train can see down one way. Distances are in cells from the way's first node."""

from typing import NamedTuple

import numpy as np

from lineclear.envs.learning.episode_arrays import EpisodeArrays, branches, trace
from lineclear.railway.compiled import Ints, kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

SIGHT = 48
"""How many cells of each train's shortest way are looked at."""
SOON = 10
"""A train off the map is looked at if it may enter within this many steps."""
FAR = 1 << 20

# Why a node is best avoided, from the strongest reason to the weakest.
HEAD_ON, COMMITTED, EXPECTED, CLEAR = range(4)


class Intents(NamedTuple):
    """Where each train is expected to go: its shortest way, from its cell or its start."""

    routes: Ints
    lengths: Ints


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


class Claims(NamedTuple):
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
    wanted: Ints
    """`[cell of the route]` gives how many trains on the map will pass it against us."""


@kernel
def intents_of(arrays: EpisodeArrays) -> Intents:
    routes = np.empty((len(arrays.node), SIGHT), dtype=np.int32)
    lengths = np.zeros(len(arrays.node), dtype=np.int32)
    for train, node in enumerate(arrays.node):
        if node != NOWHERE or arrays.delay[train] <= SOON:
            first = arrays.start[train] if node == NOWHERE else node
            distance = arrays.distances[arrays.goal[train]]
            lengths[train] = trace(arrays.successors, distance, first, routes[train])
    return Intents(routes, lengths)


@kernel
def trains_on(arrays: EpisodeArrays, intents: Intents, train: int, route: Ints) -> Trains:
    oncoming = leader = NOWHERE
    oncoming_at = leader_at = FAR
    oncoming_count = leader_count = 0
    for at, node in enumerate(route):
        other = arrays.holder[arrays.resource[node]]
        if other < 0 or other == train:
            continue
        if intents.lengths[other] > 1 and intents.routes[other, 1] == arrays.reverse[node]:
            oncoming_count += 1
            if oncoming == NOWHERE:
                oncoming, oncoming_at = other, at
        elif oncoming == NOWHERE:
            leader_count += 1
            if leader == NOWHERE:
                leader, leader_at = other, at
    return Trains(oncoming, oncoming_at, oncoming_count, leader, leader_at, leader_count)


@kernel
def claims_on(arrays: EpisodeArrays, intents: Intents, train: int, route: Ints) -> Claims:
    # A train that enters `node` leaves our cell `against[node]` for the one before it.
    against = np.empty(len(arrays.resource), dtype=np.int32)
    against[:] = NOWHERE
    for at, node in enumerate(route):
        if arrays.reverse[node] != NOWHERE:
            against[arrays.reverse[node]] = at
    wanted = np.zeros(len(route), dtype=np.int32)
    inside = approaching = entering = 0
    rival, least, least_entering = NOWHERE, float(FAR), float(FAR)
    for other, length in enumerate(intents.lengths):
        if other == train:
            continue
        on_map = arrays.node[other] != NOWHERE
        theirs = intents.routes[other, :length]
        joins, far_end = _shared_stretch(theirs, against, wanted, on_map)
        if joins == NOWHERE:
            continue
        margin = (
            arrays.delay[other] + joins * arrays.pace[other] - (far_end + 1) * arrays.pace[train]
        )
        inside += on_map and joins == 0
        approaching += on_map and joins > 0
        entering += not on_map
        if not on_map:
            least_entering = min(least_entering, margin)
        elif margin < least:
            rival, least = other, margin
    return Claims(inside, approaching, entering, rival, least, least_entering, wanted)


@kernel
def _shared_stretch(theirs: Ints, against: Ints, wanted: Ints, counts: bool) -> tuple[int, int]:
    """Where, on their route and on ours, the stretch begins that brings them to our first cell."""
    joins = far_end = found = found_end = NOWHERE
    for move in range(1, len(theirs)):
        at = against[theirs[move]]
        if at == NOWHERE:
            joins = NOWHERE
            continue
        if joins == NOWHERE:
            joins, far_end = move - 1, at
            wanted[at] += counts
        if at > 0:
            wanted[at - 1] += counts
        if at <= 1 and found == NOWHERE:
            found, found_end = joins, far_end
    return found, found_end


@kernel
def refuge_on(arrays: EpisodeArrays, route: Ints, wanted: Ints) -> tuple[int, int, int]:
    """The first run of plain cells that no opposing train wants: its start, its free cells, and
    how many trains stand between us and it."""
    begins, free, before = FAR, 0, 0
    for at, node in enumerate(route):
        held = arrays.holder[arrays.resource[node]] != NOWHERE
        if wanted[at] and begins != FAR:
            break
        if not wanted[at] and not arrays.junction[node]:
            begins = min(begins, at)
            free += not held
        elif begins == FAR:
            before += held
    return begins, free, before


@kernel
def switches_on(arrays: EpisodeArrays, train: int, route: Ints) -> tuple[int, int]:
    """How many switches on `route` give the train a choice, and where the first of them is."""
    distance = arrays.distances[arrays.goal[train]]
    count, first = 0, FAR
    for at, node in enumerate(route):
        if distance[node] and branches(arrays.successors, distance, node)[1] != NOWHERE:
            count += 1
            first = min(first, at)
    return count, first


@kernel
def hazards_for(arrays: EpisodeArrays, intents: Intents, train: int) -> Ints:
    """`[node]` gives the strongest reason that the other trains give us to keep out of it."""
    hazards = np.empty(len(arrays.resource), dtype=np.int32)
    hazards[:] = CLEAR
    for other, length in enumerate(intents.lengths):
        if other != train and arrays.node[other] != NOWHERE:
            mark_hazards(arrays, other, intents.routes[other, :length], hazards)
    return hazards


@kernel
def mark_hazards(arrays: EpisodeArrays, train: int, route: Ints, hazards: Ints) -> None:
    """Mark the moves that run against a train that stands at the start of `route`."""
    committed = switches_on(arrays, train, route)[1]
    for move in range(1, len(route)):
        node = arrays.reverse[route[move]]
        if node != NOWHERE:
            hazard = EXPECTED if move > committed else COMMITTED if move > 1 else HEAD_ON
            hazards[node] = min(hazards[node], hazard)


@kernel
def distances_round(arrays: EpisodeArrays, train: int, hazards: Ints, worst: int) -> Ints:
    """`[node]` gives the fewest moves to the train's target with no hazard up to `worst`."""
    direct = arrays.distances[arrays.goal[train]]
    distance = np.empty(len(direct), dtype=np.int32)
    queue = np.empty(len(direct), dtype=np.int32)
    head = tail = 0
    for node in range(len(direct)):
        distance[node] = UNREACHABLE
        if direct[node] == 0 and hazards[node] > worst:
            distance[node], queue[tail] = 0, node
            tail += 1
    while head < tail:
        node = queue[head]
        head += 1
        for slot in range(arrays.predecessors.shape[1]):
            before = arrays.predecessors[node, slot]
            if before == NOWHERE:
                break
            if distance[before] == UNREACHABLE and hazards[before] > worst:
                distance[before], queue[tail] = distance[node] + 1, before
                tail += 1
    return distance
