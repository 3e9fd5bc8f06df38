"""Depth-first search that learns a core from every dead end.

To decide a state it tries the moves of one train. A train that blocks such a move, or belongs to
the core that refutes it, is *needed*, and has its own moves tried in turn. As soon as some trains
need none but each other, they are a core: whatever they do leads to a known core among themselves.
The search keeps that core, and jumps back over every move that none of its trains took part in.

A move that returns to a state on the current path is refuted by all trains, on the assumption
that this state is dead. That is sound once the state has been refuted, because a shortest plan
never repeats a state. If the search stops sooner, the cores learned since are forgotten.
"""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.board import (
    EFFORT,
    FROM,
    JOINED,
    LOGGED,
    TRAIN,
    TRAINS_LEFT,
    Board,
    NoRoomError,
    advance,
    undo,
    way_on,
)
from lineclear.oracle.cores import Cores, forget, learn, recognise
from lineclear.oracle.guidance import Guide, choose_branch, choose_train
from lineclear.oracle.network import Network
from lineclear.oracle.reductions import peel, roll
from lineclear.oracle.rings import find_ring, rotate
from lineclear.railway.compiled import Ints, Longs, lean_kernel
from lineclear.railway.track import NOWHERE

SOLVED, STOPPED = 0, -1
"""What `search` gives besides the size of a core."""

# Columns of Stacks.frames, one frame for each state on the current path.
_LOGGED, _FIRST_TASK, _FIRST_NEEDED, _FOCUS, _HASH, _SAME_BUCKET = range(6)
# Columns of Stacks.tasks, and the kinds of task.
_KIND, _WHO, _WHAT = range(3)
_NEED, _MOVE, _ROTATE, _CLOSE = range(4)
# Columns of Stacks.needed. A train is _OPEN until it proves to need a train that is below it.
_NEEDED, _OPEN = range(2)
# Entries of Stacks.tops.
_FRAMES, _TASKS, _NEEDS, _ASSUMED_FRAME, _PROVEN_ROWS = range(5)
_BUCKETS = 1 << 10


class Stacks(NamedTuple):
    frames: Longs
    tasks: Ints
    needed: Ints
    tops: Longs
    buckets: Ints
    """A hash table of the frames, to notice a repeated state."""
    core: Ints
    """The trains of the latest core."""
    ring: Ints

    @staticmethod
    def empty(trains: int, depth: int) -> "Stacks":
        return Stacks(
            np.empty((depth, 6), dtype=np.int64),
            np.empty((16 * depth + trains, 3), dtype=np.int32),
            np.empty((4 * depth + trains, 2), dtype=np.int32),
            np.array([0, 0, 0, NOWHERE, 0], dtype=np.int64),
            np.full(_BUCKETS, NOWHERE, dtype=np.int32),
            np.empty(trains, dtype=np.int32),
            np.empty((trains, 3), dtype=np.int32),
        )

    def is_full(self) -> bool:
        sizes = len(self.frames), len(self.tasks), len(self.needed)
        return bool((self.tops[[_FRAMES, _TASKS, _NEEDS]] == sizes).any())


def search(
    network: Network, board: Board, cores: Cores, stacks: Stacks, guide: Guide, effort_limit: int
) -> int:
    """Give SOLVED with the plan in the board's log, STOPPED, or the size of `stacks.core`."""
    try:
        return _search(network, board, cores, stacks, guide, effort_limit)
    finally:
        if stacks.tops[_ASSUMED_FRAME] != NOWHERE:
            forget(cores, stacks.tops[_PROVEN_ROWS])


@lean_kernel
def _search(
    network: Network, board: Board, cores: Cores, stacks: Stacks, guide: Guide, effort_limit: int
) -> int:
    tops = stacks.tops
    size = _arrive(network, board, cores, stacks, guide)
    while board.tally[TRAINS_LEFT] > 0:
        if size > 0 and tops[_FRAMES] == 0:
            return size
        if board.tally[EFFORT] >= effort_limit:
            return STOPPED
        board.tally[EFFORT] += 4
        if size > 0:
            size = _back_up(network, board, stacks, guide, size)
            continue
        tops[_TASKS] -= 1
        kind = stacks.tasks[tops[_TASKS], _KIND]
        who, what = int(stacks.tasks[tops[_TASKS], _WHO]), int(stacks.tasks[tops[_TASKS], _WHAT])
        moved = False
        if kind == _NEED:
            _need(network, board, stacks, guide, who)
        elif kind == _CLOSE:
            size = _close(board, cores, stacks, who)
        elif kind == _ROTATE:
            members = find_ring(network, board, who, what, stacks.ring, effort_limit)
            if members > 0:
                _push(stacks, _ROTATE, who, what + 1)
                rotate(network, board, stacks.ring, members)
                moved = True
        elif board.holder[network.resource[what]] != NOWHERE:
            _push(stacks, _NEED, board.holder[network.resource[what]], 0)
        else:
            advance(network, board, who, what, False)
            moved = True
        if moved:
            size = _arrive(network, board, cores, stacks, guide)
    return SOLVED


@lean_kernel
def _arrive(network: Network, board: Board, cores: Cores, stacks: Stacks, guide: Guide) -> int:
    """Reduce a new state. Give the size of a core that refutes it, or open its frame and give 0."""
    roll(network, board)
    while True:
        size = recognise(cores, network, board, stacks.core)
        if size > 0:
            return size
        peel(network, board)
        if not roll(network, board):
            break
    if board.tally[TRAINS_LEFT] == 0:
        return 0

    tops, digest = stacks.tops, 0
    for train in range(len(board.node)):
        digest = (digest * 1_000_003 + board.node[train] + 1) & 0x7FF_FFFF_FFFF
    frame = stacks.buckets[digest % _BUCKETS]
    while frame != NOWHERE:
        if stacks.frames[frame, _HASH] == digest and _is_back(board, stacks, frame):
            return _assume_dead(board, cores, stacks, frame)
        frame = stacks.frames[frame, _SAME_BUCKET]

    frame = tops[_FRAMES]
    if frame == len(stacks.frames):
        raise NoRoomError
    focus = stacks.frames[frame - 1, _FOCUS] if frame > 0 else NOWHERE
    focus = choose_train(board, guide, focus)
    stacks.frames[frame, _LOGGED] = board.tally[LOGGED]
    stacks.frames[frame, _FIRST_TASK] = tops[_TASKS]
    stacks.frames[frame, _FIRST_NEEDED] = tops[_NEEDS]
    stacks.frames[frame, _FOCUS] = focus
    stacks.frames[frame, _HASH] = digest
    stacks.frames[frame, _SAME_BUCKET] = stacks.buckets[digest % _BUCKETS]
    stacks.buckets[digest % _BUCKETS] = frame
    tops[_FRAMES] += 1
    _push(stacks, _NEED, focus, 0)
    return 0


@lean_kernel
def _is_back(board: Board, stacks: Stacks, frame: int) -> bool:
    """Whether every train stands where it stood in `frame`; equal hashes are no proof."""
    then = stacks.core
    for train in range(len(board.node)):
        then[train] = board.node[train]
    for entry in range(board.tally[LOGGED] - 1, stacks.frames[frame, _LOGGED] - 1, -1):
        then[board.log[entry, TRAIN]] = board.log[entry, FROM]
    differences = 0
    for train in range(len(board.node)):
        differences += then[train] != board.node[train]
    return differences == 0


@lean_kernel
def _assume_dead(board: Board, cores: Cores, stacks: Stacks, frame: int) -> int:
    tops = stacks.tops
    if tops[_ASSUMED_FRAME] == NOWHERE:
        tops[_ASSUMED_FRAME], tops[_PROVEN_ROWS] = frame, cores.used[0]
    tops[_ASSUMED_FRAME] = min(tops[_ASSUMED_FRAME], frame)
    size = 0
    for train in range(len(board.node)):
        if board.node[train] != NOWHERE:
            stacks.core[size] = train
            size += 1
    return size


@lean_kernel
def _back_up(network: Network, board: Board, stacks: Stacks, guide: Guide, size: int) -> int:
    """Take back the move that a core refuted. Give `size` if the core refutes this state too."""
    logged = stacks.frames[stacks.tops[_FRAMES] - 1, _LOGGED]
    took_part, entry = False, logged
    while entry == logged or (entry < board.tally[LOGGED] and board.log[entry, JOINED]):
        for member in range(size):
            took_part |= stacks.core[member] == board.log[entry, TRAIN]
        entry += 1
    undo(network, board, logged)
    if not took_part:
        _leave_frame(stacks)
        return size

    # The train's other ways come before the trains that this one needs.
    top = stacks.tops[_TASKS] - 1
    who, what = int(stacks.tasks[top, _WHO]), int(stacks.tasks[top, _WHAT])
    other_way = stacks.tasks[top, _KIND] == _MOVE
    if other_way:
        stacks.tops[_TASKS] -= 1
    for member in range(size - 1, -1, -1):
        guide.trouble[stacks.core[member]] += 1
        _push(stacks, _NEED, stacks.core[member], 0)
    if other_way:
        _push(stacks, _MOVE, who, what)
    return 0


@lean_kernel
def _need(network: Network, board: Board, stacks: Stacks, guide: Guide, train: int) -> None:
    """Queue the train's moves, or note that the trains needed since then need it in return.

    This is the path-based algorithm for strong components, stopped at the first that it finds.
    """
    tops = stacks.tops
    for place in range(stacks.frames[tops[_FRAMES] - 1, _FIRST_NEEDED], tops[_NEEDS]):
        if stacks.needed[place, _NEEDED] == train:
            for later in range(place + 1, tops[_NEEDS]):
                stacks.needed[later, _OPEN] = False
            return
    place = tops[_NEEDS]
    if place == len(stacks.needed):
        raise NoRoomError
    stacks.needed[place, _NEEDED], stacks.needed[place, _OPEN] = train, True
    tops[_NEEDS] += 1
    _push(stacks, _CLOSE, place, 0)
    _push(stacks, _ROTATE, train, 0)
    best = choose_branch(network, board, guide, train)
    for turn in range(2, -1, -1):
        ahead = way_on(network, board, train, (best + turn) % 3)
        if ahead != NOWHERE:
            _push(stacks, _MOVE, train, ahead)


@lean_kernel
def _close(board: Board, cores: Cores, stacks: Stacks, place: int) -> int:
    """If the trains needed from `place` up need no others, learn that core and give its size."""
    if not stacks.needed[place, _OPEN]:
        return 0
    size = int(stacks.tops[_NEEDS] - place)
    for member in range(size):
        stacks.core[member] = stacks.needed[place + member, _NEEDED]
    learn(cores, board, stacks.core, size)
    _leave_frame(stacks)
    return size


@lean_kernel
def _leave_frame(stacks: Stacks) -> None:
    tops = stacks.tops
    frame = tops[_FRAMES] = tops[_FRAMES] - 1
    tops[_TASKS] = stacks.frames[frame, _FIRST_TASK]
    tops[_NEEDS] = stacks.frames[frame, _FIRST_NEEDED]
    stacks.buckets[stacks.frames[frame, _HASH] % _BUCKETS] = stacks.frames[frame, _SAME_BUCKET]
    if tops[_ASSUMED_FRAME] == frame:
        tops[_ASSUMED_FRAME] = NOWHERE


@lean_kernel
def _push(stacks: Stacks, kind: int, who: int, what: int) -> None:
    top = stacks.tops[_TASKS]
    if top == len(stacks.tasks):
        raise NoRoomError
    stacks.tasks[top, _KIND], stacks.tasks[top, _WHO], stacks.tasks[top, _WHAT] = kind, who, what
    stacks.tops[_TASKS] += 1
