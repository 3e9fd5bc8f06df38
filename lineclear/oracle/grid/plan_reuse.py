"""Play as much of an earlier script as still fits.

The script is cut into *runs*, in each of which one train moves alone. A run whose way is blocked
waits, with the train's later runs, until the train in its way has moved. A train that has run
ahead on its path skips the moves that it has made. One that has left its path, or that is blocked
or blocks, is peeled if it can be. Failing that, the train in the way may be pushed on ahead of the
run, on track that the script has cleared for it.
"""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.board import (
    EFFORT,
    JOINED,
    TO,
    TRAIN,
    TRAINS_LEFT,
    Board,
    advance,
    make_run,
    next_entry,
    write,
)
from lineclear.oracle.grid.network import Network
from lineclear.oracle.grid.pushing import push
from lineclear.oracle.grid.reductions import drive_home
from lineclear.railway.compiled import Ints, kernel, lean_kernel
from lineclear.railway.graph import NOWHERE, inlined_kernel

# Columns of _Waiting.trains. A train's waiting runs are a list from its FIRST_RUN to its LAST_RUN,
# and the trains that it is the BLOCKER of are a list that starts at its FIRST_BLOCKED.
_FIRST_RUN, _LAST_RUN, _BLOCKER, _FIRST_BLOCKED, _NEXT_BLOCKED, _IS_LISTED = range(6)
# Entries of _Waiting.counts.
_READY, _HELD_UP = range(2)
_STRAYED = -2
_PUSHING_PER_MOVE = 8


class _Waiting(NamedTuple):
    trains: Ints
    next_run: Ints
    """For a waiting run, by its first row: the train's next one."""
    ready: Ints
    """A stack of the trains whose blocker has moved."""
    held_up: Ints
    """A stack of the trains that have been blocked in this step, and are IS_LISTED."""
    counts: Ints
    push_until: int
    """The effort up to which trains may be pushed."""


@kernel
def follow(
    network: Network,
    board: Board,
    trains: Ints,
    old_trains: Ints,
    old_goal: Ints,
    moves: Ints,
    pushes: bool,
) -> int:
    """Play a script, and give the first train that stood in its way for good, or NOWHERE.

    `trains` has a row for each of the board's trains, by rising id, that begins with the id.
    The other arguments are the parts of the `Script`, and whether trains may be pushed.
    """
    count = len(board.node)
    waiting = _Waiting(
        np.empty((count, 6), dtype=np.int32),
        np.empty(len(moves), dtype=np.int32),
        np.empty(count, dtype=np.int32),
        np.empty(count, dtype=np.int32),
        np.empty(2, dtype=np.int32),
        (board.tally[EFFORT] + _PUSHING_PER_MOVE * (len(moves) + 100)) * pushes,
    )
    waiting.counts[_READY] = waiting.counts[_HELD_UP] = 0
    for train in range(count):
        for column in range(6):
            waiting.trains[train, column] = NOWHERE if column != _IS_LISTED else 0
    same, train = np.empty(len(old_goal), dtype=np.int32), 0
    for old in range(len(same)):
        while train < count and trains[train, 0] < old_trains[old, 0]:
            train += 1
        is_here = train < count and trains[train, 0] == old_trains[old, 0]
        same[old] = train if is_here and board.goal[train] == old_goal[old] else NOWHERE
    return _follow(network, board, moves, same, waiting)


@lean_kernel
def _follow(network: Network, board: Board, moves: Ints, same: Ints, waiting: _Waiting) -> int:
    row, culprit, lists = 0, NOWHERE, waiting.trains
    board.tally[EFFORT] += len(moves) // 4
    while row < len(moves):
        train, end = same[moves[row, TRAIN]], _end_of_run(moves, row)
        if train != NOWHERE and board.node[train] != NOWHERE:
            waiting.next_run[row] = NOWHERE
            if lists[train, _FIRST_RUN] != NOWHERE:
                waiting.next_run[lists[train, _LAST_RUN]] = lists[train, _LAST_RUN] = row
            else:
                blocker = _try_run(network, board, moves, train, row, end)
                if blocker == NOWHERE:
                    _release(waiting, train)
                else:
                    lists[train, _FIRST_RUN] = lists[train, _LAST_RUN] = row
                    _hold(waiting, train, blocker)
        row = end
        step_is_over = row == len(moves) or not moves[row, JOINED]
        if step_is_over and waiting.counts[_READY] + waiting.counts[_HELD_UP] > 0:
            blocker = _catch_up(network, board, moves, waiting)
            culprit = blocker if culprit == NOWHERE else culprit
    return culprit


@inlined_kernel
def _end_of_run(moves: Ints, row: int) -> int:
    end = row + 1
    if not moves[row, JOINED]:
        while end < len(moves) and moves[end, TRAIN] == moves[row, TRAIN]:
            end += 1
        if end > row + 1 and end < len(moves) and moves[end, JOINED]:
            end -= 1
    return end


@inlined_kernel
def _try_run(network: Network, board: Board, moves: Ints, train: int, row: int, end: int) -> int:
    """Make or skip the whole run and give NOWHERE. Or give the train in its way, or _STRAYED."""
    node = board.node[train]
    while not _leads_to(network, node, moves[row, TO]):
        row += 1
        if row == end:
            is_last = network.distance[board.goal[train], moves[end - 1, TO]] == 0
            return _STRAYED if is_last else NOWHERE
    entry = next_entry(board, end - row)
    for move in range(end - row):
        ahead = moves[row + move, TO]
        holder = board.holder[network.resource[ahead]]
        if holder != NOWHERE and holder != train:
            return int(holder)
        write(board.log, entry + move, train, node, ahead, False)
        node = ahead
    make_run(network, board, train, end - row)
    return NOWHERE


@inlined_kernel
def _leads_to(network: Network, node: int, ahead: int) -> bool:
    ways = network.successors
    return bool((ways[node, 0] == ahead) | (ways[node, 1] == ahead) | (ways[node, 2] == ahead))


@inlined_kernel
def _hold(waiting: _Waiting, train: int, blocker: int) -> None:
    lists = waiting.trains
    lists[train, _BLOCKER] = blocker
    if blocker != _STRAYED:
        lists[train, _NEXT_BLOCKED] = lists[blocker, _FIRST_BLOCKED]
        lists[blocker, _FIRST_BLOCKED] = train
    if not lists[train, _IS_LISTED]:
        lists[train, _IS_LISTED], waiting.held_up[waiting.counts[_HELD_UP]] = 1, train
        waiting.counts[_HELD_UP] += 1


@inlined_kernel
def _release(waiting: _Waiting, mover: int) -> None:
    """The trains that waited for `mover` may try again."""
    lists = waiting.trains
    while lists[mover, _FIRST_BLOCKED] != NOWHERE:
        train = lists[mover, _FIRST_BLOCKED]
        lists[mover, _FIRST_BLOCKED], lists[train, _BLOCKER] = lists[train, _NEXT_BLOCKED], NOWHERE
        waiting.ready[waiting.counts[_READY]] = train
        waiting.counts[_READY] += 1


@lean_kernel
def _catch_up(network: Network, board: Board, moves: Ints, waiting: _Waiting) -> int:
    """Move the trains that wait, as far as possible. Give one that stays in the way, or NOWHERE."""
    lists, counts, culprit = waiting.trains, waiting.counts, NOWHERE
    while counts[_READY] + counts[_HELD_UP] > 0:
        if counts[_READY] > 0:
            counts[_READY] -= 1
            train = waiting.ready[counts[_READY]]
            while board.node[train] != NOWHERE and lists[train, _FIRST_RUN] != NOWHERE:
                row = lists[train, _FIRST_RUN]
                end = _end_of_run(moves, row)
                blocker = _try_run(network, board, moves, train, row, end)
                if blocker != NOWHERE:
                    _hold(waiting, train, blocker)
                    break
                lists[train, _FIRST_RUN] = waiting.next_run[row]
                _release(waiting, train)
            continue
        counts[_HELD_UP] -= 1
        train = waiting.held_up[counts[_HELD_UP]]
        lists[train, _IS_LISTED], blocker = 0, lists[train, _BLOCKER]
        if blocker == NOWHERE or board.node[train] == NOWHERE:
            continue
        if blocker != _STRAYED and board.node[blocker] == NOWHERE:  # it was pushed home
            _release(waiting, blocker)
            continue
        if blocker != _STRAYED and _rotate_ring(network, board, moves, waiting, train):
            continue
        if blocker != _STRAYED and drive_home(network, board, blocker):
            _release(waiting, blocker)
        elif drive_home(network, board, train):
            _release(waiting, train)
        elif blocker != _STRAYED and _push_on(network, board, moves, waiting, train):
            _release(waiting, blocker)
        elif culprit == NOWHERE:
            culprit = train if blocker == _STRAYED else blocker
    return int(culprit)


@lean_kernel
def _rotate_ring(
    network: Network, board: Board, moves: Ints, waiting: _Waiting, first: int
) -> bool:
    """If `first` waits in a ring of trains whose next moves lead into each other, make those."""
    lists, train, size = waiting.trains, first, 0
    while size == 0 or train != first:
        blocker, row = lists[train, _BLOCKER], lists[train, _FIRST_RUN]
        if blocker < 0 or board.node[blocker] == NOWHERE or size == board.tally[TRAINS_LEFT]:
            return False
        ahead = moves[row, TO]
        if _end_of_run(moves, row) > row + 1 or not _leads_to(network, board.node[train], ahead):
            return False
        if board.holder[network.resource[ahead]] != blocker:
            return False
        board.path[size], train, size = train, blocker, size + 1
    if size < 3:
        return False
    next_entry(board, size)
    for place in range(size):
        train = board.path[place]
        row = lists[train, _FIRST_RUN]
        advance(network, board, train, moves[row, TO], place > 0)
        lists[train, _FIRST_RUN] = waiting.next_run[row]
        _release(waiting, train)
    return True


@lean_kernel
def _push_on(network: Network, board: Board, moves: Ints, waiting: _Waiting, train: int) -> bool:
    """Push the train that blocks the first waiting run of `train`, and give whether it moved."""
    blocker, row = waiting.trains[train, _BLOCKER], waiting.trains[train, _FIRST_RUN]
    wish, end = NOWHERE, _end_of_run(moves, row)
    if board.tally[EFFORT] >= waiting.push_until:
        return False
    for later in range(row + 1, end):
        if moves[later - 1, TO] == board.node[blocker]:
            wish = moves[later, TO]
    return push(network, board, blocker, train, wish)
