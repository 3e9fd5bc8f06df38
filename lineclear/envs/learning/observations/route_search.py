"""A train's cheapest route, where track that other trains will use against it costs more."""

from typing import Any

from lineclear.envs.learning.episode_arrays import EpisodeArrays
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

CELL = 4
"""The cost of a cell that nobody else needs."""
_OPPOSED, _PASSED, _HEAD_ON, _MISSED_STOP = 8, 1, 30 * CELL, 30 * CELL
_MARGIN = 10
"""A train counts as having passed once it is expected to be gone for this many steps."""
_LONGEST_STAND = 40
# Rows of the scratch array.
_COST, _MOVES, _BEFORE, _FRONT, _BOUNDS, SCRATCH_ROWS = range(6)


@lean_kernel
def find_route(arrays: EpisodeArrays, number: int, route: Ints, length: int, scratch: Ints) -> int:
    """Continue the first `length` nodes of `route` to the target, and give its new length.

    It calls at the train's stops as far as the time allows. A route too long to hold is cut short.
    """
    train, clock = arrays.trains[number], arrays.clock[0]
    for index in range(train.next_stop + train.at_stop, train.end_of_stops + 1):
        goal = train.goal
        if index < train.end_of_stops:
            goal = arrays.stops[index].goal
            moves = length + arrays.distances[goal, route[length - 1]] + arrays.stops[index].onward
            if moves * train.pace > clock.horizon - clock.now:
                continue
        length = _add_leg(arrays, number, arrays.distances[goal], route, length, scratch)
    return length


@lean_kernel
def cost_of(arrays: EpisodeArrays, number: int, route: Ints) -> int:
    """The cost of the moves from the route's first node on, and of the stops that it misses."""
    train, now, cost = arrays.trains[number], arrays.clock[0].now, 0
    for at in range(1, len(route)):
        node = route[at]
        cost += _cost_of_cell(arrays.claims[node], now + at * train.pace)
        holder = arrays.holder[arrays.resource[node]]
        if holder != NOWHERE and holder != number:
            cost += _cost_of_train(arrays, train, holder, node)
    for stop in arrays.stops[train.next_stop + train.at_stop : train.end_of_stops]:
        missed = True
        for node in route[1:]:
            missed &= arrays.distances[stop.goal, node] != 0
        cost += _MISSED_STOP * missed
    return cost


@lean_kernel
def _add_leg(
    arrays: EpisodeArrays, number: int, distance: Ints, route: Ints, length: int, scratch: Ints
) -> int:
    """A* search. The front is a plain list, since a railway has few branches."""
    train, now = arrays.trains[number], arrays.clock[0].now
    cost, moves, before = scratch[_COST], scratch[_MOVES], scratch[_BEFORE]
    front, bounds, home = scratch[_FRONT], scratch[_BOUNDS], arrays.distances[train.goal]
    cost[:] = UNREACHABLE
    node, size = route[length - 1], 0
    cost[node], moves[node] = 0, length - 1
    while distance[node] != 0:
        for slot in range(3 if home[node] else 0):  # no train passes its target to reach a stop
            ahead = arrays.successors[node, slot]
            if ahead == NOWHERE:
                break
            if distance[ahead] == UNREACHABLE:
                continue
            total = cost[node] + _cost_of_cell(
                arrays.claims[ahead], now + (moves[node] + 1) * train.pace
            )
            holder = arrays.holder[arrays.resource[ahead]]
            if holder != NOWHERE and holder != number:
                total += _cost_of_train(arrays, train, holder, ahead)
            if total < cost[ahead] and size < len(front):
                cost[ahead], moves[ahead], before[ahead] = total, moves[node] + 1, node
                front[size], bounds[size] = ahead, total + CELL * distance[ahead]
                size += 1
        if size == 0:
            return length
        best = size = size - 1
        for index in range(size):
            if bounds[index] < bounds[best]:
                best = index
        node = front[best]
        front[best], bounds[best] = front[size], bounds[size]
    end = moves[node] + 1
    for at in range(end - 1, length - 1, -1):
        if at < len(route):
            route[at] = node
        node = before[node]
    return int(min(end, len(route)))


@lean_kernel
def _cost_of_cell(claim: Any, when: float) -> int:
    if claim.against == 0:
        return CELL
    return CELL + (_OPPOSED if when < claim.until + _MARGIN else _PASSED)


@lean_kernel
def _cost_of_train(arrays: EpisodeArrays, train: Any, holder: int, node: int) -> int:
    other = arrays.trains[holder]
    onward = other.route_at + 1
    if onward < other.lengths[0] and arrays.routes[holder, 0, onward] == arrays.reverse[node]:
        return _HEAD_ON
    held_up = min(other.delay + other.stood, _LONGEST_STAND) + 4 * max(other.pace - train.pace, 0)
    return int(CELL * (1 + held_up / train.pace))
