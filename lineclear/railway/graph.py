"""The kernels behind `Track`: they turn transition codes into nodes and links, and walk those."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lineclear.railway.compiled import Flags, Ints, compiled, lean_kernel

NOWHERE = -1
"""Stands for "no node" and "no train" in arrays."""
UNREACHABLE = 1 << 28
"""The distance to a cell that cannot be reached."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def inlined_kernel(function: _Function) -> _Function:
    """A lean kernel that is copied into its callers, as a call with many arrays outweighs it."""
    return compiled(function, _nrt=False, forceinline=True)


@lean_kernel
def number_nodes(
    grid: NDArray[np.uint16], level_free: Flags, node_at: Ints, positions: Ints, resource: Ints
) -> tuple[int, int]:
    """Fill the last three arrays, row by row, and give the numbers of nodes and resources."""
    nodes = resources = 0
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            code = grid[row, column]
            two_axes = level_free[row, column] and code & 0xF0F0 != 0 and code & 0x0F0F != 0
            for heading in range(4):
                if (code >> (12 - 4 * heading)) & 15:
                    node_at[row, column, heading] = nodes
                    positions[nodes, 0], positions[nodes, 1] = row, column
                    positions[nodes, 2] = heading
                    resource[nodes] = resources + (heading % 2 if two_axes else 0)
                    nodes += 1
            resources += 2 if two_axes else int(code != 0)
    return nodes, resources


@lean_kernel
def link_nodes(
    grid: NDArray[np.uint16], node_at: Ints, positions: Ints, successors: Ints, predecessors: Ints
) -> None:
    """Fill in the links, straight on first, then left and right."""
    for node in range(len(positions)):
        row, column, heading = positions[node, 0], positions[node, 1], positions[node, 2]
        exits, ways = (grid[row, column] >> (12 - 4 * heading)) & 15, 0
        for turn in (0, 3, 1, 2):
            way = (heading + turn) % 4
            # A train turns back only where nothing else is offered.
            if not exits & (8 >> way) or (turn == 2 and exits != 8 >> way):
                continue
            to_row, to_column = row + (way == 2) - (way == 0), column + (way == 1) - (way == 3)
            if 0 <= to_row < grid.shape[0] and 0 <= to_column < grid.shape[1]:
                ahead, entry = node_at[to_row, to_column, way], 0
                if ahead != NOWHERE:
                    while predecessors[ahead, entry] != NOWHERE:
                        entry += 1
                    successors[node, ways], predecessors[ahead, entry] = ahead, node
                    ways += 1


@lean_kernel
def descend(successors: Ints, distances: Ints, node: int, path: Ints) -> int:
    """Fill `path` with the nodes after `node` down the `distances`, and give their number."""
    length = 0
    while 0 < distances[node] < UNREACHABLE and length < len(path):
        nearest = successors[node, 0]
        for way in range(1, 3):
            ahead = successors[node, way]
            if ahead != NOWHERE and distances[ahead] < distances[nearest]:
                nearest = ahead
        node = path[length] = nearest
        length += 1
    return length


def breadth_first(starts: Ints, links: Ints) -> Ints:
    """`[node]` gives the fewest `links` from any of the `starts`, or UNREACHABLE."""
    distance = np.full(len(links), UNREACHABLE, dtype=np.int32)
    _spread(starts, links, distance, np.empty(len(links), dtype=np.int32))
    return distance


@lean_kernel
def _spread(starts: Ints, links: Ints, distance: Ints, queue: Ints) -> None:
    head = tail = 0
    for start in starts:
        if start != NOWHERE and distance[start] != 0:
            distance[start], queue[tail] = 0, start
            tail += 1
    while head < tail:
        node = queue[head]
        head += 1
        for side in range(links.shape[1]):
            beyond = links[node, side]
            if beyond != NOWHERE and distance[beyond] == UNREACHABLE:
                distance[beyond], queue[tail] = distance[node] + 1, beyond
                tail += 1
