"""Version 2 of the default observation: the train, its stops, and a whole route for each way.

It describes the track and the announced routes of the other trains, and never asks the oracle.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lineclear.envs.learning.episode_arrays import NEVER, EpisodeArrays, Floats
from lineclear.envs.learning.observations.announced_routes import follow_routes, offer_routes
from lineclear.envs.learning.observations.circles import tightest_circle
from lineclear.envs.learning.observations.meetings import (
    company_on,
    needing_the_cell,
    opposition_on,
)
from lineclear.envs.learning.observations.route_search import CELL, SCRATCH_ROWS
from lineclear.envs.learning.observations.scales import FAR, near, scaled, write
from lineclear.envs.learning.ways import branches, look_from_node
from lineclear.railway.compiled import Flags, Ints, Longs, compiled, kernel, lean_kernel
from lineclear.railway.track import NOWHERE

_OWN = (
    *("off_map", "speed", "delay", "stood", "on_junction", "time_left", "traffic", "waiting"),
    *("standing", "followers", "in_the_way", "needed_near", "in_circle", "circle_near"),
    *("stop_due", "dwell", "stop_near", "stop_slack"),
)
_ROUTE = ("exists", "open", "announced", "onto_junction", "length", "detour", "extra_cost")
_TIMES = ("toll", "slack", "spare_time", "busy", "closes_circle", "tight_circle", "circle_near")
_ONCOMING = ("oncoming", "head_on", "stretch_near", "room", "wait", "oncoming_near")
_NEAREST = ("oncoming_stood", "our_switches", "their_switches")
_SHUT_OUT = ("shut_out", "their_wait", "their_lead", "our_wait", "later_waits")
_LEADERS = ("leaders", "leader_near", "leader_stood", "our_loss", "followers", "their_loss")
_WAY = (*_ROUTE, *_TIMES, *_ONCOMING, *_NEAREST, *_SHUT_OUT, *_LEADERS)

ROUTE_FEATURES = (*_OWN, *(f"{way}.{name}" for way in ("best", "other") for name in _WAY))
"""The name of each entry of the observation of `Dispatch-v1`. Every entry is from -1 to 1."""

_OWN_SIZE, _WAY_SIZE = len(_OWN), len(_WAY)
_TIGHT = 3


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
    """Offer the train its routes, and fill in a row of ROUTE_FEATURES; zeros if it has arrived."""
    size = max(len(arrays.resource), 2 * len(arrays.trains))
    _observe(arrays, number, row, np.empty((SCRATCH_ROWS, size), dtype=np.int32))


@lean_kernel
def _observe(arrays: EpisodeArrays, number: int, row: Floats, scratch: Ints) -> None:
    train = arrays.trains[number]
    row[:] = 0
    if train.delay == NEVER:
        return
    look_from_node(arrays, number)
    follow_routes(arrays, scratch)
    offer_routes(arrays, number, scratch)
    _own(arrays, number, row, scratch)
    for way in range(2):
        if train.ways[way] != NOWHERE:
            part = row[_OWN_SIZE + way * _WAY_SIZE :]
            route = arrays.routes[number, 1 + way, : train.lengths[1 + way]]
            _traffic(arrays, number, route, part, _route(arrays, number, way, route, part), scratch)


@lean_kernel
def _own(arrays: EpisodeArrays, number: int, row: Floats, scratch: Ints) -> None:
    train, clock = arrays.trains[number], arrays.clock[0]
    on_map = waiting = standing = 0
    for other in arrays.trains:
        on_map += other.node != NOWHERE
        waiting += other.node == NOWHERE and other.ready
        standing += other.node != NOWHERE and other.stood > 0
    behind, others, soonest, room = 0, 0, FAR, FAR
    if train.node != NOWHERE:
        behind, others, soonest = needing_the_cell(arrays, number)
    if soonest < FAR:
        route = arrays.routes[number, 0, train.route_at : train.lengths[0]]
        room = tightest_circle(arrays, number, route, scratch)
    own = (
        1.0 * (train.node == NOWHERE),
        1.0 / train.pace,
        scaled(train.delay, 20.0),
        scaled(train.stood, 20.0),
        1.0 * (train.node != NOWHERE and arrays.nodes[train.node].junction),
        scaled(clock.horizon - clock.now, 100.0),
        scaled(100 * on_map / len(arrays.holder), 5.0),
        scaled(waiting, 10.0),
        scaled(standing, 5.0),
        scaled(behind, 2.0),
        scaled(others, 1.0),
        near(soonest),
        1.0 * (room < FAR),
        near(room),
    )
    at = write(row, 0, own)
    if train.next_stop < train.end_of_stops:
        stop = arrays.stops[train.next_stop]
        moves = arrays.distances[stop.goal, train.start if train.node == NOWHERE else train.node]
        stops = (
            1.0 * (train.at_stop and not train.halted),
            scaled(max(stop.earliest_departure - clock.now - 1, 0) * train.at_stop, 5.0),
            near(moves),
            scaled(stop.latest_arrival - clock.now - train.delay - moves * train.pace, 30.0),
        )
        write(row, at, stops)


@lean_kernel
def _route(arrays: EpisodeArrays, number: int, way: int, route: Ints, row: Floats) -> int:
    train, clock = arrays.trains[number], arrays.clock[0]
    moves, room, first = len(route) - 1, train.circles[way], route[1]
    arrival = clock.now + train.delay + moves * train.pace
    fewest = arrays.distances[train.goal, first] + 1
    is_announced = False
    if train.node != NOWHERE:
        fewest = arrays.distances[train.goal, train.node]
        onward = train.route_at + 1
        is_announced = onward < train.lengths[0] and arrays.routes[number, 0, onward] == first
    along = 0
    for node in route[1:]:
        along = max(along, arrays.claims[node].along)
    values = (
        1.0,
        1.0 * train.open[way],
        1.0 * is_announced,
        1.0 * arrays.nodes[first].junction,
        scaled(moves, 30.0),
        scaled(moves - fewest, 10.0),
        scaled((train.costs[way] - train.costs[0]) / CELL, 10.0),
        scaled(train.costs[way] / CELL - moves, 30.0),
        scaled(train.latest_arrival - arrival, 30.0),
        scaled(clock.horizon - arrival, 30.0),
        scaled(along, 5.0),
        1.0 * (room < FAR),
        1.0 * (room < _TIGHT),
        near(room),
    )
    return write(row, 0, values)


@lean_kernel
def _traffic(
    arrays: EpisodeArrays, number: int, route: Ints, row: Floats, at: int, scratch: Ints
) -> None:
    met = opposition_on(arrays, number, route, scratch[0])
    company = company_on(arrays, number, route, met.begins)
    oncoming = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0)
    if met.nearest != NOWHERE:
        other, room = arrays.trains[met.nearest], -company.queue
        for node in route[1 : met.begins]:
            room += not arrays.nodes[node].junction
        gap = route[1 : met.nearest_at]
        ends = min(other.route_at + met.nearest_at - 1, other.lengths[0])
        theirs = arrays.routes[met.nearest, 0, other.route_at : ends]
        oncoming = (
            scaled(met.oncoming, 1.0),
            1.0 * (met.begins <= 1),
            near(met.begins),
            scaled(room, 2.0),
            scaled(met.wait, 20.0),
            near(met.nearest_at),
            scaled(other.stood + other.delay, 10.0),
            scaled(_switches_on(arrays, number, gap), 1.0),
            scaled(_switches_on(arrays, met.nearest, theirs), 1.0),
        )
    others = (
        scaled(met.shut_out, 1.0),
        scaled(met.their_wait, 30.0),
        scaled(met.their_lead, 10.0),
        scaled(met.our_wait, 30.0),
        scaled(met.later, 30.0),
        scaled(company.leaders, 3.0),
        near(company.leader_at),
        scaled(arrays.trains[company.leader].stood, 10.0) if company.leaders else 0.0,
        scaled(company.our_loss, 20.0),
        scaled(company.followers, 2.0),
        scaled(company.their_loss, 30.0),
    )
    write(row, write(row, at, oncoming), others)


@lean_kernel
def _switches_on(arrays: EpisodeArrays, number: int, route: Ints) -> int:
    distance, count = arrays.distances[arrays.trains[number].goal], 0
    for node in route:
        count += branches(arrays.successors, distance, node)[1] != NOWHERE
    return count
