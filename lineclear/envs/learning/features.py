"""The default observation: a flat vector about the train itself and about each of its two ways.

It describes the track and the traffic, and never asks the oracle. Saved agents depend on every
entry, so any change of meaning needs a new VERSION.
"""

import numpy as np

from lineclear.envs.learning.episode_arrays import NEVER, EpisodeArrays, Floats, trace, ways_of
from lineclear.envs.learning.view_ahead import (
    CLEAR,
    COMMITTED,
    EXPECTED,
    FAR,
    HEAD_ON,
    SIGHT,
    Claims,
    Intents,
    Trains,
    claims_on,
    distances_round,
    hazards_for,
    intents_of,
    mark_hazards,
    refuge_on,
    switches_on,
    trains_on,
)
from lineclear.railway.compiled import Ints, kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

VERSION = 1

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
"""The name of each entry of the default observation. Every entry is from -1 to 1."""

_OWN_SIZE, _WAY_SIZE, _SIZE = len(_OWN), len(_WAY), len(FEATURES)
_BEHIND = 8


@kernel
def observe(arrays: EpisodeArrays, trains: Ints, now: int) -> Floats:
    """A row of FEATURES for each of `trains`; zeros for one that has arrived."""
    rows = np.zeros((len(trains), _SIZE), dtype=np.float32)
    intents = intents_of(arrays)
    for index, train in enumerate(trains):
        if arrays.delay[train] == NEVER:
            continue
        _write(rows[index], _own(arrays, intents, train, now))
        hazards = hazards_for(arrays, intents, train)
        rounds = (
            distances_round(arrays, train, hazards, HEAD_ON),
            distances_round(arrays, train, hazards, COMMITTED),
            distances_round(arrays, train, hazards, EXPECTED),
        )
        for way, first in enumerate(ways_of(arrays, train)):
            if first != NOWHERE:
                part = rows[index, _OWN_SIZE + way * _WAY_SIZE :]
                _write(part, _way(arrays, intents, train, first, rounds))
    return rows


@kernel
def _write(row: Floats, values: tuple[float, ...]) -> None:
    for index, value in enumerate(values):
        row[index] = value


@kernel
def _own(arrays: EpisodeArrays, intents: Intents, train: int, now: int) -> tuple[float, ...]:
    node = arrays.node[train]
    distance = arrays.distances[
        arrays.goal[train], arrays.start[train] if node == NOWHERE else node
    ]
    arrival = now + arrays.delay[train] + distance * arrays.pace[train]
    followers, in_the_way = _waiting_for(arrays, intents, train)
    return (
        1.0 * (node == NOWHERE),
        1.0 / arrays.pace[train],
        _scaled(arrays.delay[train], 20),
        _scaled(arrays.stood[train], 20),
        1.0 * (node != NOWHERE and arrays.junction[node]),
        _scaled(distance, 30),
        _scaled(arrays.latest_arrival[train] - arrival, 30),
        _scaled(arrays.horizon - arrival, 30),
        _scaled(arrays.horizon - now, 100),
        _scaled(100 * np.sum(arrays.node != NOWHERE) / len(arrays.holder), 5),
        _scaled(followers, 2),
        _scaled(in_the_way, 1),
    )


@kernel
def _waiting_for(arrays: EpisodeArrays, intents: Intents, train: int) -> tuple[int, int]:
    """How many trains close behind need the train's cell, and how many from other directions."""
    node = arrays.node[train]
    followers = others = 0
    for other, length in enumerate(intents.lengths):
        if node == NOWHERE or other == train or arrays.node[other] == NOWHERE:
            continue
        for at, theirs in enumerate(intents.routes[other, :length]):
            followers += theirs == node and at <= _BEHIND
            others += theirs != node and arrays.resource[theirs] == arrays.resource[node]
    return followers, others


@kernel
def _way(
    arrays: EpisodeArrays, intents: Intents, train: int, first: int, rounds: tuple[Ints, Ints, Ints]
) -> tuple[float, ...]:
    distance = arrays.distances[arrays.goal[train]]
    route = np.empty(SIGHT, dtype=np.int32)
    route = route[: trace(arrays.successors, distance, first, route)]
    trains = trains_on(arrays, intents, train, route)
    claims = claims_on(arrays, intents, train, route)
    refuge_at, room, queue = refuge_on(arrays, route[: trains.oncoming_at], claims.wanted)
    rival = trains.oncoming if claims.rival == NOWHERE else claims.rival
    way = (
        1.0,
        _scaled(distance[first] - distance[ways_of(arrays, train)[0]], 10),
        _near(distance[first]),
        _near(switches_on(arrays, train, route)[1]),
        1.0 * (arrays.holder[arrays.resource[first]] != NOWHERE),
    )
    refuge = (_near(refuge_at), _scaled(room, 3), _scaled(queue, 2))
    ways_round = (
        _directness(rounds[HEAD_ON][first], distance[first]),
        _directness(rounds[COMMITTED][first], distance[first]),
        _directness(rounds[EXPECTED][first], distance[first]),
        _rival_round(arrays, train, route, rival),
    )
    traffic = _oncoming(arrays, intents, train, route, trains) + _leaders(arrays, train, trains)
    return way + traffic + _claims(arrays, claims) + refuge + ways_round


@kernel
def _oncoming(
    arrays: EpisodeArrays, intents: Intents, train: int, route: Ints, trains: Trains
) -> tuple[float, ...]:
    other, gap = trains.oncoming, trains.oncoming_at
    if other == NOWHERE:
        return 0.0, 0.0, 0.0, 1.0, 1.0
    theirs = intents.routes[other, : min(gap, intents.lengths[other])]
    return (
        _scaled(trains.oncoming_count, 1),
        _near(gap),
        _scaled(arrays.stood[other] + arrays.delay[other], 10),
        _scaled(switches_on(arrays, train, route[:gap])[0], 1),
        _scaled(switches_on(arrays, other, theirs)[0], 1),
    )


@kernel
def _leaders(arrays: EpisodeArrays, train: int, trains: Trains) -> tuple[float, ...]:
    leader = trains.leader
    if leader == NOWHERE:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    return (
        _scaled(trains.leader_count, 2),
        _near(trains.leader_at),
        _scaled(arrays.pace[leader] - arrays.pace[train], 2),
        _scaled(arrays.delay[leader], 10),
        _scaled(arrays.stood[leader], 10),
    )


@kernel
def _claims(arrays: EpisodeArrays, claims: Claims) -> tuple[float, ...]:
    return (
        _scaled(claims.inside, 0.5),
        _scaled(claims.approaching, 1),
        _scaled(claims.entering, 2),
        _scaled(claims.margin, 10),
        _scaled(claims.entering_margin, 10),
        0.0 if claims.rival == NOWHERE else _scaled(arrays.stood[claims.rival], 10),
    )


@kernel
def _rival_round(arrays: EpisodeArrays, train: int, route: Ints, rival: int) -> float:
    """How directly the rival could get home without meeting us, once we are on `route`."""
    if rival == NOWHERE:
        return 1.0
    hazards = np.empty(len(arrays.resource), dtype=np.int32)
    hazards[:] = CLEAR
    mark_hazards(arrays, train, route, hazards)
    node = arrays.node[rival]
    round_us = distances_round(arrays, rival, hazards, COMMITTED)[node]
    return _directness(round_us, arrays.distances[arrays.goal[rival], node])


@kernel
def _scaled(value: float, half: float) -> float:
    """Squash into -1 to 1, so that `half` gives 0.5."""
    return value / (abs(value) + half)


@kernel
def _near(cells: int) -> float:
    return 0.0 if cells >= FAR else 6 / (6 + cells)


@kernel
def _directness(moves: int, fewest: int) -> float:
    return 0.0 if moves == UNREACHABLE else 0.5 + 5 / (10 + moves - fewest)
