"""Evidence that a step is safe, whichever of its moves are made.

Take moves that can be made together, so that no two enter one cell. If Flatland makes only some of
them, the others can still be made in the next step, and a train that failed to enter the map is in
nobody's way. So one plan for the state after all the moves covers every such subset.
"""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from lineclear.railway.compiled import Ints, Longs
from lineclear.railway.plan import Plan
from lineclear.railway.track import NOWHERE, Track

Moves = dict[int, int]
"""The node that each moving train enters."""


class PlannedMoves:
    """Moves that can be made together, and a plan for the state after them."""

    def __init__(self, track: Track, moves: Mapping[int, int], plan: Plan) -> None:
        self._track = track
        self._table = plan.table
        self._taken_rows: list[int] = []
        self.moves: Moves = dict(moves)

    def next_node(self, train: int) -> int:
        """Where the plan takes next a train that is not among `moves`; NOWHERE if off the map."""
        row = self._first_row_of(train)
        return NOWHERE if row is None else self._nodes.item(row)

    def first_into(self, node: int) -> int:
        """The train that the plan lets into the resource of `node` first, or NOWHERE."""
        row = self._first_rows_by_resource.item(self._track.resource.item(node))
        return self._table.item(row, 1) if row < len(self._table) else NOWHERE

    def is_due(self, train: int, node: int) -> bool:
        """Whether the move is next in the plan both for the train and for the resource."""
        return self.next_node(train) == node and self.first_into(node) == train

    def bring_forward(self, train: int) -> None:
        """Make a due move now, into a resource that is free after `moves`.

        Nobody else uses that resource before the move's turn, so the rest of the plan stays valid.
        """
        self.moves[train] = self.next_node(train)
        self._taken_rows.append(self._first_rows_by_train.item(train))

    def plan_if(self, delayed: Collection[int], absent: Collection[int]) -> Plan:
        """The plan when the trains `delayed` did not move, and those `absent` did not enter."""
        table = np.delete(self._table, self._taken_rows, axis=0)
        if absent:
            table = table[~np.isin(table[:, 1], list(absent))]
        if delayed:
            positions = self._track.positions
            late = [(-1, train, *positions[self.moves[train]]) for train in delayed]
            table = np.concatenate([np.array(late, dtype=np.int32), table])
        table[:, 0] = np.cumsum(np.diff(table[:, 0], prepend=table[:1, 0]) != 0)
        return Plan.from_table(table)

    def _first_row_of(self, train: int) -> int | None:
        rows = self._first_rows_by_train
        return rows.item(train) if train < len(rows) and rows[train] < len(self._table) else None

    @cached_property
    def _nodes(self) -> Ints:
        _, _, rows, columns, headings = self._table.T
        nodes: Ints = self._track.node_at[rows, columns, headings]
        return nodes

    @cached_property
    def _first_rows_by_train(self) -> Longs:
        trains = self._table[:, 1]
        return _first_rows(trains, trains.max(initial=0) + 1)

    @cached_property
    def _first_rows_by_resource(self) -> Longs:
        return _first_rows(self._track.resource[self._nodes], self._track.resource_count)


def _first_rows(keys: Ints, count: int) -> Longs:
    """`[key]` gives where it first is in `keys`, or else their length."""
    first = np.full(count, len(keys), dtype=np.int64)
    np.minimum.at(first, keys, np.arange(len(keys)))
    return first
