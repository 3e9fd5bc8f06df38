"""Where the trains are expected to run over the next few dozen cells.

This is only advice. It looks at no plan, and each move that rests on it still has to be proven.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lineclear.envs.bridge.fleet import Fleet
from lineclear.railway.compiled import Flags, Ints, Longs, kernel, lean_kernel
from lineclear.railway.track import NOWHERE, OFFSETS, Cell

REACH = 48
"""How many moves of each train are foreseen. They must fit the bits of `Forecast.entered`."""
_SIGHT = 160
"""How far along its route a train looks for oncoming ones."""


class Rails(NamedTuple):
    """One episode's track and targets."""

    successors: Ints
    resource: Ints
    against: Ints
    """For each node, the one that a train enters when it makes the same move backwards."""
    distance: Ints
    """`[goal, node]` gives the moves that are left."""
    goal: Ints
    """Each train's row of `distance`."""


class Forecast(NamedTuple):
    nodes: Ints
    """Where each train is."""
    detours: Ints
    """`[train, move]` gives the node that it is steered into, or NOWHERE on its shortest path."""
    entered: Longs
    """For each node, bit `i` is set if a train is expected to enter it with its move `i`."""
    wanted: Flags
    """For each node, whether it is the next of a train that stands."""
    delay: Ints
    """For each resource, what the train that stands there costs another, in cells."""


def rails_of(fleet: Fleet) -> Rails:
    track = fleet.track
    goals: dict[Cell, int] = {}
    goal = [goals.setdefault(service.target, len(goals)) for service in fleet.services]
    distance = np.array([track.distances(target) for target in goals], dtype=np.int32)
    rows, columns, headings = track.positions.T
    down, right = np.array(OFFSETS)[headings].T
    bordered = np.pad(track.node_at, ((1, 1), (1, 1), (0, 0)), constant_values=NOWHERE)
    against = bordered[rows - down + 1, columns - right + 1, (headings + 2) % 4]
    return Rails(track.successors, track.resource, against, distance, np.array(goal, np.int32))


def forecast_of(
    rails: Rails,
    nodes: Sequence[int],
    delays: Mapping[int, int],
    detours: Mapping[int, Sequence[int]],
) -> Forecast:
    """Expect each train to keep to its shortest path, after its detour if it has one."""
    size = len(rails.resource)
    forecast = Forecast(
        np.array(nodes, dtype=np.int32),
        np.full((len(nodes), REACH), NOWHERE, dtype=np.int32),
        np.zeros(size, dtype=np.int64),
        np.zeros(size, dtype=np.bool_),
        np.zeros(size, dtype=np.int32),
    )
    for train, route in detours.items():
        forecast.detours[train, : len(route)] = route
    forecast.delay[rails.resource[forecast.nodes[list(delays)]]] = list(delays.values())
    _mark_paths(rails, forecast)
    return forecast


def is_clear(rails: Rails, forecast: Forecast, train: int, route: Sequence[int]) -> bool:
    """Whether the train can run `route` and then still wait outside every opposed section.

    A *section* is the track that its path shares with a train that is on it and coming towards it.
    Trains between it and the section need a cell each.
    """
    return bool(_room_ahead(rails, forecast, train, np.array(route, dtype=np.int32)) >= len(route))


@lean_kernel
def nearest(rails: Rails, train: int, node: int) -> int:
    """The node after `node` on the train's shortest path, or NOWHERE at its end."""
    goal = rails.goal[train]
    for branch in range(3):
        ahead = int(rails.successors[node, branch])
        if ahead != NOWHERE and rails.distance[goal, ahead] < rails.distance[goal, node]:
            return ahead
    return NOWHERE


@lean_kernel
def _expected(rails: Rails, forecast: Forecast, train: int, node: int, move: int) -> int:
    if move < REACH and forecast.detours[train, move] != NOWHERE:
        return int(forecast.detours[train, move])
    return nearest(rails, train, node)


@lean_kernel
def _mark_paths(rails: Rails, forecast: Forecast) -> None:
    for train in range(len(forecast.nodes)):
        node = int(forecast.nodes[train])
        if node == NOWHERE:
            continue
        stands = forecast.delay[rails.resource[node]] > 0
        for move in range(REACH):
            node = _expected(rails, forecast, train, node, move)
            if node == NOWHERE:
                break
            forecast.entered[node] |= 1 << move
            forecast.wanted[node] |= stands and move == 0


@kernel
def _room_ahead(rails: Rails, forecast: Forecast, train: int, route: Ints) -> int:
    """How many cells the train can advance, along `route` and then its shortest path."""
    path = np.empty(_SIGHT, dtype=np.int32)
    place_of = np.zeros(len(rails.resource), dtype=np.int32)
    node, length = int(forecast.nodes[train]), 0
    while node != NOWHERE and length < _SIGHT:
        path[length] = rails.resource[node]
        if place_of[path[length]] == 0:
            place_of[path[length]] = length
        node = int(route[length]) if length < len(route) else nearest(rails, train, node)
        length += 1

    section, has_leader = _SIGHT, np.zeros(_SIGHT, dtype=np.int32)
    for other in range(len(forecast.nodes)):
        node = int(forecast.nodes[other])
        place = 0 if other == train or node == NOWHERE else int(place_of[rails.resource[node]])
        moves = 0
        while moves < place:
            node = _expected(rails, forecast, other, node, moves)
            if node == NOWHERE or rails.resource[node] != path[place - moves - 1]:
                break
            moves += 1
        if moves > 0:
            section = min(section, place - moves)
        elif place > 0:
            has_leader[place] = 1
    room = section - 1
    for place in range(section if section < _SIGHT else 0):
        room -= has_leader[place]
    return room
