"""The answer to most questions of an episode, in one compiled call: the last script, mended.

On a small map, calling into compiled code costs more than the work that is done there.
"""

import numpy as np
from numpy.typing import NDArray

from lineclear.oracle.grid.board import EFFORT, LOGGED, TRAINS_LEFT, new_board
from lineclear.oracle.grid.network import Network
from lineclear.oracle.grid.plan_reuse import follow
from lineclear.oracle.grid.reductions import peel
from lineclear.railway.compiled import Flags, Ints, kernel
from lineclear.railway.state import COLUMN, HEADING, ROW
from lineclear.railway.validator import FINE, replay

REUSED, REPAIRED, STUCK, REJECTED = range(4)


@kernel
def mend(
    network: Network,
    log: Ints,
    grid: NDArray[np.uint16],
    level_free: Flags,
    node_at: Ints,
    trains: Ints,
    arrivals: Ints,
    goal: Ints,
    old_trains: Ints,
    old_goal: Ints,
    old_moves: Ints,
) -> tuple[int, int, int]:
    """Follow the old script, peel what is left, and have the validator replay the `log`.

    Gives how that went, the number of moves and the effort. May raise LogFullError.
    """
    start = np.empty(len(trains), dtype=np.int32)
    for train in range(len(trains)):
        start[train] = node_at[trains[train, ROW], trains[train, COLUMN], trains[train, HEADING]]
    board = new_board(network, start, goal, log)
    follow(network, board, trains, old_trains, old_goal, old_moves, len(old_moves) > 0)
    outcome = REUSED
    if board.tally[TRAINS_LEFT] > 0:
        peel(network, board)
        outcome = STUCK if board.tally[TRAINS_LEFT] > 0 else REPAIRED
    if outcome != STUCK:
        moves = log[: board.tally[LOGGED]]
        if replay(grid, level_free, trains, arrivals, network.positions, moves)[0] != FINE:
            outcome = REJECTED
    return outcome, board.tally[LOGGED], board.tally[EFFORT]
