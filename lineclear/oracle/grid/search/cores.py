"""Cores that the search has proven, kept so that it knows them again on sight."""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.board import EFFORT, Board
from lineclear.oracle.grid.network import Network
from lineclear.railway.compiled import Ints, Longs, lean_kernel
from lineclear.railway.graph import NOWHERE, inlined_kernel

# A core takes up consecutive rows of Cores.rows: a header, then one row for each train.
_SIZE, _NEXT = 0, 1
_NODE, _GOAL = 0, 1


class Cores(NamedTuple):
    """A core is a set of (node, goal) pairs, so it holds whichever trains stand there.

    Each core is listed under one of its nodes, and moves to an empty one whenever it is looked at
    in vain. A lookup thus sees few cores, however many there are.
    """

    rows: Ints
    used: Longs
    """One entry: the number of rows in use."""
    listed: Ints
    """For each node, the header row of the first core in its list, or NOWHERE."""

    @staticmethod
    def empty(network: Network) -> "Cores":
        listed = np.full(len(network.resource), NOWHERE, dtype=np.int32)
        return Cores(np.empty((1 << 16, 2), dtype=np.int32), np.zeros(1, dtype=np.int64), listed)

    def clear_if_over(self, rows: int) -> None:
        if self.used[0] > rows:
            self.used[0] = 0
            self.listed.fill(NOWHERE)

    def doubled(self) -> "Cores":
        """The same cores, in twice as many rows."""
        return self._replace(rows=np.concatenate((self.rows, np.empty_like(self.rows))))


@lean_kernel
def learn(cores: Cores, board: Board, trains: Ints, size: int) -> None:
    """Keep the first `size` of `trains`, where they stand now, as a core."""
    header = cores.used[0]
    cores.used[0] += 1 + size
    for member in range(size):
        cores.rows[header + 1 + member, _NODE] = board.node[trains[member]]
        cores.rows[header + 1 + member, _GOAL] = board.goal[trains[member]]
    cores.rows[header, _SIZE] = size
    _list_under(cores, header, board.node[trains[0]])


@lean_kernel
def forget(cores: Cores, kept_rows: int) -> None:
    """Drop the cores that were learned after `kept_rows` rows were in use."""
    cores.used[0] = kept_rows
    for node in range(len(cores.listed)):
        cores.listed[node] = NOWHERE
    header = 0
    while header < kept_rows:
        _list_under(cores, header, cores.rows[header + 1, _NODE])
        header += 1 + cores.rows[header, _SIZE]


@lean_kernel
def recognise(cores: Cores, network: Network, board: Board, trains: Ints) -> int:
    """Put the smallest known core that is on the board in `trains`, and give its size, or 0."""
    if cores.used[0] == 0:
        return 0
    smallest = NOWHERE
    board.tally[EFFORT] += len(board.node) // 4
    for train in range(len(board.node)):
        node = board.node[train]
        if node == NOWHERE or cores.listed[node] == NOWHERE:
            continue
        header = cores.listed[node]
        cores.listed[node] = NOWHERE
        while header != NOWHERE:
            following, size = cores.rows[header, _NEXT], cores.rows[header, _SIZE]
            absent = _absent_node(cores, network, board, header)
            _list_under(cores, header, node if absent == NOWHERE else absent)
            if absent == NOWHERE and (smallest == NOWHERE or size < cores.rows[smallest, _SIZE]):
                smallest = header
            board.tally[EFFORT] += 4
            header = following
    if smallest == NOWHERE:
        return 0
    for member in range(cores.rows[smallest, _SIZE]):
        trains[member] = board.holder[network.resource[cores.rows[smallest + 1 + member, _NODE]]]
    return int(cores.rows[smallest, _SIZE])


@inlined_kernel
def _absent_node(cores: Cores, network: Network, board: Board, header: int) -> int:
    """A node of the core on which no fitting train stands, or NOWHERE."""
    for row in range(header + 1, header + 1 + cores.rows[header, _SIZE]):
        node = int(cores.rows[row, _NODE])
        train = board.holder[network.resource[node]]
        if train == NOWHERE or board.node[train] != node:
            return node
        if board.goal[train] != cores.rows[row, _GOAL]:
            return node
    return NOWHERE


@inlined_kernel
def _list_under(cores: Cores, header: int, node: int) -> None:
    cores.rows[header, _NEXT] = cores.listed[node]
    cores.listed[node] = header
