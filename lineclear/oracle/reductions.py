"""Moves that never change the verdict, so that they can be made without search."""

from lineclear.oracle.board import EFFORT, STAMP, STIRRED, Board, advance, way_on
from lineclear.oracle.network import Network
from lineclear.railway.compiled import lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE


@lean_kernel
def peel(network: Network, board: Board) -> None:
    """Drive home every train that has a free path, until none has.

    Its leaving only frees track, so the others are live afterwards exactly if all were before.
    """
    while board.tally[STIRRED] != 0:
        stirred = board.tally[STIRRED]
        board.tally[STIRRED] = 0
        board.tally[EFFORT] += len(board.node)
        for train in range(len(board.node)):
            if board.node[train] != NOWHERE and board.fence[train] & stirred:
                for index in range(1, _free_path(network, board, train)):
                    advance(network, board, train, board.path[index], False)


@lean_kernel
def _free_path(network: Network, board: Board, train: int) -> int:
    """Put a free path to the train's target in `board.path`, and give its number of nodes.

    If there is none, give 0 and note the trains in the way as the train's fence.
    """
    board.tally[STAMP] += 1
    stamp, goal = board.tally[STAMP], board.goal[train]
    board.path[0] = board.node[train]
    board.seen[board.node[train]] = stamp
    length, fence, effort = 1, 0, 0
    while length > 0:
        effort += 1
        best, least = NOWHERE, UNREACHABLE
        for branch in range(3):
            ahead = network.successors[board.path[length - 1], branch]
            if ahead == NOWHERE:
                break
            if board.seen[ahead] != stamp and network.distance[goal, ahead] < least:
                holder = board.holder[network.resource[ahead]]
                if holder == NOWHERE or holder == train:  # noqa: SIM109, faster when compiled
                    best, least = ahead, network.distance[goal, ahead]
                else:
                    fence |= 1 << (holder & 63)
        if best == NOWHERE:
            length -= 1
            continue
        board.seen[best] = stamp
        board.path[length] = best
        length += 1
        if least == 0:
            break
    board.fence[train] = fence
    board.tally[EFFORT] += effort
    return length


@lean_kernel
def roll(network: Network, board: Board) -> bool:
    """Move each train that has one way on into free, plain track that is nobody's target.

    Any other train could enter that track only to meet this one head on, so in every plan this
    train is the next to use it. Gives whether any train moved.
    """
    any_moved, moved = False, True
    while moved:
        moved = False
        board.tally[EFFORT] += len(board.node)
        for train in range(len(board.node)):
            while board.node[train] != NOWHERE:
                ahead = _only_way_on(network, board, train)
                if (
                    ahead == NOWHERE
                    or not network.plain[ahead]
                    or board.holder[network.resource[ahead]] != NOWHERE
                    or board.wanted[network.cell[ahead]] > 0
                ):
                    break
                advance(network, board, train, ahead, False)
                any_moved = moved = True
    return any_moved


@lean_kernel
def _only_way_on(network: Network, board: Board, train: int) -> int:
    only = NOWHERE
    for branch in range(3):
        ahead = way_on(network, board, train, branch)
        if ahead != NOWHERE:
            if only != NOWHERE:
                return NOWHERE
            only = ahead
    return only
