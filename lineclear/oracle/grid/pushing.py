"""Push a train one cell on, with whatever is in its way. This is a guess, and may lose a state."""

from lineclear.oracle.grid.board import CLOCK, EFFORT, Board, advance, way_on
from lineclear.oracle.grid.network import Network
from lineclear.oracle.grid.reductions import roll
from lineclear.railway.compiled import lean_kernel
from lineclear.railway.graph import NOWHERE, UNREACHABLE

_COST_OF_A_PUSH = 6


@lean_kernel
def push(network: Network, board: Board, first: int, pusher: int, wish: int) -> bool:
    """Move `first`, without moving `pusher`, and give whether that worked.

    Each train takes its shortest way that is free, or that can be made so. `first` prefers `wish`.
    """
    board.tally[CLOCK] += 1
    stamp, size, chain = board.tally[CLOCK], 1, board.path
    board.seen[board.node[pusher]] = board.seen[board.node[first]] = stamp
    chain[0] = first
    while size > 0:
        board.tally[EFFORT] += 4
        train, best, least = chain[size - 1], NOWHERE, 2 * UNREACHABLE
        for branch in range(3):
            ahead = way_on(network, board, train, branch)
            if ahead != NOWHERE:
                holder = board.holder[network.resource[ahead]]
                cost = network.distance[board.goal[train], ahead] if ahead != wish else 0
                cost += _COST_OF_A_PUSH * (holder != NOWHERE)
                if cost < least and (holder == NOWHERE or board.seen[board.node[holder]] != stamp):
                    best, least = ahead, cost
        if best == NOWHERE:
            size -= 1
            continue
        holder = board.holder[network.resource[best]]
        if holder != NOWHERE:
            board.seen[board.node[holder]], chain[size] = stamp, holder
            size += 1
            continue
        advance(network, board, train, best, False)
        roll(network, board, train)
        if size == 1:
            return True
        size -= 1
    return False
