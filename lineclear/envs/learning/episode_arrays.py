"""An episode's track, timetable and traffic as arrays, and the ways open to a train."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.fleet import Fleet
from lineclear.railway.compiled import Flags, Ints, kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE, Track

Floats = NDArray[np.float32]

NEVER = 1 << 20
"""The delay of a train that has arrived."""


class EpisodeArrays(NamedTuple):
    """The arrays up to `horizon` are fixed for the episode; the others change in place."""

    successors: Ints
    predecessors: Ints
    resource: Ints
    reverse: Ints
    """`[node]` gives the node entered by making the move into `node` backwards, or NOWHERE."""
    junction: Flags
    """`[node]` tells whether the cell is a switch or a level crossing of two lines."""
    signal: Flags
    """`[node]` tells whether another line joins or crosses ours there."""
    distances: Ints
    """`[goal, node]` gives the fewest moves to that target cell."""
    goal: Ints
    """`[train]` gives its row of `distances`."""
    start: Ints
    pace: Floats
    """`[train]` gives its steps per cell."""
    latest_arrival: Ints
    horizon: int

    node: Ints
    """`[train]` gives where it is, or NOWHERE off the map."""
    holder: Ints
    """`[resource]` gives the train that holds it, or NOWHERE."""
    delay: Ints
    """`[train]` gives the steps before a malfunction or the timetable lets it move, or NEVER."""
    stood: Ints
    """`[train]` gives for how many steps it has stood although it was free to move."""


def arrays_of(fleet: Fleet) -> EpisodeArrays:
    """The arrays of an episode, with no train on the map yet."""
    track, services = fleet.track, fleet.services
    goals = {cell: row for row, cell in enumerate(sorted({s.target for s in services}))}
    sharing = np.bincount(track.resource)[track.resource]
    from_the_toe = (sharing == 3) & (track.successors[:, 1] != NOWHERE)
    return EpisodeArrays(
        successors=track.successors,
        predecessors=track.predecessors,
        resource=track.resource,
        reverse=_reverse(track),
        junction=sharing > 2,
        signal=(sharing > 2) & ~from_the_toe,
        distances=np.stack([track.distances(cell) for cell in goals]),
        goal=np.array([goals[s.target] for s in services], dtype=np.int32),
        start=np.array([s.start for s in services], dtype=np.int32),
        pace=np.array([1 / max(float(s.speed), 1 / NEVER) for s in services], dtype=np.float32),
        latest_arrival=np.array([min(s.latest_arrival, NEVER) for s in services], dtype=np.int32),
        horizon=int(fleet.horizon or NEVER),
        node=np.full(len(services), NOWHERE, dtype=np.int32),
        holder=np.full(track.resource_count, NOWHERE, dtype=np.int32),
        delay=np.zeros(len(services), dtype=np.int32),
        stood=np.zeros(len(services), dtype=np.int32),
    )


def _reverse(track: Track) -> Ints:
    before = track.predecessors[:, 0]
    rows, columns, _ = track.positions[before].T
    turned = track.node_at[rows, columns, (track.positions[:, 2] + 2) % 4]
    return np.where(before == NOWHERE, NOWHERE, turned).astype(np.int32)


@kernel
def branches(successors: Ints, distance: Ints, node: int) -> tuple[int, int]:
    """The nodes after `node` from which the target can be reached: the nearer, then the other."""
    shortest = other = NOWHERE
    for slot in range(successors.shape[1]):
        ahead = successors[node, slot]
        if ahead == NOWHERE or distance[ahead] == UNREACHABLE:
            continue
        if shortest == NOWHERE or distance[ahead] < distance[shortest]:
            shortest, other = ahead, shortest
        elif other == NOWHERE:
            other = ahead
    return shortest, other


@kernel
def ways_of(arrays: EpisodeArrays, train: int) -> tuple[int, int]:
    """The first node of the train's shortest way and of its other way, or NOWHERE for either."""
    distance = arrays.distances[arrays.goal[train]]
    if arrays.node[train] != NOWHERE:
        return branches(arrays.successors, distance, arrays.node[train])
    if arrays.delay[train] == NEVER or distance[arrays.start[train]] == UNREACHABLE:
        return NOWHERE, NOWHERE
    return int(arrays.start[train]), NOWHERE


@kernel
def trace(successors: Ints, distance: Ints, first: int, route: Ints) -> int:
    """Write as much of the shortest way from `first` as fits into `route`; return its length."""
    length, node = 0, first
    while node != NOWHERE and length < len(route):
        route[length] = node
        length += 1
        node = branches(successors, distance, node)[0] if distance[node] else NOWHERE
    return length


@kernel
def place(arrays: EpisodeArrays, nodes: Ints) -> None:
    """Show the trains at `nodes`."""
    arrays.holder[:] = NOWHERE
    for train, node in enumerate(nodes):
        arrays.node[train] = node
        if node != NOWHERE:
            arrays.holder[arrays.resource[node]] = train
