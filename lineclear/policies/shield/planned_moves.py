"""Evidence that a step is safe, whichever of its moves are made.

Take moves that can be made together, so that no two enter one cell. If Flatland makes only some of
them, the others can still be made in the next step, and a train that failed to enter the map is in
nobody's way. So one plan for the state after all the moves covers every such subset.
"""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lineclear.railway.compiled import Ints, lean_kernel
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
        nodes = self._firsts.node
        return nodes.item(train) if 0 <= train < len(nodes) else NOWHERE

    def first_into(self, node: int) -> int:
        """The train that the plan lets into the resource of `node` first, or NOWHERE."""
        return self._firsts.train.item(self._track.resource.item(node))

    def is_due(self, train: int, node: int) -> bool:
        """Whether the move is next in the plan both for the train and for the resource."""
        return self.next_node(train) == node and self.first_into(node) == train

    def bring_forward(self, train: int) -> None:
        """Make a due move now, into a resource that is free after `moves`.

        Nobody else uses that resource before the move's turn, so the rest of the plan stays valid.
        """
        self.moves[train] = self.next_node(train)
        self._taken_rows.append(self._firsts.row.item(train))

    def plan_if(self, delayed: Collection[int], absent: Collection[int]) -> Plan:
        """The plan when the trains `delayed` did not move, and those `absent` did not enter."""
        is_left = np.ones(len(self._table), dtype=np.bool_)
        is_left[self._taken_rows] = False
        table = self._table.compress(is_left, axis=0)
        if absent:
            table = table[~np.isin(table[:, 1], list(absent))]
        if delayed:
            positions = self._track.positions
            late = [(-1, train, *positions[self.moves[train]]) for train in delayed]
            table = np.concatenate([np.array(late, dtype=np.int32), table])
        _renumber_steps(table)
        return Plan.from_table(table)

    @cached_property
    def _firsts(self) -> "_Firsts":
        trains, resources = self._table[:, 1].max(initial=0) + 1, self._track.resource_count
        firsts = _Firsts(*(np.full(n, NOWHERE, np.int32) for n in (trains, trains, resources)))
        _find_firsts(self._table, self._track.node_at, self._track.resource, firsts)
        return firsts


class _Firsts(NamedTuple):
    """What comes first in a plan, or NOWHERE."""

    row: Ints
    """For each train, the row of its first move."""
    node: Ints
    """For each train, the node of that move."""
    train: Ints
    """For each resource, the first train to enter it."""


@lean_kernel
def _find_firsts(table: Ints, node_at: Ints, resource: Ints, firsts: _Firsts) -> None:
    for row in range(len(table) - 1, -1, -1):
        train, node = table[row, 1], node_at[table[row, 2], table[row, 3], table[row, 4]]
        firsts.row[train], firsts.node[train], firsts.train[resource[node]] = row, node, train


@lean_kernel
def _renumber_steps(table: Ints) -> None:
    """Count the steps from 0 again, without gaps."""
    step, old = -1, -2
    for row in range(len(table)):
        step += table[row, 0] != old
        old, table[row, 0] = table[row, 0], step
