"""The track: Flatland's grid of transition codes, as a graph of positions."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lineclear.inputs.errors import InputError
from lineclear.railway.compiled import Ints
from lineclear.railway.graph import NOWHERE as NOWHERE
from lineclear.railway.graph import UNREACHABLE as UNREACHABLE
from lineclear.railway.graph import breadth_first, descend, link_nodes, number_nodes

Cell = tuple[int, int]
Position = tuple[Cell, int]
"""A cell and a heading. Headings are Flatland's: 0 to 3 for north, east, south and west."""

HEADINGS = "NESW"
OFFSETS = ((-1, 0), (0, 1), (1, 0), (0, -1))

MAX_SIDE = 1000
MAX_TRACK_CELLS = 100_000


class Arrivals(tuple[int, int]):
    """A target that counts only at certain positions, such as one heading of a cell.

    It unpacks as the row and column of its first cell, but it is not equal to that cell: with any
    other heading, a train runs through and stays on the map.
    """

    positions: frozenset[Position]

    def __new__(cls, positions: Iterable[Position]) -> Self:
        chosen = frozenset(((int(row), int(column)), int(way)) for (row, column), way in positions)
        if not chosen:
            raise InputError("a target needs at least one position")
        target = super().__new__(cls, min(chosen)[0])
        target.positions = chosen
        return target

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Arrivals) and self.positions == other.positions

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.positions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Arrivals, (sorted(self.positions),)

    def __repr__(self) -> str:
        return f"Arrivals({sorted(self.positions)})"


def arrives(position: Position, target: Cell) -> bool:
    """Whether a train with this `target` leaves the map at `position`."""
    return position in target.positions if isinstance(target, Arrivals) else position[0] == target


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
        self.grid = np.array(grid, dtype=np.uint16, order="C")
        self.grid.flags.writeable = False
        self.height, self.width = self.grid.shape
        self.level_free = frozenset((int(row), int(column)) for row, column in level_free)
        check_size(self.height, self.width, np.count_nonzero(self.grid))
        self.level_free_mask = np.zeros(self.grid.shape, dtype=np.bool_)
        for cell in sorted(self.level_free):
            if not self.contains(cell):
                raise InputError(f"the level-free crossing {list(cell)} is outside the grid")
            self.level_free_mask[cell] = True

        self.node_at: Ints = np.full((*self.grid.shape, 4), NOWHERE, dtype=np.int32)
        most = 4 * np.count_nonzero(self.grid)
        positions, resource = np.empty((most, 3), np.int32), np.empty(most, np.int32)
        self.node_count, self.resource_count = number_nodes(
            self.grid, self.level_free_mask, self.node_at, positions, resource
        )
        self.positions: Ints = positions[: self.node_count]
        self.resource: Ints = resource[: self.node_count]
        self.successors: Ints = np.full((self.node_count, 3), NOWHERE, dtype=np.int32)
        self.predecessors: Ints = np.full((self.node_count, 4), NOWHERE, dtype=np.int32)
        link_nodes(self.grid, self.node_at, self.positions, self.successors, self.predecessors)
        self._distances: dict[Cell, Ints] = {}
        self._positions_in: dict[Cell, frozenset[Position]] = {}

    @staticmethod
    def of(grid: ArrayLike, level_free: Iterable[Cell] = ()) -> "Track":
        """Like the constructor, but a recent equal track is reused with all it has computed."""
        codes = np.asarray(grid, dtype=np.uint16)
        return _recent_track(codes.tobytes(), codes.shape, frozenset(level_free))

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

    @cached_property
    def resource_of(self) -> list[int]:
        """`resource`, for loops in plain Python."""
        resources: list[int] = self.resource.tolist()
        return resources

    def positions_in(self, cell: Cell) -> frozenset[Position]:
        """The positions that have track in `cell`."""
        if cell not in self._positions_in:
            self._positions_in[cell] = frozenset(
                (cell, heading) for heading in range(4) if (cell, heading) in self.nodes
            )
        return self._positions_in[cell]

    def target_at(self, positions: Iterable[Position]) -> Cell:
        """The target that counts at just these positions: their cell, if they are all of one."""
        given = Arrivals(positions)
        on_track = given.positions & self.nodes.keys() or given.positions
        cell = min(on_track)[0]
        whole = all(other == cell for other, _ in on_track) and on_track >= self.positions_in(cell)
        return cell if whole else Arrivals(on_track)

    def arrival_nodes(self, target: Cell) -> tuple[int, ...]:
        """The nodes at which a train with this `target` leaves the map, in rising order."""
        if isinstance(target, Arrivals):
            return tuple(sorted(self.nodes[at] for at in target.positions if at in self.nodes))
        return tuple(node for node in self.node_at[target].tolist() if node != NOWHERE)

    def contains(self, cell: Cell) -> bool:
        return bool(0 <= cell[0] < self.height and 0 <= cell[1] < self.width)

    def distances(self, target: Cell) -> Ints:
        """`[node]` gives the fewest moves to `target` on an empty track, or UNREACHABLE."""
        if target not in self._distances:
            if len(self._distances) * self.node_count > _MAX_CACHED_DISTANCES:
                self._distances.clear()
            self._distances[target] = self.distances_to(self.arrival_nodes(target))
        return self._distances[target]

    def distances_to(self, goals: ArrayLike) -> Ints:
        """`[node]` gives the fewest moves to any of the nodes `goals`, or UNREACHABLE."""
        return breadth_first(np.array(goals, dtype=np.int32).ravel(), self.predecessors)

    def distances_from(self, node: int) -> Ints:
        """`[other]` gives the fewest moves from `node`, or UNREACHABLE."""
        return breadth_first(np.array([node], dtype=np.int32), self.successors)

    def shortest_path(self, node: int, distances: Ints) -> list[int]:
        """The nodes after `node` down the `distances`; empty if there is no way."""
        path = np.empty(self.node_count, dtype=np.int32)
        nodes: list[int] = path[: descend(self.successors, distances, int(node), path)].tolist()
        return nodes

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
