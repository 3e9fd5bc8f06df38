"""Each way of a deciding train comes with a route. The train announces the one that it takes.

An announcement binds nobody. It tells the other trains what to expect, until the next switch.
"""

from lineclear.envs.learning.episode_arrays import EpisodeArrays
from lineclear.envs.learning.observations.circles import tightest_circle
from lineclear.envs.learning.observations.route_search import CELL, cost_of, find_route
from lineclear.envs.learning.observations.scales import FAR
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE

_WORTH_A_CHANGE = 2 * CELL


@lean_kernel
def follow_routes(arrays: EpisodeArrays, scratch: Ints) -> None:
    """Announce the routes that were taken, find each train on its own, and update the claims."""
    clock = arrays.clock[0]
    if not clock.claimed:
        for claim in arrays.claims:
            claim.along = claim.against = claim.until = 0
    for number, train in enumerate(arrays.trains):
        route, is_new = arrays.routes[number, 0], train.chosen != NOWHERE
        if is_new:
            train.route_at, train.lengths[0] = 0, train.lengths[1 + train.chosen]
            for at in range(train.lengths[0]):
                route[at] = arrays.routes[number, 1 + train.chosen, at]
            train.chosen = NOWHERE
        if train.node == NOWHERE:
            continue
        at = train.route_at
        if route[at] != train.node:
            at = max(at - 1, 0)  # a breakdown may have undone a move that was shown
            while at < train.lengths[0] and route[at] != train.node:
                at += 1
        train.route_at = at
        if at >= train.lengths[0] - (arrays.distances[train.goal, train.node] != 0):
            route[0], train.route_at, is_new = train.node, 0, True
            train.lengths[0] = find_route(arrays, number, route, 1, scratch)
        if is_new or not clock.claimed:
            for at in range(train.route_at + 1, train.lengths[0]):
                arrays.claims[route[at]].along += 1
                if arrays.reverse[route[at]] != NOWHERE:
                    claim = arrays.claims[arrays.reverse[route[at]]]
                    claim.against += 1
                    due = clock.now + train.delay + int((at - train.route_at) * train.pace)
                    claim.until = max(claim.until, min(due, FAR))
    clock.claimed = True


@lean_kernel
def offer_routes(arrays: EpisodeArrays, number: int, scratch: Ints) -> None:
    """Find a route for each of the train's ways, and make the cheaper one its first way."""
    train = arrays.trains[number]
    if train.offered:
        return
    train.offered = True
    for way in range(2):
        if train.ways[way] != NOWHERE:
            _offer(arrays, number, way, scratch)
    if train.ways[1] != NOWHERE and train.costs[1] < train.costs[0]:
        for pair in (train.ways, train.blockers, train.costs, train.circles):
            pair[0], pair[1] = pair[1], pair[0]
        train.open[0], train.open[1] = train.open[1], train.open[0]
        train.allowed[0], train.allowed[1] = train.allowed[1], train.allowed[0]
        train.lengths[1], train.lengths[2] = train.lengths[2], train.lengths[1]
        routes = arrays.routes[number]
        for at in range(max(train.lengths[1], train.lengths[2])):
            routes[1, at], routes[2, at] = routes[2, at], routes[1, at]


@lean_kernel
def _offer(arrays: EpisodeArrays, number: int, way: int, scratch: Ints) -> None:
    """The announced route stands, unless another is cheaper and closes no tighter circle."""
    train, route = arrays.trains[number], arrays.routes[number, 1 + way]
    route[0], route[1] = train.node, train.ways[way]
    length = find_route(arrays, number, route, 2, scratch)
    cost = cost_of(arrays, number, route[:length])
    room = tightest_circle(arrays, number, route[1:length], scratch)
    old = arrays.routes[number, 0, train.route_at : train.lengths[0]]
    if train.node != NOWHERE and len(old) > 1 and old[1] == route[1]:
        differs = len(old) != length
        for at in range(min(len(old), length)):
            differs |= old[at] != route[at]
        if differs:
            old_cost = cost_of(arrays, number, old)
            old_room = tightest_circle(arrays, number, old[1:], scratch)
            if old_room > room or (old_room == room and old_cost <= cost + _WORTH_A_CHANGE):
                length, cost, room = len(old), old_cost, old_room
                for at in range(length):
                    route[at] = old[at]
    train.lengths[1 + way], train.costs[way], train.circles[way] = length, cost, room
