"""The search's bookkeeping: a frame for each state on its path, and what is left to try there."""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.board import FROM, JOINED, LOGGED, TO, TRAIN, Board
from lineclear.railway.compiled import Ints, Longs, kernel, lean_kernel
from lineclear.railway.graph import NOWHERE, inlined_kernel

# Columns of Stacks.frames. MOVE_AT is the log's length in that state, and so the next move's entry.
MOVE_AT, FOCUS, FIRST_NEEDED, _FIRST_TASK, _HASH, _SAME_BUCKET = range(6)
# Columns of Stacks.tasks.
KIND, WHO, WHAT = range(3)
# Columns of Stacks.needed. A train is OPEN until it proves to need a train that is below it.
NEEDED, OPEN = range(2)
# Entries of Stacks.tops. ASSUMED_FRAME is the lowest frame that has been assumed dead, or NOWHERE,
# and PROVEN_ROWS tells how many rows of cores were there before that. The last three let a search
# go on where it paused: its latest RESULT, the FEWEST trains it has seen, and its effort LIMIT.
FRAMES, TASKS, NEEDS, ASSUMED_FRAME, PROVEN_ROWS, RESULT, FEWEST, LIMIT = range(8)
ARRIVING = -4
"""The RESULT of a search that has yet to take stock of the board's state."""


class Stacks(NamedTuple):
    frames: Longs
    placed: Ints
    """For each frame, where each train stands."""
    tasks: Ints
    needed: Ints
    tops: Longs
    buckets: Ints
    """A hash table of the frames, to notice a repeated state. Its size is a power of two."""
    core: Ints
    """The trains of the latest core."""
    ring: Ints

    def grown(self) -> "Stacks":
        """The same stacks, with four times the room."""
        larger = new_stacks(len(self.core), 4 * len(self.frames))
        frames, tasks, needs = self.tops[[FRAMES, TASKS, NEEDS]].tolist()
        larger.frames[:frames], larger.placed[:frames] = self.frames[:frames], self.placed[:frames]
        larger.tasks[:tasks], larger.needed[:needs] = self.tasks[:tasks], self.needed[:needs]
        larger.tops[:], larger.core[:] = self.tops, self.core
        _hash_in(larger, 0, frames)
        return larger


@kernel
def new_stacks(trains: int, depth: int) -> Stacks:
    stacks = Stacks(
        np.empty((depth, 6), dtype=np.int64),
        np.empty((depth, trains), dtype=np.int32),
        np.empty((32 * depth + 2 * trains, 3), dtype=np.int32),
        np.empty((16 * depth, 2), dtype=np.int32),
        np.empty(8, dtype=np.int64),
        np.empty(depth, dtype=np.int32),
        np.empty(trains, dtype=np.int32),
        np.empty((trains, 3), dtype=np.int32),
    )
    tops = stacks.tops
    tops[FRAMES] = tops[TASKS] = tops[NEEDS] = tops[PROVEN_ROWS] = tops[LIMIT] = 0
    tops[ASSUMED_FRAME], tops[RESULT], tops[FEWEST] = NOWHERE, ARRIVING, trains + 1
    for bucket in range(depth):
        stacks.buckets[bucket] = NOWHERE
    return stacks


@inlined_kernel
def stacks_have_room(stacks: Stacks) -> bool:
    """Whether all that one task can push will fit."""
    return bool(
        stacks.tops[FRAMES] < len(stacks.frames)
        and stacks.tops[TASKS] + len(stacks.core) + 6 <= len(stacks.tasks)
        and stacks.tops[NEEDS] < len(stacks.needed)
    )


@lean_kernel
def push_task(stacks: Stacks, kind: int, who: int, what: int) -> None:
    top = stacks.tops[TASKS]
    stacks.tasks[top, KIND], stacks.tasks[top, WHO], stacks.tasks[top, WHAT] = kind, who, what
    stacks.tops[TASKS] += 1


@lean_kernel
def enter_frame(board: Board, stacks: Stacks, focus: int) -> int:
    """Open a frame for the board's state and give NOWHERE, or give the frame that it has."""
    tops, digest = stacks.tops, 0
    if tops[FRAMES] > 0:
        digest = stacks.frames[tops[FRAMES] - 1, _HASH]
        for entry in range(stacks.frames[tops[FRAMES] - 1, MOVE_AT], board.tally[LOGGED]):
            train = board.log[entry, TRAIN]
            digest ^= _mix(train, board.log[entry, FROM]) ^ _mix(train, board.log[entry, TO])
    frame = int(stacks.buckets[digest & len(stacks.buckets) - 1])
    while frame != NOWHERE:
        if stacks.frames[frame, _HASH] == digest and _is_back_in(board, stacks, frame):
            return frame
        frame = int(stacks.frames[frame, _SAME_BUCKET])

    frame = int(tops[FRAMES])
    for train in range(len(board.node)):
        stacks.placed[frame, train] = board.node[train]
    stacks.frames[frame, MOVE_AT] = board.tally[LOGGED]
    stacks.frames[frame, FOCUS] = focus
    stacks.frames[frame, FIRST_NEEDED] = tops[NEEDS]
    stacks.frames[frame, _FIRST_TASK] = tops[TASKS]
    stacks.frames[frame, _HASH] = digest
    _hash_in(stacks, frame, frame + 1)
    tops[FRAMES] += 1
    return NOWHERE


@lean_kernel
def _hash_in(stacks: Stacks, first: int, end: int) -> None:
    for frame in range(first, end):
        bucket = stacks.frames[frame, _HASH] & len(stacks.buckets) - 1
        stacks.frames[frame, _SAME_BUCKET], stacks.buckets[bucket] = stacks.buckets[bucket], frame


@lean_kernel
def _mix(train: int, node: int) -> int:
    seed = (train * 1_000_003 + node + 1) * 1_597_334_677 >> 8 & 0x7FFFFFFF
    return seed * seed >> 8


@lean_kernel
def _is_back_in(board: Board, stacks: Stacks, frame: int) -> bool:
    """Whether every train stands where it stood in `frame`; equal hashes are no proof."""
    differences = 0
    for train in range(len(board.node)):
        differences += stacks.placed[frame, train] != board.node[train]
    return differences == 0


@lean_kernel
def leave_frame(stacks: Stacks) -> None:
    """Drop the newest frame, whose state has been refuted."""
    tops = stacks.tops
    frame = tops[FRAMES] = tops[FRAMES] - 1
    tops[TASKS] = stacks.frames[frame, _FIRST_TASK]
    tops[NEEDS] = stacks.frames[frame, FIRST_NEEDED]
    bucket = stacks.frames[frame, _HASH] & len(stacks.buckets) - 1
    stacks.buckets[bucket] = stacks.frames[frame, _SAME_BUCKET]
    if tops[ASSUMED_FRAME] == frame:
        tops[ASSUMED_FRAME] = NOWHERE


@inlined_kernel
def end_of_move(board: Board, entry: int) -> int:
    """The log entry after the single move or rotation that starts at `entry`."""
    entry += 1
    while entry < board.tally[LOGGED] and board.log[entry, JOINED]:
        entry += 1
    return entry
