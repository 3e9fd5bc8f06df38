"""Evidence that a step is safe, whichever of its moves are made.

Take moves that can be made together, so that no two enter one cell. If Flatland makes only some of
them, the others can still be made in the next step, and a train that failed to enter the map is in
nobody's way. So one plan for the state after all the moves covers every such subset.
"""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.state import ID, State
from lineclear.railway.track import NOWHERE
from lineclear.railway.validator import FINE, JOINED, TO, TRAIN, arrivals_of, replay

Moves = dict[int, int]
"""The node that each moving train enters."""


class PlannedMoves:
    """Moves that can be made together, and a plan for the `state` after them.

    The plan is kept as the moves of the oracle's `script`. Only their order at each resource
    matters here, so they are never laid out in steps.
    """

    def __init__(self, moves: Mapping[int, int], state: State, script: Ints) -> None:
        self._track, self._script = state.track, script
        self._ids = state.table[:, ID].copy()
        self._taken_rows: list[int] = []
        self.moves: Moves = dict(moves)

    def next_node(self, train: int) -> int:
        """Where the plan takes next a train that is not among `moves`; NOWHERE if off the map."""
        nodes = self._firsts.node
        return nodes.item(train) if 0 <= train < len(nodes) else NOWHERE

    def first_into(self, node: int) -> int:
        """The train that the plan lets into the resource of `node` first, or NOWHERE."""
        return self._firsts.train.item(self._track.resource_of[node])

    def is_due(self, train: int, node: int) -> bool:
        """Whether the move is next in the plan both for the train and for the resource."""
        return self.next_node(train) == node and self.first_into(node) == train

    def bring_forward(self, train: int) -> None:
        """Make a due move now, into a resource that is free after `moves`.

        Nobody else uses that resource before the move's turn, so the rest of the plan stays valid.
        """
        self.moves[train] = self.next_node(train)
        self._taken_rows.append(self._firsts.row.item(train))

    def carried_to(self, state: State, delayed: Collection[int]) -> "PlannedMoves | None":
        """The plan for `state`, in which the trains `delayed` have not moved, if it replays there.

        Trains that are not in `state` lose their moves.
        """
        track, ids = self._track, state.table[:, ID]
        row_of = np.full(max(ids.max(initial=0), self._ids.max(initial=0)) + 1, NOWHERE, np.int32)
        row_of[ids] = np.arange(len(ids))
        script = np.empty((len(delayed) + len(self._script), 4), dtype=np.int32)
        for row, train in enumerate(delayed):
            script[row] = row_of[train], self.moves[train], row > 0, 0
        is_taken = np.zeros(len(self._script), dtype=np.bool_)
        is_taken[self._taken_rows] = True
        script = script[: _copy(self._script, is_taken, row_of[self._ids], script, len(delayed))]
        trains, arrivals = state.table, arrivals_of(state)
        fault, _ = replay(
            track.grid, track.level_free_mask, trains, arrivals, track.positions, script
        )
        return PlannedMoves({}, state, script) if fault == FINE else None

    @cached_property
    def _firsts(self) -> "_Firsts":
        trains, resources = self._ids.max(initial=0) + 1, self._track.resource_count
        firsts = _Firsts(*(np.full(n, NOWHERE, np.int32) for n in (trains, trains, resources)))
        _find_firsts(self._script, self._ids, self._track.resource, firsts)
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
def _find_firsts(script: Ints, ids: Ints, resource: Ints, firsts: _Firsts) -> None:
    for row in range(len(script) - 1, -1, -1):
        train, node = ids[script[row, TRAIN]], script[row, TO]
        firsts.row[train], firsts.node[train], firsts.train[resource[node]] = row, node, train


@lean_kernel
def _copy(old: Ints, is_taken: Flags, renumbered: Ints, new: Ints, length: int) -> int:
    """Put the moves that are left behind the first `length` of `new`, and give its length then."""
    in_step = False
    for row in range(len(old)):
        train = renumbered[old[row, TRAIN]]
        in_step &= old[row, JOINED] != 0
        if train != NOWHERE and not is_taken[row]:
            new[length, TRAIN], new[length, TO], new[length, JOINED] = train, old[row, TO], in_step
            length, in_step = length + 1, True
    return length
