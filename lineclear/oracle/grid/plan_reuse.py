"""Play as much of an earlier plan as still fits."""

import numpy as np
from numpy.typing import ArrayLike

from lineclear.oracle.grid.board import EFFORT, JOINED, LOGGED, TO, TRAIN, Board, advance, way_on
from lineclear.oracle.grid.network import Network, Problem
from lineclear.oracle.grid.reductions import drive_home
from lineclear.railway.compiled import Ints, kernel, lean_kernel
from lineclear.railway.plan import Plan
from lineclear.railway.track import NOWHERE
from lineclear.railway.validator import index_of

# A *script* is a plan in the solvers' terms: a row for each move, with these columns.
_ID, _NODE, _SAME_STEP = range(3)


def script_of_log(problem: Problem, board: Board) -> Ints:
    """The moves in the order in which they were found.

    That order is far easier to repair than a plan in which all trains are on the move at once.
    """
    script = board.log[: board.tally[LOGGED]].take((TRAIN, TO, JOINED), axis=1)
    script[:, _ID] = problem.ids.take(script[:, _ID])
    return script


def script_of_plan(plan: Plan, nodes: ArrayLike) -> Ints:
    """The script of a plan whose moves lead to `nodes`."""
    same_step = np.diff(plan.table[:, 0], prepend=-1) == 0
    return np.column_stack((plan.table[:, 1], nodes, same_step)).astype(np.int32)


def follow(problem: Problem, board: Board, script: Ints, improvise: bool = False) -> int:
    """Make each move of the script that is legal when its turn comes, and skip the others.

    A train that has run ahead on its path thus waits until the script catches up with it. One that
    has left its path stays where it is, unless `improvise` lets it take a free path home.

    Gives the first train that stood in the script's way, or NOWHERE. Without `improvise`, nothing
    is played after that.
    """
    return _follow(problem.network, board, problem.ids, script, improvise)


@kernel
def _follow(network: Network, board: Board, ids: Ints, script: Ints, improvise: bool) -> int:
    wish = np.zeros(len(ids), dtype=np.int32)
    waiting = np.zeros(len(ids), dtype=np.int32)
    for train in range(len(ids)):
        wish[train] = NOWHERE
    count, culprit, train = 0, NOWHERE, NOWHERE
    for row in range(len(script)):
        board.tally[EFFORT] += 1
        if train == NOWHERE or ids[train] != script[row, _ID]:
            train = index_of(ids, script[row, _ID])
        if train != NOWHERE and board.node[train] != NOWHERE and wish[train] == NOWHERE:
            ahead = script[row, _NODE]
            if not _leads_to(network, board, train, ahead):
                if improvise:
                    drive_home(network, board, train)
            elif board.holder[network.resource[ahead]] == NOWHERE:
                advance(network, board, train, ahead, False)
            else:
                wish[train], waiting[count] = ahead, train
                count += 1
        if count > 0 and (row + 1 == len(script) or not script[row + 1, _SAME_STEP]):
            _close_up(network, board, wish, waiting, count)
            blocker = _rotate_rings(network, board, wish, waiting, count)
            count, culprit = 0, blocker if culprit == NOWHERE else culprit
            if culprit != NOWHERE and not improvise:
                break
    return culprit


@lean_kernel
def _leads_to(network: Network, board: Board, train: int, ahead: int) -> bool:
    for branch in range(3):
        if network.successors[board.node[train], branch] == ahead:
            return way_on(network, board, train, branch) != NOWHERE
    return False


@lean_kernel
def _close_up(network: Network, board: Board, wish: Ints, waiting: Ints, count: int) -> None:
    """Move each waiting train whose cell has come free, or is held by one that can be peeled."""
    moved = True
    while moved:
        moved = False
        for index in range(count):
            train = waiting[index]
            if wish[train] == NOWHERE:
                continue
            other = board.holder[network.resource[wish[train]]]
            if other == NOWHERE or (wish[other] == NOWHERE and drive_home(network, board, other)):
                advance(network, board, train, wish[train], False)
                wish[train], moved = NOWHERE, True


@lean_kernel
def _rotate_rings(network: Network, board: Board, wish: Ints, waiting: Ints, count: int) -> int:
    """Rotate the waiting trains that form rings. Give a train that blocks another, or NOWHERE."""
    blocker = NOWHERE
    for index in range(count):
        size, first = 0, waiting[index]
        train = first
        while size < count and train != NOWHERE and wish[train] != NOWHERE:
            board.path[size] = train
            size += 1
            train = board.holder[network.resource[wish[train]]]
            if train == first:
                break
        if train == first and size > 2:
            for place in range(size):
                member = board.path[place]
                advance(network, board, member, wish[member], place > 0)
                wish[member] = NOWHERE
        elif size > 0 and blocker == NOWHERE:
            blocker = int(train)
        wish[first] = NOWHERE
    return blocker
