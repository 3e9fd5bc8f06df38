"""The board on which the compiled layers move trains, with a log that can be undone."""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.network import Network
from lineclear.railway.compiled import Ints, Longs, kernel, lean_kernel
from lineclear.railway.graph import NOWHERE, UNREACHABLE, inlined_kernel
from lineclear.railway.validator import JOINED as JOINED
from lineclear.railway.validator import TO as TO
from lineclear.railway.validator import TRAIN as TRAIN

# Entries of Board.tally.
LOGGED, TRAINS_LEFT, EFFORT, CLOCK = range(4)
FROM = 3
"""The column that Board.log has beyond those that the validator reads: TRAIN, TO and JOINED."""
EFFORT_PER_WORK = 128
"""Kernels count effort in nodes and trains looked at; this many make one unit of work."""
FENCE_ROOM = 63
"""A train with more trains than this in its way is looked at afresh every time."""


class LogFullError(Exception):
    """The board's log is full. The board is as it was after the last move that fitted."""


class Board(NamedTuple):
    node: Ints
    """Where each train is; NOWHERE once it has left."""
    goal: Ints
    target: Ints
    moved_at: Longs
    """For each train, the clock at its last move."""
    fenced_at: Longs
    """The clock when it was last found to have no free path, or 0."""
    fence: Ints
    """The trains that were in its way then, ended by NOWHERE."""
    holder: Ints
    """The train on each resource, or NOWHERE."""
    wanted: Ints
    """For each cell, how many trains on the board have it as their target."""
    log: Ints
    tally: Longs
    seen: Longs
    """Scratch for path searches: the clock of the search that last saw each node."""
    path: Ints
    """Scratch for path searches."""


@kernel
def new_board(network: Network, start: Ints, goal: Ints, log: Ints) -> Board:
    """A board with each train on its `start`. One at NOWHERE or on its target has left."""
    trains, nodes = len(start), len(network.resource)
    board = Board(
        np.empty(trains, dtype=np.int32),
        goal,
        np.empty(trains, dtype=np.int32),
        np.empty(trains, dtype=np.int64),
        np.empty(trains, dtype=np.int64),
        np.empty((trains, FENCE_ROOM + 1), dtype=np.int32),
        np.empty(nodes, dtype=np.int32),
        np.empty(nodes, dtype=np.int32),
        log,
        np.empty(4, dtype=np.int64),
        np.empty(nodes, dtype=np.int64),
        np.empty(nodes + 1, dtype=np.int32),
    )
    for node in range(nodes):
        board.holder[node], board.wanted[node], board.seen[node] = NOWHERE, 0, 0
    for entry in range(len(board.tally)):
        board.tally[entry] = 0
    for train in range(trains):
        board.node[train], board.target[train] = NOWHERE, network.target[goal[train]]
        board.moved_at[train] = board.fenced_at[train] = 0
        if start[train] != NOWHERE and network.distance[goal[train], start[train]] != 0:
            board.node[train] = start[train]
            board.holder[network.resource[start[train]]] = train
            board.wanted[board.target[train]] += 1
            board.tally[TRAINS_LEFT] += 1
    return board


@inlined_kernel
def way_on(network: Network, board: Board, train: int, branch: int) -> int:
    """The node on the train's `branch` (0 to 2), if its target can still be reached from there."""
    ahead = int(network.successors[board.node[train], branch])
    if ahead == NOWHERE or network.distance[board.goal[train], ahead] == UNREACHABLE:
        return NOWHERE
    return ahead


@inlined_kernel
def advance(network: Network, board: Board, train: int, ahead: int, joined: bool) -> None:
    """Move a train. The trains of a ring are moved one after another, in any order."""
    entry = next_entry(board, 1)
    write(board.log, entry, train, board.node[train], ahead, joined)
    make_run(network, board, train, 1)


@inlined_kernel
def next_entry(board: Board, moves: int) -> int:
    """Where in the log to `write` this many moves."""
    if board.tally[LOGGED] + moves > len(board.log):
        raise LogFullError
    return int(board.tally[LOGGED])


@inlined_kernel
def write(log: Ints, entry: int, train: int, node: int, ahead: int, joined: bool) -> None:
    log[entry, TRAIN], log[entry, FROM] = train, node
    log[entry, TO], log[entry, JOINED] = ahead, joined


@inlined_kernel
def make_run(network: Network, board: Board, train: int, moves: int) -> None:
    """Make the moves of one train that have been written just past the log's end."""
    node, ahead = board.node[train], board.log[board.tally[LOGGED] + moves - 1, TO]
    board.tally[LOGGED] += moves
    board.tally[EFFORT] += 1 + moves
    board.moved_at[train] = board.tally[CLOCK]
    if board.holder[network.resource[node]] == train:
        board.holder[network.resource[node]] = NOWHERE
    if network.distance[board.goal[train], ahead] == 0:
        board.node[train] = NOWHERE
        board.wanted[board.target[train]] -= 1
        board.tally[TRAINS_LEFT] -= 1
    else:
        board.node[train] = ahead
        board.holder[network.resource[ahead]] = train


@lean_kernel
def undo(network: Network, board: Board, logged: int) -> None:
    """Take back all moves but the first `logged`."""
    for entry in range(board.tally[LOGGED] - 1, logged - 1, -1):
        train, node = board.log[entry, TRAIN], board.log[entry, FROM]
        if board.node[train] == NOWHERE:
            board.wanted[board.target[train]] += 1
            board.tally[TRAINS_LEFT] += 1
        elif board.holder[network.resource[board.node[train]]] == train:
            board.holder[network.resource[board.node[train]]] = NOWHERE
        board.node[train] = node
        board.holder[network.resource[node]] = train
        board.moved_at[train], board.fenced_at[train] = board.tally[CLOCK], 0
    board.tally[LOGGED] = logged
