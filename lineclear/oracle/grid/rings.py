"""Rings: three or more trains, each with a way into the next one's cell, that move as one."""

from lineclear.oracle.grid.board import CLOCK, EFFORT, Board, advance, way_on
from lineclear.oracle.grid.network import Network
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE

# Columns of the `ring` array.
MEMBER, _BRANCH, _AHEAD = range(3)


@lean_kernel
def find_ring(
    network: Network, board: Board, first: int, skip: int, ring: Ints, effort_limit: int
) -> int:
    """Put a ring whose lowest train is `first` in `ring`, passing over `skip` earlier ones.

    Gives its size, or 0 if there is no such ring or the effort has reached its limit.
    """
    board.tally[CLOCK] += 1
    stamp, size = board.tally[CLOCK], 1
    ring[0, MEMBER], ring[0, _BRANCH] = first, 0
    while size > 0 and board.tally[EFFORT] < effort_limit:
        board.tally[EFFORT] += 1
        train, branch = ring[size - 1, MEMBER], ring[size - 1, _BRANCH]
        if branch == 3:
            board.seen[board.node[train]] = 0
            size -= 1
            continue
        ring[size - 1, _BRANCH] += 1
        ahead = ring[size - 1, _AHEAD] = way_on(network, board, train, branch)
        holder = NOWHERE if ahead == NOWHERE else board.holder[network.resource[ahead]]
        if holder == first and size > 2:
            if skip == 0:
                return size
            skip -= 1
        elif holder > first and board.seen[board.node[holder]] != stamp:
            board.seen[board.node[holder]] = stamp
            ring[size, MEMBER], ring[size, _BRANCH] = holder, 0
            size += 1
    return 0


@lean_kernel
def rotate(network: Network, board: Board, ring: Ints, size: int) -> None:
    for place in range(size):
        advance(network, board, ring[place, MEMBER], ring[place, _AHEAD], place > 0)
