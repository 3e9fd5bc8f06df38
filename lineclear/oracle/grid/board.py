"""The board on which the compiled layers move trains, with a log that can be undone."""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.network import Network, Problem
from lineclear.railway.compiled import Ints, Longs, kernel, lean_kernel
from lineclear.railway.plan import Plan
from lineclear.railway.track import NOWHERE, UNREACHABLE

# Entries of Board.tally.
LOGGED, TRAINS_LEFT, EFFORT, CLOCK = range(4)
# Columns of Board.log. JOINED marks a move that is made together with the one before it.
TRAIN, FROM, TO, JOINED = range(4)
EFFORT_PER_WORK = 128
"""Kernels count effort in nodes and trains looked at; this many make one unit of work."""
FENCE_ROOM = 63
"""A train with more trains than this in its way is looked at afresh every time."""


class NoRoomError(Exception):
    """A kernel's array is full. Its owner makes a larger one and starts again."""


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


class Boards:
    """Sets boards up, reusing the large arrays. Only the newest board is valid."""

    def __init__(self, network: Network) -> None:
        nodes = len(network.resource)
        self._holder = np.empty(nodes, dtype=np.int32)
        self._wanted = np.empty(nodes, dtype=np.int32)
        self._log = np.empty((1 << 14, 4), dtype=np.int32)
        self._tally = np.zeros(4, dtype=np.int64)
        self._seen = np.zeros(nodes, dtype=np.int64)
        self._path = np.empty(nodes + 1, dtype=np.int32)

    def set_up(self, problem: Problem) -> Board:
        trains = len(problem.start)
        board = Board(
            problem.start.copy(),
            problem.goal,
            problem.target,
            np.zeros(trains, dtype=np.int64),
            np.zeros(trains, dtype=np.int64),
            np.empty((trains, FENCE_ROOM + 1), dtype=np.int32),
            self._holder,
            self._wanted,
            self._log,
            self._tally,
            self._seen,
            self._path,
        )
        _place_trains(problem.network, board)
        return board

    def grow(self) -> None:
        """Make more room in the log, if the newest board filled it."""
        if self._tally[LOGGED] == len(self._log):
            self._log = np.empty((4 * len(self._log), 4), dtype=np.int32)


def plan_of(problem: Problem, board: Board) -> Plan:
    """The board's log as a plan in which every move is made as early as its order allows."""
    return Plan.from_table(_schedule(problem.network, problem.ids, board.log, board.tally[LOGGED]))


@lean_kernel
def _place_trains(network: Network, board: Board) -> None:
    for resource in range(len(board.holder)):
        board.holder[resource] = NOWHERE
        board.wanted[resource] = 0
    for train in range(len(board.node)):
        board.holder[network.resource[board.node[train]]] = train
        board.wanted[board.target[train]] += 1
    board.tally[LOGGED] = board.tally[EFFORT] = 0
    board.tally[TRAINS_LEFT] = len(board.node)


@lean_kernel
def way_on(network: Network, board: Board, train: int, branch: int) -> int:
    """The node on the train's `branch` (0 to 2), if its target can still be reached from there."""
    ahead = int(network.successors[board.node[train], branch])
    if ahead == NOWHERE or network.distance[board.goal[train], ahead] == UNREACHABLE:
        return NOWHERE
    return ahead


@lean_kernel
def advance(network: Network, board: Board, train: int, ahead: int, joined: bool) -> None:
    """Move a train. The trains of a ring are moved one after another, in any order."""
    entry, node = board.tally[LOGGED], board.node[train]
    if entry == len(board.log):
        raise NoRoomError
    board.log[entry, TRAIN], board.log[entry, FROM] = train, node
    board.log[entry, TO], board.log[entry, JOINED] = ahead, joined
    board.tally[LOGGED] += 1
    board.tally[EFFORT] += 2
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


@kernel
def _schedule(network: Network, ids: Ints, log: Ints, logged: int) -> Ints:
    train_ready = np.zeros(len(ids), dtype=np.int32)
    resource_ready = np.zeros(len(network.resource), dtype=np.int32)
    step_of = np.zeros(logged, dtype=np.int32)
    next_row = np.zeros(logged + 1, dtype=np.int32)
    first = 0
    while first < logged:
        last = first + 1
        while last < logged and log[last, JOINED]:
            last += 1
        step = 0
        for move in range(first, last):
            entered = network.resource[log[move, TO]]
            step = max(step, train_ready[log[move, TRAIN]], resource_ready[entered])
        for move in range(first, last):
            resource_ready[network.resource[log[move, FROM]]] = step
        for move in range(first, last):
            resource_ready[network.resource[log[move, TO]]] = step + 1
            train_ready[log[move, TRAIN]] = step + 1
            step_of[move] = step
            next_row[step + 1] += 1
        first = last

    for step in range(logged):
        next_row[step + 1] += next_row[step]
    table = np.zeros((logged, 5), dtype=np.int32)
    for move in range(logged):
        row = next_row[step_of[move]]
        next_row[step_of[move]] += 1
        table[row, 0], table[row, 1] = step_of[move], ids[log[move, TRAIN]]
        for part in range(3):
            table[row, 2 + part] = network.positions[log[move, TO], part]
    return table
