"""Moves that never change the verdict, so that they can be made without search."""

from lineclear.oracle.grid.board import (
    CLOCK,
    EFFORT,
    FENCE_ROOM,
    FROM,
    LOGGED,
    TRAIN,
    TRAINS_LEFT,
    Board,
    make_run,
    next_entry,
    write,
)
from lineclear.oracle.grid.network import Network
from lineclear.railway.compiled import lean_kernel
from lineclear.railway.graph import NOWHERE, UNREACHABLE, inlined_kernel


@lean_kernel
def peel(network: Network, board: Board) -> None:
    """Drive home every train that has a free path, until none has.

    Its leaving only frees track, so the others are live afterwards exactly if all were before.
    """
    before = NOWHERE
    while before != board.tally[TRAINS_LEFT]:
        before = board.tally[TRAINS_LEFT]
        board.tally[EFFORT] += len(board.node)
        for train in range(len(board.node)):
            if board.node[train] != NOWHERE and not _still_fenced(board, train):
                drive_home(network, board, train)


@lean_kernel
def drive_home(network: Network, board: Board, train: int) -> bool:
    """Peel one train if it has a free path, and give whether it had."""
    if _still_fenced(board, train):
        return False
    length = _free_path(network, board, train)
    if length == 0:
        return False
    entry = next_entry(board, length - 1)
    for place in range(length - 1):
        write(board.log, entry + place, train, board.path[place], board.path[place + 1], False)
    make_run(network, board, train, length - 1)
    return True


@inlined_kernel
def _still_fenced(board: Board, train: int) -> bool:
    if board.fenced_at[train] == 0:
        return False
    for place in range(FENCE_ROOM):
        other = board.fence[train, place]
        if other == NOWHERE:
            break
        if board.moved_at[other] >= board.fenced_at[train]:
            return False
    return True


@lean_kernel
def _free_path(network: Network, board: Board, train: int) -> int:
    """Put a free path to the train's target in `board.path`, and give its number of nodes.

    If there is none, give 0 and note the trains in the way as the train's fence.
    """
    board.tally[CLOCK] += 1
    now, goal = board.tally[CLOCK], board.goal[train]
    board.path[0] = board.node[train]
    board.seen[board.node[train]] = now
    length, fence, effort = 1, 0, 0
    while length > 0:
        effort += 1
        best, least = NOWHERE, UNREACHABLE
        for branch in range(3):
            ahead = network.successors[board.path[length - 1], branch]
            if ahead == NOWHERE:
                break
            if board.seen[ahead] != now and network.distance[goal, ahead] < least:
                holder = board.holder[network.resource[ahead]]
                if holder == NOWHERE or holder == train:  # noqa: SIM109, faster when compiled
                    best, least = ahead, network.distance[goal, ahead]
                else:
                    board.seen[ahead] = now
                    board.fence[train, min(fence, FENCE_ROOM)] = holder
                    fence += 1
        if best == NOWHERE:
            length -= 1
            continue
        board.seen[best] = now
        board.path[length] = best
        length += 1
        if least == 0:
            break
    board.fence[train, min(fence, FENCE_ROOM)] = NOWHERE
    board.fenced_at[train] = now if fence <= FENCE_ROOM else 0
    board.tally[EFFORT] += effort
    return length


@lean_kernel
def settle(network: Network, board: Board) -> None:
    """Peel and roll until neither moves a train."""
    logged = NOWHERE
    while logged != board.tally[LOGGED]:
        peel(network, board)
        logged = board.tally[LOGGED]
        board.tally[EFFORT] += len(board.node)
        for train in range(len(board.node)):
            if board.node[train] != NOWHERE:
                roll(network, board, train)
        roll_after(network, board, logged)


@lean_kernel
def roll_after(network: Network, board: Board, entry: int) -> None:
    """Roll the trains that have moved since the log's `entry`, and those they made room for."""
    while entry < board.tally[LOGGED]:
        train, vacated = board.log[entry, TRAIN], network.resource[board.log[entry, FROM]]
        board.tally[EFFORT] += 4
        roll(network, board, train)
        for side in range(network.behind.shape[1]):
            if network.behind[vacated, side] == NOWHERE:
                break
            follower = board.holder[network.behind[vacated, side]]
            if follower != NOWHERE:
                roll(network, board, follower)
        while entry < board.tally[LOGGED] and board.log[entry, TRAIN] == train:
            entry += 1


@lean_kernel
def roll(network: Network, board: Board, train: int) -> None:
    """While the train has one way on, into free, plain track that is nobody's target, take it.

    Any other train could enter that track only to meet this one head on, so in every plan this
    train is the next to use it.
    """
    node, goal, moves = board.node[train], board.goal[train], 0
    while node != NOWHERE:
        ahead = _only_way_on(network, goal, node)
        if (
            ahead == NOWHERE
            or not network.plain[ahead]
            or board.holder[network.resource[ahead]] != NOWHERE
            or board.wanted[network.cell[ahead]] > 0
        ):
            break
        write(board.log, next_entry(board, moves + 1) + moves, train, node, ahead, False)
        node, moves = ahead, moves + 1
    if moves > 0:
        make_run(network, board, train, moves)


@inlined_kernel
def _only_way_on(network: Network, goal: int, node: int) -> int:
    only = NOWHERE
    for branch in range(3):
        ahead = network.successors[node, branch]
        if ahead == NOWHERE:
            break
        if network.distance[goal, ahead] != UNREACHABLE:
            if only != NOWHERE:
                return NOWHERE
            only = ahead
    return only
