"""Depth-first search that learns a core from every dead end.

To decide a state it tries the moves of one train. A train that blocks such a move, or belongs to
the core that refutes it, is *needed*, and has its own moves tried in turn. As soon as some trains
need none but each other, they are a core: whatever they do leads to a known core among themselves.
The search keeps that core, and jumps back over every move that none of its trains took part in.

A move that returns to a state on the current path is refuted by all trains, on the assumption
that this state is dead. That is sound once the state has been refuted, because a shortest plan
never repeats a state. If the search stops sooner, the cores learned since are forgotten.

When every train that it chose to move is home, the others stand as they stood, but for moves that
change no verdict. Like a peeled train, those that left need never be thought of again.
"""

from lineclear.oracle.grid.board import (
    EFFORT,
    TRAIN,
    TRAINS_LEFT,
    Board,
    advance,
    next_entry,
    undo,
    way_on,
)
from lineclear.oracle.grid.network import Network
from lineclear.oracle.grid.reductions import drive_home, roll_after, settle
from lineclear.oracle.grid.rings import find_ring, rotate
from lineclear.oracle.grid.search.cores import Cores, forget, learn, recognise
from lineclear.oracle.grid.search.move_order import Guide, first_branch, first_focus, next_focus
from lineclear.oracle.grid.search.stacks import (
    ARRIVING,
    ASSUMED_FRAME,
    FEWEST,
    FIRST_NEEDED,
    FOCUS,
    FRAMES,
    KIND,
    LIMIT,
    MOVE_AT,
    NEEDED,
    NEEDS,
    OPEN,
    PROVEN_ROWS,
    RESULT,
    TASKS,
    WHAT,
    WHO,
    Stacks,
    end_of_move,
    enter_frame,
    leave_frame,
    push_task,
    stacks_have_room,
)
from lineclear.railway.compiled import lean_kernel
from lineclear.railway.track import NOWHERE

_UNDECIDED, STOPPED, REDUCED, STACKS_FULL, CORES_FULL = 0, -1, -2, -5, -6
# The kinds of task.
_NEED, _MOVE, _ROTATE, _CLOSE = range(4)


@lean_kernel
def search(
    network: Network,
    board: Board,
    cores: Cores,
    stacks: Stacks,
    guide: Guide,
    patience: int,
    effort_limit: int,
) -> int:
    """Search until the effort reaches its limit, or no train has left for `patience` effort.

    Gives the size of the core in `stacks.core`; or STOPPED; or REDUCED, when the moves on the board
    have taken some trains home and left the verdict as it was. It may also pause, by giving
    STACKS_FULL or CORES_FULL or by raising LogFullError, and then goes on where it was if it is
    called with more room. Once it is over, call `drop_assumptions`.
    """
    tops = stacks.tops
    while True:
        if not stacks_have_room(stacks):
            return STACKS_FULL
        if cores.used[0] + 1 + len(board.node) > len(cores.rows):
            return CORES_FULL
        if tops[RESULT] == ARRIVING:
            tops[RESULT] = _arrive(network, board, cores, stacks, guide)
            continue
        if tops[RESULT] == REDUCED or tops[FRAMES] == 0:
            return int(tops[RESULT])
        if board.tally[TRAINS_LEFT] < tops[FEWEST]:
            tops[FEWEST] = board.tally[TRAINS_LEFT]
            tops[LIMIT] = min(effort_limit, board.tally[EFFORT] + patience)
        if board.tally[EFFORT] >= tops[LIMIT]:
            return STOPPED
        next_entry(board, len(board.path))  # a task cannot pause, so its moves must fit
        board.tally[EFFORT] += 4
        if tops[RESULT] != _UNDECIDED:
            tops[RESULT] = _back_up(network, board, stacks, tops[RESULT])
            continue
        top = tops[TASKS] = tops[TASKS] - 1
        if stacks.tasks[top, KIND] == _CLOSE:
            tops[RESULT] = _close(board, cores, stacks, stacks.tasks[top, WHO])
        elif _try(network, board, stacks, guide, top, tops[LIMIT]):
            tops[RESULT] = ARRIVING


def drop_assumptions(cores: Cores, stacks: Stacks) -> None:
    """Forget the cores that rest on a state which was assumed dead, and never refuted."""
    if stacks.tops[ASSUMED_FRAME] != NOWHERE:
        forget(cores, stacks.tops[PROVEN_ROWS])


@lean_kernel
def _try(
    network: Network, board: Board, stacks: Stacks, guide: Guide, task: int, limit: int
) -> bool:
    """Carry out a task, and give whether that moved a train."""
    kind, train, what = stacks.tasks[task, KIND], stacks.tasks[task, WHO], stacks.tasks[task, WHAT]
    if kind == _NEED:
        # A train's own move opens no path for it, and looking for one is the search's main cost.
        top = stacks.tops[FRAMES] - 1
        just_moved = top > 0 and board.log[stacks.frames[top - 1, MOVE_AT], TRAIN] == train
        if not just_moved and drive_home(network, board, train):
            return True
        _need(network, board, stacks, guide, train)
        return False
    if kind == _ROTATE:
        # A hunt that is cut short by the limit proves nothing, but the search then stops too.
        size = find_ring(network, board, train, what, stacks.ring, limit)
        if size > 0:
            push_task(stacks, _ROTATE, train, what + 1)
            rotate(network, board, stacks.ring, size)
        return size > 0
    holder = board.holder[network.resource[what]]
    if holder == NOWHERE:
        advance(network, board, train, what, False)
    else:
        push_task(stacks, _NEED, holder, 0)
    return bool(holder == NOWHERE)


@lean_kernel
def _arrive(network: Network, board: Board, cores: Cores, stacks: Stacks, guide: Guide) -> int:
    """Take stock of a new state: refute it, find it REDUCED, or open its frame."""
    top, focus = stacks.tops[FRAMES] - 1, NOWHERE
    if top >= 0:
        last_focus, entry = stacks.frames[top, FOCUS], stacks.frames[top, MOVE_AT]
        roll_after(network, board, entry)
        focus = next_focus(network, board, guide, last_focus, entry)
    if focus == NOWHERE:
        settle(network, board)
        focus = _disturbed_train(board, stacks) if top >= 0 else first_focus(network, board, guide)
    if focus == NOWHERE:
        return REDUCED
    size = recognise(cores, network, board, stacks.core)
    if size > 0:
        return size
    repeated = enter_frame(board, stacks, focus)
    if repeated != NOWHERE:
        return _assume_dead(board, cores, stacks, repeated)
    push_task(stacks, _NEED, focus, 0)
    return _UNDECIDED


@lean_kernel
def _disturbed_train(board: Board, stacks: Stacks) -> int:
    """The train that the search last chose to move, of those still on the board, or NOWHERE."""
    for frame in range(stacks.tops[FRAMES] - 1, -1, -1):
        board.tally[EFFORT] += 1
        first = stacks.frames[frame, MOVE_AT]
        for entry in range(first, end_of_move(board, first)):
            if board.node[board.log[entry, TRAIN]] != NOWHERE:
                return int(board.log[entry, TRAIN])
    return NOWHERE


@lean_kernel
def _assume_dead(board: Board, cores: Cores, stacks: Stacks, frame: int) -> int:
    tops = stacks.tops
    if tops[ASSUMED_FRAME] == NOWHERE:
        tops[ASSUMED_FRAME], tops[PROVEN_ROWS] = frame, cores.used[0]
    tops[ASSUMED_FRAME] = min(tops[ASSUMED_FRAME], frame)
    size = 0
    for train in range(len(board.node)):
        if board.node[train] != NOWHERE:
            stacks.core[size] = train
            size += 1
    return size


@lean_kernel
def _back_up(network: Network, board: Board, stacks: Stacks, size: int) -> int:
    """Take back the move that a core refuted. Give `size` if the core refutes this state too."""
    first = stacks.frames[stacks.tops[FRAMES] - 1, MOVE_AT]
    took_part = False
    for entry in range(first, end_of_move(board, first)):
        for member in range(size):
            took_part |= stacks.core[member] == board.log[entry, TRAIN]
    undo(network, board, first)
    if not took_part:
        leave_frame(stacks)
        return size

    # The train's other way comes before the trains that this one needs.
    top = stacks.tops[TASKS] - 1
    kind, who, what = stacks.tasks[top, KIND], stacks.tasks[top, WHO], stacks.tasks[top, WHAT]
    if kind == _MOVE:
        stacks.tops[TASKS] -= 1
    for member in range(size - 1, -1, -1):
        push_task(stacks, _NEED, stacks.core[member], 0)
    if kind == _MOVE:
        push_task(stacks, _MOVE, who, what)
    return _UNDECIDED


@lean_kernel
def _need(network: Network, board: Board, stacks: Stacks, guide: Guide, train: int) -> None:
    """Queue the train's moves, or note that the trains needed since then need it in return.

    This is the path-based algorithm for strong components, stopped at the first that it finds.
    """
    tops = stacks.tops
    for place in range(stacks.frames[tops[FRAMES] - 1, FIRST_NEEDED], tops[NEEDS]):
        if stacks.needed[place, NEEDED] == train:
            for later in range(place + 1, tops[NEEDS]):
                stacks.needed[later, OPEN] = False
            return
    place = tops[NEEDS]
    stacks.needed[place, NEEDED], stacks.needed[place, OPEN] = train, True
    tops[NEEDS] += 1
    push_task(stacks, _CLOSE, place, 0)
    push_task(stacks, _ROTATE, train, 0)
    best = first_branch(network, board, guide, train)
    for turn in range(2, -1, -1):
        ahead = way_on(network, board, train, (best + turn) % 3)
        if ahead != NOWHERE:
            push_task(stacks, _MOVE, train, ahead)


@lean_kernel
def _close(board: Board, cores: Cores, stacks: Stacks, place: int) -> int:
    """If the trains needed from `place` up need no others, learn that core and give its size."""
    if not stacks.needed[place, OPEN]:
        return _UNDECIDED
    size = int(stacks.tops[NEEDS] - place)
    for member in range(size):
        stacks.core[member] = stacks.needed[place + member, NEEDED]
    learn(cores, board, stacks.core, size)
    leave_frame(stacks)
    return size
