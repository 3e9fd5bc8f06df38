"""Version 1 of the default observation: the train itself, and 48 cells of each of its two ways.

It describes the track and the traffic, and never asks the oracle.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lineclear.envs.learning.episode_arrays import NEVER, EpisodeArrays, Floats
from lineclear.envs.learning.observations.scales import near, scaled, write
from lineclear.envs.learning.observations.view_ahead import (
    CLEAR,
    COMMITTED,
    EXPECTED,
    HEAD_ON,
    Trains,
    expect_shortest_ways,
    mark_hazards,
    moves_round,
    refuge_on,
    rivals_on,
    switches_on,
    trace,
    trains_on,
)
from lineclear.envs.learning.ways import look_from_node
from lineclear.railway.compiled import Flags, Ints, Longs, compiled, kernel, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

_OWN = (
    *("off_map", "speed", "delay", "stood", "on_junction", "distance", "slack", "spare_time"),
    *("time_left", "traffic", "followers", "in_the_way"),
)
_ROUTE = ("exists", "detour", "target_near", "switch_near", "next_cell_held")
_ONCOMING = ("oncoming", "oncoming_near", "oncoming_stood", "our_switches", "their_switches")
_LEADERS = ("leaders", "leader_near", "leader_slower", "leader_delay", "leader_stood")
_CLAIMS = ("inside", "approaching", "entering", "margin", "entering_margin", "rival_stood")
_REFUGE = ("refuge_near", "refuge_room", "refuge_queue")
_ROUND = ("round_head_on", "round_committed", "round_expected", "rival_round")
_WAY = (*_ROUTE, *_ONCOMING, *_LEADERS, *_CLAIMS, *_REFUGE, *_ROUND)

FEATURES = (*_OWN, *(f"{way}.{name}" for way in ("shortest", "other") for name in _WAY))
"""The name of each entry of the observation of `Dispatch-v0`. Every entry is from -1 to 1."""

_OWN_SIZE, _WAY_SIZE = len(_OWN), len(_WAY)
_BEHIND = 8
# Rows of the scratch array. The first two are for `moves_round`.
_HAZARDS, _AGAINST, _WANTED, _NODES, _ROWS = range(2, 7)


@partial(compiled, nogil=True)
def observe_each(
    episodes: Sequence[EpisodeArrays], envs: Ints, trains: Longs, rows: Floats, masks: Flags
) -> None:
    for env in envs:
        arrays = episodes[env]
        observe(arrays, trains[env], rows[env])
        allowed = arrays.trains[trains[env]].allowed
        masks[env, 1], masks[env, 2] = allowed[0], allowed[1]


@kernel
def observe(arrays: EpisodeArrays, number: int, row: Floats) -> None:
    """Fill in a row of FEATURES; zeros for a train that has arrived."""
    size = max(len(arrays.resource), arrays.routes.shape[2])
    _observe(arrays, number, row, np.empty((_ROWS, size), dtype=np.int32))


@lean_kernel
def _observe(arrays: EpisodeArrays, number: int, row: Floats, scratch: Ints) -> None:
    train, hazards = arrays.trains[number], scratch[_HAZARDS]
    row[:] = 0
    if train.delay == NEVER:
        return
    look_from_node(arrays, number)
    expect_shortest_ways(arrays)
    _own(arrays, number, row)
    hazards[:] = CLEAR
    for index, other in enumerate(arrays.trains):
        if index != number and other.node != NOWHERE:
            theirs = arrays.routes[index, 0, : other.lengths[0]]
            distance = arrays.distances[other.goal]
            mark_hazards(arrays.successors, arrays.reverse, distance, theirs, hazards)
    for way in range(2):
        if train.ways[way] != NOWHERE:
            _way(arrays, number, train.ways[way], row[_OWN_SIZE + way * _WAY_SIZE :], scratch)


@lean_kernel
def _own(arrays: EpisodeArrays, number: int, row: Floats) -> None:
    train, clock = arrays.trains[number], arrays.clock[0]
    node = train.node
    distance = arrays.distances[train.goal, train.start if node == NOWHERE else node]
    arrival = clock.now + train.delay + distance * train.pace
    on_map = followers = in_the_way = 0
    for index, other in enumerate(arrays.trains):
        on_map += other.node != NOWHERE
        if node != NOWHERE and index != number and other.node != NOWHERE:
            cell = arrays.resource[node]
            for at, theirs in enumerate(arrays.routes[index, 0, : other.lengths[0]]):
                if arrays.resource[np.uint32(theirs)] == cell:
                    followers += theirs == node and at <= _BEHIND
                    in_the_way += theirs != node
    own = (
        1.0 * (node == NOWHERE),
        1.0 / train.pace,
        scaled(train.delay, 20.0),
        scaled(train.stood, 20.0),
        1.0 * (node != NOWHERE and arrays.nodes[node].junction),
        scaled(distance, 30.0),
        scaled(train.latest_arrival - arrival, 30.0),
        scaled(clock.horizon - arrival, 30.0),
        scaled(clock.horizon - clock.now, 100.0),
        scaled(100 * on_map / len(arrays.holder), 5.0),
        scaled(followers, 2.0),
        scaled(in_the_way, 1.0),
    )
    write(row, 0, own)


@lean_kernel
def _way(arrays: EpisodeArrays, number: int, first: int, row: Floats, scratch: Ints) -> None:
    train, successors = arrays.trains[number], arrays.successors
    distance = arrays.distances[train.goal]
    route = scratch[_NODES, : arrays.routes.shape[2]]
    route = route[: trace(successors, distance, first, route)]
    way = (
        1.0,
        scaled(distance[first] - distance[train.ways[0]], 10.0),
        near(distance[first]),
        near(switches_on(successors, distance, route)[1]),
        1.0 * (arrays.holder[arrays.resource[first]] != NOWHERE),
    )
    trains = trains_on(arrays, number, route)
    at = _traffic(arrays, number, route, trains, row, write(row, 0, way))

    rivals = rivals_on(arrays, number, route, scratch[_AGAINST], scratch[_WANTED])
    refuge_at, room, queue = refuge_on(arrays, route[: trains.oncoming_at], scratch[_WANTED])
    claims = (
        scaled(rivals.inside, 0.5),
        scaled(rivals.approaching, 1.0),
        scaled(rivals.entering, 2.0),
        scaled(rivals.margin, 10.0),
        scaled(rivals.entering_margin, 10.0),
        0.0 if rivals.rival == NOWHERE else scaled(arrays.trains[rivals.rival].stood, 10.0),
        near(refuge_at),
        scaled(room, 3.0),
        scaled(queue, 2.0),
    )
    at = write(row, at, claims)

    for worst in range(HEAD_ON, EXPECTED + 1):
        moves = moves_round(successors, distance, first, scratch[_HAZARDS], worst, scratch)
        if moves == UNREACHABLE:
            break
        row[at + worst] = _directness(moves, distance[first])
    rival = trains.oncoming if rivals.rival == NOWHERE else rivals.rival
    row[at + 3] = 1.0
    if rival != NOWHERE:  # how directly it could get home without meeting us
        hazards, other = scratch[_AGAINST], arrays.trains[rival]
        hazards[:] = CLEAR
        mark_hazards(successors, arrays.reverse, distance, route, hazards)
        theirs = arrays.distances[other.goal]
        moves = moves_round(successors, theirs, other.node, hazards, COMMITTED, scratch)
        row[at + 3] = _directness(moves, theirs[other.node])


@lean_kernel
def _traffic(
    arrays: EpisodeArrays, number: int, route: Ints, trains: Trains, row: Floats, at: int
) -> int:
    train, successors, gap = arrays.trains[number], arrays.successors, trains.oncoming_at
    oncoming, leaders = (0.0, 0.0, 0.0, 1.0, 1.0), (0.0, 0.0, 0.0, 0.0, 0.0)
    if trains.oncoming != NOWHERE:
        other = arrays.trains[trains.oncoming]
        theirs = arrays.routes[trains.oncoming, 0, : min(gap, other.lengths[0])]
        oncoming = (
            scaled(trains.oncoming_count, 1.0),
            near(gap),
            scaled(other.stood + other.delay, 10.0),
            scaled(switches_on(successors, arrays.distances[train.goal], route[:gap])[0], 1.0),
            scaled(switches_on(successors, arrays.distances[other.goal], theirs)[0], 1.0),
        )
    if trains.leader != NOWHERE:
        leader = arrays.trains[trains.leader]
        leaders = (
            scaled(trains.leader_count, 2.0),
            near(trains.leader_at),
            scaled(leader.pace - train.pace, 2.0),
            scaled(leader.delay, 10.0),
            scaled(leader.stood, 10.0),
        )
    return write(row, write(row, at, oncoming), leaders)


@lean_kernel
def _directness(moves: int, fewest: int) -> float:
    return 0.0 if moves == UNREACHABLE else 0.5 + 5 / (10 + moves - fewest)
