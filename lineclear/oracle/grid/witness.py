"""A way for compiled code to prove the states of an episode live, without calling back to Python.

It keeps the last script and mends it, as the oracle does, and searches only briefly. Whatever it
cannot prove is a question for the oracle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.oracle.grid.board import EFFORT, LOGGED, TRAINS_LEFT, Board, new_board
from lineclear.oracle.grid.network import Atlas, Network
from lineclear.oracle.grid.plan_reuse import follow
from lineclear.oracle.grid.reductions import peel
from lineclear.oracle.grid.search.cores import Cores
from lineclear.oracle.grid.search.depth_first import REDUCED, search
from lineclear.oracle.grid.search.move_order import Guide
from lineclear.oracle.grid.search.stacks import new_stacks
from lineclear.railway.compiled import Flags, Ints, kernel
from lineclear.railway.state import COLUMN, HEADING, ROW, State, Train
from lineclear.railway.track import NOWHERE, Cell, Track
from lineclear.railway.validator import FINE, arrivals_of, replay

_EFFORT_ON_LEFTOVERS = 40_000
_EFFORT_FROM_SCRATCH = 200_000
_DEPTH = 256
_CORE_ROWS = 1 << 13


class Witness(NamedTuple):
    """One episode's arrays. Make one with `witness_of`."""

    network: Network
    grid: NDArray[np.uint16]
    level_free: Flags
    at_home: Ints
    """A `State.table` in which every train stands on its target, and so counts as gone."""
    arrivals: Ints
    goal: Ints
    moves: Ints
    """Those of the last script, followed by spare rows."""
    length: Ints
    """One entry: how many moves the last script has."""

    def fresh(self) -> "Witness":
        """One for another episode with the same track and targets."""
        return self._replace(moves=np.empty_like(self.moves), length=np.zeros(1, dtype=np.int32))


def witness_of(track: Track, targets: Sequence[Cell]) -> Witness:
    """For episodes on `track` in which train `i` has `targets[i]`."""
    atlas, trains = Atlas(track), []
    goal = atlas.goals(targets)
    for number, target in enumerate(targets):
        nodes = track.arrival_nodes(target)
        trains.append(
            Train(number, *(track.position_of[nodes[0]] if nodes else (target, 0)), target)
        )
    at_home = State.unchecked(track, tuple(trains), ())
    room = 2 * len(targets) * (track.height + track.width) + 2 * track.node_count + 1024
    return Witness(
        atlas.network,
        track.grid,
        track.level_free_mask,
        at_home.table,
        arrivals_of(at_home),
        goal,
        np.empty((room, 4), dtype=np.int32),
        np.zeros(1, dtype=np.int32),
    )


@kernel
def proves_live(witness: Witness, nodes: Ints) -> bool:
    """True only if the validator has replayed a plan. False says nothing. It never raises.

    `nodes[i]` is the node of train `i`, or negative if it is off the map.
    """
    trains, start = witness.at_home.copy(), np.empty(len(nodes), dtype=np.int32)
    positions = witness.network.positions
    for train in range(len(nodes)):
        node = start[train] = max(nodes[train], NOWHERE)
        if node != NOWHERE:
            trains[train, ROW], trains[train, COLUMN] = positions[node, 0], positions[node, 1]
            trains[train, HEADING] = positions[node, 2]
    log = np.empty((len(witness.moves), 4), dtype=np.int32)
    try:
        length = _solve(witness, start, log)
    except Exception:  # the log is full
        length = NOWHERE
    if length == NOWHERE:
        return False
    grid, level_free = witness.grid, witness.level_free
    if replay(grid, level_free, trains, witness.arrivals, positions, log[:length])[0] != FINE:
        return False
    for move in range(length):
        for column in range(4):
            witness.moves[move, column] = log[move, column]
    witness.length[0] = length
    return True


@kernel
def _solve(witness: Witness, start: Ints, log: Ints) -> int:
    """The number of moves in `log` that take all trains home, or NOWHERE."""
    network, trains, goal = witness.network, witness.at_home, witness.goal
    moves, culprit = witness.moves[: witness.length[0]], NOWHERE
    for from_scratch, effort in enumerate((_EFFORT_ON_LEFTOVERS, _EFFORT_FROM_SCRATCH)):
        board = new_board(network, start, goal, log)
        if not from_scratch:
            culprit = follow(network, board, trains, trains, goal, moves, len(moves) > 0)
            peel(network, board)
        if board.tally[TRAINS_LEFT] == 0 or _search_briefly(network, board, culprit, effort):
            return int(board.tally[LOGGED])
    return NOWHERE


@kernel
def _search_briefly(network: Network, board: Board, first: int, effort: int) -> bool:
    listed = np.empty(len(network.resource), dtype=np.int32)
    for node in range(len(listed)):
        listed[node] = NOWHERE
    cores = Cores(np.empty((_CORE_ROWS, 2), dtype=np.int32), np.zeros(1, dtype=np.int64), listed)
    dice, limit = np.ones(1, dtype=np.int64), board.tally[EFFORT] + effort
    while board.tally[TRAINS_LEFT] > 0:
        stacks, guide = new_stacks(len(board.node), _DEPTH), Guide(first, True, 0, dice)
        if search(network, board, cores, stacks, guide, effort, limit) != REDUCED:
            return False
        # Cores that rest on an assumption may mislead the next search, but never into a false plan.
    return True
