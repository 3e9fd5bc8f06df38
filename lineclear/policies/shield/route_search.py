"""Find a train's best way through the traffic that is forecast: A* over the next REACH cells."""

from typing import NamedTuple

import numpy as np

from lineclear.policies.shield.forecast import REACH, Forecast, Rails, nearest
from lineclear.railway.compiled import Ints, kernel, lean_kernel
from lineclear.railway.track import NOWHERE

# Costs, in cells. All but the last fade with the distance, and weigh more the longer the wait.
_MEETING = 3
"""For each cell that an oncoming train is expected to pass at about the same time."""
_FACING = 30
"""For a train that stands in the way and faces this one."""
_LEAVING_THE_PATH = 0.5

_EXTRA_CELLS = 8
"""A route may be this much longer than the shortest, and one more for every two steps waited."""
_DOUBLING_WAIT = 16
_MOST_ENTRIES = 1024
# Columns of the search's entries.
_NODE, _PARENT, _MOVES = range(3)


class Route(NamedTuple):
    nodes: list[int]
    """As far as the train has to be steered: just the next node, unless this is a detour."""
    is_detour: bool


def best_route(rails: Rails, forecast: Forecast, train: int, waited: int) -> Route:
    """The train's cheapest way on, after it has `waited` so many steps."""
    nodes = np.empty(REACH, dtype=np.int32)
    weight = 1 + waited / _DOUBLING_WAIT
    length, steered = _search(rails, forecast, train, _EXTRA_CELLS + waited // 2, weight, nodes)
    return Route(nodes[: min(length, max(steered, 1))].tolist(), steered > 0)


@kernel
def _search(
    rails: Rails, forecast: Forecast, train: int, most_extra: int, weight: float, nodes: Ints
) -> tuple[int, int]:
    """Fill `nodes`. Give their number, and how many lead up to the last turn off the path."""
    goal, start = rails.goal[train], forecast.nodes[train]
    entries = np.zeros((_MOST_ENTRIES, 3), dtype=np.int32)
    cost = np.zeros(_MOST_ENTRIES, dtype=np.float64)
    fringe = np.zeros(_MOST_ENTRIES, dtype=np.int32)
    is_done = np.zeros(len(rails.resource), dtype=np.bool_)
    entries[0, _NODE] = start
    count, in_fringe, last = 1, 1, 0
    while in_fringe > 0:
        cheapest = 0
        for place in range(in_fringe):
            if cost[fringe[place]] < cost[fringe[cheapest]]:
                cheapest = place
        entry = int(fringe[cheapest])
        in_fringe -= 1
        fringe[cheapest] = fringe[in_fringe]
        node, moves = int(entries[entry, _NODE]), int(entries[entry, _MOVES])
        if is_done[node]:
            continue
        is_done[node], last = True, entry
        left = rails.distance[goal, node]
        if left == 0 or moves == REACH or count + 3 > _MOST_ENTRIES:
            break
        for branch in range(3):
            ahead = int(rails.successors[node, branch])
            if ahead == NOWHERE:
                break
            if moves + 1 + rails.distance[goal, ahead] - rails.distance[goal, start] > most_extra:
                continue
            entries[count, _NODE], entries[count, _PARENT] = ahead, entry
            entries[count, _MOVES] = moves + 1
            cost[count] = cost[entry] + 1 + rails.distance[goal, ahead] - left
            cost[count] += weight * _hindrance(rails, forecast, ahead, moves)
            cost[count] += _LEAVING_THE_PATH * (ahead != nearest(rails, train, node))
            fringe[in_fringe] = count
            count, in_fringe = count + 1, in_fringe + 1

    length, steered = int(entries[last, _MOVES]), 0
    for move in range(length - 1, -1, -1):
        nodes[move], last = entries[last, _NODE], int(entries[last, _PARENT])
        if steered == 0 and nodes[move] != nearest(rails, train, int(entries[last, _NODE])):
            steered = move + 1
    return length, steered


@lean_kernel
def _hindrance(rails: Rails, forecast: Forecast, node: int, move: int) -> float:
    """What other trains add to the cost of entering `node` with the move of this number."""
    cells, back = int(forecast.delay[rails.resource[node]]), rails.against[node]
    if back != NOWHERE:
        slack = 2 + move // 3
        about_then = (2 << min(move + slack, REACH)) - (1 << max(move - slack, 0))
        cells += _MEETING * (forecast.entered[back] & about_then != 0)
        cells += _FACING * forecast.wanted[back]
    return cells * (1 - move / (1.25 * REACH))
