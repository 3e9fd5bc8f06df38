"""Play as much of an earlier plan as still fits."""

import numpy as np

from lineclear.oracle.board import EFFORT, Board, advance, way_on
from lineclear.oracle.network import Network
from lineclear.railway.compiled import Ints, kernel, lean_kernel
from lineclear.railway.track import NOWHERE
from lineclear.railway.validator import index_of


@kernel
def follow(network: Network, board: Board, ids: Ints, table: Ints) -> None:
    """Make each move of a plan's `table` that is legal when its step comes, and skip the others.

    A train that has run ahead on its path thus waits until the plan catches up with it, and one
    that has left its path, or is blocked, stays on the board.
    """
    wish = np.zeros(len(ids), dtype=np.int32)
    waiting = np.zeros(len(ids), dtype=np.int32)
    for train in range(len(ids)):
        wish[train] = NOWHERE
    board.tally[EFFORT] += len(table)
    count = 0
    for row in range(len(table)):
        train = index_of(ids, table[row, 1])
        if train >= 0 and board.node[train] != NOWHERE and wish[train] == NOWHERE:
            ahead = _way_into(network, board, train, table[row, 2], table[row, 3], table[row, 4])
            if ahead != NOWHERE and board.holder[network.resource[ahead]] == NOWHERE:
                advance(network, board, train, ahead, False)
            elif ahead != NOWHERE:
                wish[train], waiting[count] = ahead, train
                count += 1
        if count > 0 and (row + 1 == len(table) or table[row + 1, 0] != table[row, 0]):
            _finish_step(network, board, wish, waiting, count)
            count = 0


@lean_kernel
def _way_into(
    network: Network, board: Board, train: int, row: int, column: int, heading: int
) -> int:
    for branch in range(3):
        ahead = way_on(network, board, train, branch)
        if (
            ahead != NOWHERE
            and network.positions[ahead, 2] == heading
            and network.positions[ahead, 0] == row
            and network.positions[ahead, 1] == column
        ):
            return ahead
    return NOWHERE


@lean_kernel
def _finish_step(network: Network, board: Board, wish: Ints, waiting: Ints, count: int) -> None:
    """Move the trains that found their cell held: nose to tail, or as a ring."""
    moved = True
    while moved:
        moved = False
        for index in range(count):
            train = waiting[index]
            if wish[train] != NOWHERE and board.holder[network.resource[wish[train]]] == NOWHERE:
                advance(network, board, train, wish[train], False)
                wish[train], moved = NOWHERE, True
    for index in range(count):
        size, train = 0, waiting[index]
        while train != NOWHERE and wish[train] != NOWHERE and size < count:
            board.path[size] = train
            size += 1
            train = board.holder[network.resource[wish[train]]]
            if train == waiting[index]:
                break
        if train == waiting[index] and size > 2:
            for place in range(size):
                member = board.path[place]
                advance(network, board, member, wish[member], place > 0)
                wish[member] = NOWHERE
        wish[waiting[index]] = NOWHERE
