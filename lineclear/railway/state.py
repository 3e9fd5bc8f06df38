"""A state: the track, and the trains that are on it."""

import json
import struct
from collections.abc import Collection, Iterable
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lineclear.inputs.errors import InputError, brief, located, unknown_version
from lineclear.inputs.files import read_json, write_atomically
from lineclear.railway.compiled import Ints
from lineclear.railway.json_fields import (
    read_cell,
    read_heading,
    read_list,
    read_number,
    read_object,
    read_target,
    target_to_json,
)
from lineclear.railway.plan import Move
from lineclear.railway.track import HEADINGS, NOWHERE, Arrivals, Cell, Track, arrives, check_size

FORMAT = "lineclear-state"
VERSION = 1
MAX_TRAINS = 3000
# Columns of State.table.
ID, ROW, COLUMN, HEADING, TARGET_ROW, TARGET_COLUMN = range(6)
_packed = struct.Struct("6i").pack


class Train(NamedTuple):
    """A train on the map. `heading` is 0 to 3 for north, east, south and west.

    `target` is a cell, or an `Arrivals` if only certain positions count.
    """

    id: int
    cell: Cell
    heading: int
    target: Cell

    @property
    def has_arrived(self) -> bool:
        return arrives((self.cell, self.heading), self.target)

    def packed(self) -> bytes:
        """Its row of `State.table`."""
        number, cell, heading, target = self
        if isinstance(target, Arrivals):
            return _packed(number, *cell, heading, NOWHERE, NOWHERE)
        return _packed(number, *cell, heading, *target)


class State:
    """An immutable, valid placement of trains. A train that stands on its target has left.

    Attributes:
        trains: The trains, by rising id.
        nodes: The track's node for each of `trains`.
    """

    __slots__ = ("_rows", "nodes", "track", "trains")

    def __init__(self, track: Track, trains: Iterable[Train]) -> None:
        self.track = track
        self.trains = tuple(sorted(trains))
        _check_count(len(self.trains))
        self.nodes = _nodes_of(track, self.trains)
        self._rows: bytes | None = None

    @staticmethod
    def unchecked(
        track: Track, trains: tuple[Train, ...], nodes: tuple[int, ...], rows: bytes | None = None
    ) -> "State":
        """For callers that know the parts to be valid. `rows` joins each train's `packed()`."""
        state = State.__new__(State)
        state.track, state.trains, state.nodes, state._rows = track, trains, nodes, rows
        return state

    @property
    def table(self) -> Ints:
        """A read-only row for each train, for compiled code. `Arrivals` show as NOWHERE."""
        if self._rows is None:
            self._rows = b"".join(map(Train.packed, self.trains))
        return np.ndarray((len(self.trains), 6), np.int32, self._rows)

    @staticmethod
    def at_nodes(track: Track, placements: Iterable[tuple[int, int, Cell]]) -> "State":
        """From each train's id, node and target. Trains at a negative node are off the map, and
        those on their targets have left."""
        position_of = track.position_of
        trains = (
            Train(train, *position_of[node], target)
            for train, node, target in placements
            if node >= 0 and not arrives(position_of[node], target)
        )
        return State(track, trains)

    def only(self, ids: Collection[int]) -> "State":
        """The state with just these trains."""
        return self._keeping([train.id in ids for train in self.trains])

    def without(self, ids: Collection[int]) -> "State":
        """The state with these trains lifted off the track."""
        return self._keeping([train.id not in ids for train in self.trains])

    def _keeping(self, kept: list[bool]) -> "State":
        trains, nodes = tuple(compress(self.trains, kept)), tuple(compress(self.nodes, kept))
        return State.unchecked(self.track, trains, nodes)

    def after(self, moves: Iterable[Move]) -> "State":
        """The state after `moves` are made together. Illegal moves raise InputError."""
        track = self.track
        trains = {train.id: train for train in self.trains}
        crossed: dict[tuple[int, int], int] = {}
        moved: set[int] = set()
        for number, cell, heading in moves:
            if number not in trains or number in moved:
                raise InputError(f"train {number} is not on the map, or moves twice")
            train = trains[number]
            node, ahead = track.nodes[train.cell, train.heading], track.nodes.get((cell, heading))
            if ahead is None or ahead not in track.ways_on[node]:
                raise InputError(f"train {number} has no track to {list(cell)} with that heading")
            left, entered = track.resource.item(node), track.resource.item(ahead)
            if (entered, left) in crossed:
                raise InputError(f"trains {crossed[entered, left]} and {number} would swap cells")
            crossed[left, entered] = number
            moved.add(number)
            trains[number] = Train(number, cell, heading, train.target)
        state = State(track, trains.values())
        arrived = {train.id for train in state.trains if train.has_arrived}
        return state.without(arrived) if arrived else state

    @staticmethod
    def from_dict(data: object) -> "State":
        """Read the content of a state file. Anything wrong with it raises InputError."""
        fields = read_object(data, ("grid", "trains"), ("format", "version", "level_free", "note"))
        if str(fields.get("format", FORMAT)).strip().lower() != FORMAT:
            raise InputError(f"format must be {FORMAT!r}, not {brief(fields['format'])}")
        if read_number(fields.get("version", VERSION), "version") != VERSION:
            raise InputError(unknown_version(fields["version"], VERSION))
        entries = read_list(fields["trains"], "trains")
        _check_count(len(entries))
        crossings = read_list(fields.get("level_free") or [], "level_free")
        level_free = [read_cell(cell, "a level-free crossing") for cell in crossings]
        track = Track.of(_read_grid(fields["grid"]), level_free)
        return State(track, [_read_train(entry, index) for index, entry in enumerate(entries)])

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": VERSION,
            "grid": self.track.grid.tolist(),
            "level_free": [list(cell) for cell in sorted(self.track.level_free)],
            "trains": [
                {
                    "id": train.id,
                    "cell": list(train.cell),
                    "heading": HEADINGS[train.heading],
                    "target": target_to_json(train.target),
                }
                for train in self.trains
            ],
        }

    @staticmethod
    def load(path: str | PathLike[str]) -> "State":
        data = read_json(Path(path))
        with located(path):
            return State.from_dict(data)

    def save(self, path: str | PathLike[str], note: str = "") -> None:
        """Write a state file, with a `note` for people that readers ignore."""
        data = ({"note": note} if note else {}) | self.to_dict()
        write_atomically(Path(path), json.dumps(data, separators=(",", ":")) + "\n")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and (self.trains, self.track) == (other.trains, other.track)

    def __hash__(self) -> int:
        return hash((self.track, self.trains))

    def __repr__(self) -> str:
        return f"<State of {len(self.trains)} trains on {self.track!r}>"


def _check_count(trains: int) -> None:
    if trains > MAX_TRAINS:
        raise InputError(f"there are {trains:,} trains; the limit is {MAX_TRAINS:,}")


def _nodes_of(track: Track, trains: tuple[Train, ...]) -> tuple[int, ...]:
    nodes = []
    holders: dict[int, int] = {}
    previous, node_of, resource_of = None, track.nodes.get, track.resource_of
    for number, cell, heading, target in trains:
        if number == previous:
            raise InputError(f"two trains have the id {number}")
        previous = number
        node = node_of((cell, heading))
        if node is None:
            raise InputError(f"train {number}: {_why_no_node(track, cell, heading)}")
        if not (0 <= target[0] < track.height and 0 <= target[1] < track.width):
            raise InputError(f"train {number}: its target {list(target)} is outside the grid")
        holder = holders.setdefault(resource_of[node], number)
        if holder != number:
            raise InputError(f"trains {holder} and {number} are both on cell {list(cell)}")
        nodes.append(node)
    return tuple(nodes)


def _why_no_node(track: Track, cell: Cell, heading: int) -> str:
    if not track.contains(cell):
        return f"its cell {list(cell)} is outside the grid"
    if heading not in range(4):
        return f"its heading must be 0 to 3, not {brief(heading)}"
    possible = [name for way, name in enumerate(HEADINGS) if (cell, way) in track.nodes]
    if not possible:
        return f"its cell {list(cell)} has no track"
    return (
        f"cell {list(cell)} has no track for heading {HEADINGS[heading]}, "
        f"only for {' and '.join(possible)}"
    )


def _read_grid(value: object) -> list[list[int]]:
    rows = [read_list(row, "each row of grid") for row in read_list(value, "grid")]
    if not rows or not rows[0]:
        raise InputError("grid is empty")
    check_size(len(rows), len(rows[0]))
    grid = []
    for number, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"grid row {number} has {len(row)} cells, row 0 has {len(rows[0])}")
        grid.append(
            [
                code
                if type(code) is int and 0 <= code < 2**16
                else read_number(code, f"grid cell [{number}, {column}]", 2**16)
                for column, code in enumerate(row)
            ]
        )
    return grid


def _read_train(entry: object, index: int) -> Train:
    with located(f"trains[{index}]"):
        fields = read_object(entry, ("id", "cell", "heading", "target"))
        number = read_number(fields["id"], "id")
    with located(f"train {number}"):
        return Train(
            number,
            read_cell(fields["cell"], "cell"),
            read_heading(fields["heading"]),
            read_target(fields["target"]),
        )
