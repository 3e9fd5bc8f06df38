"""The track: Flatland's grid of transition codes, as a graph of positions."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lineclear.inputs.errors import InputError
from lineclear.railway.compiled import Ints, kernel

Cell = tuple[int, int]
Position = tuple[Cell, int]
"""A cell and a heading. Headings are Flatland's: 0 to 3 for north, east, south and west."""

HEADINGS = "NESW"
OFFSETS = ((-1, 0), (0, 1), (1, 0), (0, -1))
NOWHERE = -1
"""Stands for "no node" and "no train" in arrays."""
UNREACHABLE = 1 << 28
"""The distance to a cell that cannot be reached."""

MAX_SIDE = 1000
MAX_TRACK_CELLS = 100_000


class Track:
    """An immutable railway network. Each position that has track is a numbered *node*.

    Attributes:
        node_at: `[row, column, heading]` gives the node, or NOWHERE.
        positions: `[node]` gives row, column and heading.
        successors: `[node]` gives up to three next nodes, padded at the end with NOWHERE.
        predecessors: `[node]` gives up to four previous nodes, padded likewise.
        resource: `[node]` gives what a train there holds: a cell, or one axis of a level-free
            crossing. Resources are numbered from 0 to `resource_count - 1`.
    """

    def __init__(self, grid: ArrayLike, level_free: Iterable[Cell] = ()) -> None:
        self.grid = np.array(grid, dtype=np.uint16)
        self.grid.flags.writeable = False
        self.height, self.width = self.grid.shape
        self.level_free = frozenset((int(row), int(column)) for row, column in level_free)
        check_size(self.height, self.width, np.count_nonzero(self.grid))
        self.level_free_mask = np.zeros(self.grid.shape, dtype=np.bool_)
        for cell in sorted(self.level_free):
            if not self.contains(cell):
                raise InputError(f"the level-free crossing {list(cell)} is outside the grid")
            self.level_free_mask[cell] = True

        exits = (self.grid[:, :, None] >> np.array([12, 8, 4, 0], dtype=np.uint16)) & 15
        self.positions: Ints = np.ascontiguousarray(np.argwhere(exits), dtype=np.int32)
        self.node_count = len(self.positions)
        rows, columns, headings = self.positions.T
        self.node_at: Ints = np.full(exits.shape, NOWHERE, dtype=np.int32)
        self.node_at[rows, columns, headings] = np.arange(self.node_count)
        self.successors, self.predecessors = self._links(exits[rows, columns, headings].tolist())

        axes = self.level_free_mask[rows, columns] * (headings % 2)
        held, resource = np.unique((rows * self.width + columns) * 2 + axes, return_inverse=True)
        self.resource: Ints = resource.astype(np.int32)
        self.resource_count = len(held)
        self._distances: dict[Cell, Ints] = {}
        self._positions_in: dict[Cell, frozenset[Position]] = {}

    @staticmethod
    def of(grid: ArrayLike, level_free: Iterable[Cell] = ()) -> "Track":
        """Like the constructor, but a recent equal track is reused with all it has computed."""
        codes = np.asarray(grid, dtype=np.uint16)
        return _recent_track(codes.tobytes(), codes.shape, frozenset(level_free))

    def _links(self, exits: list[int]) -> tuple[Ints, Ints]:
        successors = np.full((self.node_count, 3), NOWHERE, dtype=np.int32)
        predecessors = np.full((self.node_count, 4), NOWHERE, dtype=np.int32)
        entries = [0] * self.node_count
        for ((row, column), heading), node in self.nodes.items():
            # A train turns back only where nothing else is offered.
            turns = (0, 3, 1) if exits[node].bit_count() > 1 else (0, 3, 1, 2)
            ways = 0
            for way in ((heading + turn) % 4 for turn in turns):
                ahead = self.nodes.get(((row + OFFSETS[way][0], column + OFFSETS[way][1]), way))
                if exits[node] & (8 >> way) and ahead is not None:
                    successors[node, ways] = ahead
                    predecessors[ahead, entries[ahead]] = node
                    entries[ahead] += 1
                    ways += 1
        return successors, predecessors

    @cached_property
    def position_of(self) -> list[Position]:
        """`[node]` gives the position, in the form that Flatland calls a configuration."""
        return [((row, column), heading) for row, column, heading in self.positions.tolist()]

    @cached_property
    def nodes(self) -> dict[Position, int]:
        """The node of each position that has track."""
        return {position: node for node, position in enumerate(self.position_of)}

    @cached_property
    def ways_on(self) -> list[tuple[int, ...]]:
        """`successors` without padding, for loops in plain Python."""
        return [tuple(n for n in row if n != NOWHERE) for row in self.successors.tolist()]

    def positions_in(self, cell: Cell) -> frozenset[Position]:
        """The positions that have track in `cell`."""
        if cell not in self._positions_in:
            self._positions_in[cell] = frozenset(
                (cell, heading) for heading in range(4) if (cell, heading) in self.nodes
            )
        return self._positions_in[cell]

    def contains(self, cell: Cell) -> bool:
        return bool(0 <= cell[0] < self.height and 0 <= cell[1] < self.width)

    def distances(self, target: Cell) -> Ints:
        """`[node]` gives the fewest moves to `target` on an empty track, or UNREACHABLE."""
        if target not in self._distances:
            if len(self._distances) * self.node_count > _MAX_CACHED_DISTANCES:
                self._distances.clear()
            self._distances[target] = self.distances_to(self.node_at[target])
        return self._distances[target]

    def distances_to(self, goals: ArrayLike) -> Ints:
        """`[node]` gives the fewest moves to any of the nodes `goals`, or UNREACHABLE."""
        nodes = np.unique(np.asarray(goals, dtype=np.int32))
        return _distances_to(nodes[nodes != NOWHERE], self.predecessors)

    def shortest_path(self, node: int, distances: Ints) -> list[int]:
        """The nodes after `node` down the `distances`; empty if there is no way."""
        path = []
        while 0 < distances[node] < UNREACHABLE:
            node = min(self.ways_on[node], key=distances.__getitem__)
            path.append(node)
        return path

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Track)
            and self.level_free == other.level_free
            and np.array_equal(self.grid, other.grid)
        )

    def __hash__(self) -> int:
        return hash((self.grid.shape, self.node_count, self.level_free))

    def __reduce__(self) -> tuple[Any, ...]:
        return Track.of, (self.grid, self.level_free)

    def __repr__(self) -> str:
        return f"<Track of {self.height} rows and {self.width} columns>"


_MAX_CACHED_DISTANCES = 50_000_000


def check_size(height: int, width: int, track_cells: int = 0) -> None:
    """Refuse a grid that is past the limits."""
    if max(height, width) > MAX_SIDE:
        raise InputError(
            f"the grid has {height} rows and {width} columns; the limit is {MAX_SIDE} of each"
        )
    if track_cells > MAX_TRACK_CELLS:
        raise InputError(f"{track_cells:,} cells have track; the limit is {MAX_TRACK_CELLS:,}")


@lru_cache(maxsize=8)
def _recent_track(codes: bytes, shape: tuple[int, ...], level_free: frozenset[Cell]) -> Track:
    return Track(np.frombuffer(codes, dtype=np.uint16).reshape(shape), level_free)


@kernel
def _distances_to(goals: Ints, predecessors: Ints) -> Ints:
    distance = np.empty(len(predecessors), dtype=np.int32)
    distance[:] = UNREACHABLE
    queue = np.empty(len(predecessors), dtype=np.int32)
    head = tail = 0
    for goal in goals:
        distance[goal] = 0
        queue[tail] = goal
        tail += 1
    while head < tail:
        node = queue[head]
        head += 1
        for before in predecessors[node]:
            if before != NOWHERE and distance[before] == UNREACHABLE:
                distance[before] = distance[node] + 1
                queue[tail] = before
                tail += 1
    return distance
