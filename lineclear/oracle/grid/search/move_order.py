"""What the search tries first. Nothing here can change a verdict, only the work that it takes.

The search has one train in *focus*, and pushes whatever is in that train's way.
"""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.board import EFFORT, FROM, TO, TRAIN, Board, way_on
from lineclear.oracle.grid.network import Network
from lineclear.railway.compiled import Longs, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

_DICE_MODULUS = 2**31 - 1
_LONG_DETOUR = 6


class Guide(NamedTuple):
    first: int
    """The train to begin with, or NOWHERE to choose one."""
    follows_mover: bool
    """Whether a train that was pushed takes over the focus."""
    detour_percent: int
    dice: Longs
    """One entry: the state of a Lehmer generator."""

    @staticmethod
    def for_attempt(attempt: int, first: int) -> "Guide":
        """No one style suits every jam, so attempts take turns, each with its own dice."""
        dice = np.array([pow(7, 1_000_003 * attempt, _DICE_MODULUS)], dtype=np.int64)
        return Guide(first, attempt % 2 == 1, 4 if attempt % 5 == 0 else 0, dice)


@lean_kernel
def first_focus(network: Network, board: Board, guide: Guide) -> int:
    """Any train, but rather one that can move, since that disturbs fewer others."""
    if guide.first != NOWHERE and board.node[guide.first] != NOWHERE:
        return guide.first
    best, most = NOWHERE, -1
    for train in range(len(board.node)):
        if board.node[train] != NOWHERE:
            merit = _throw(guide, 1024)
            for branch in range(3):
                ahead = way_on(network, board, train, branch)
                if ahead != NOWHERE and board.holder[network.resource[ahead]] == NOWHERE:
                    merit |= 1024
            if merit > most:
                best, most = train, merit
    return best


@lean_kernel
def next_focus(network: Network, board: Board, guide: Guide, focus: int, entry: int) -> int:
    """The focus after the move at `entry` of the log, or NOWHERE if that train is home.

    A train that goes far out of its way does so for another, which then gets its turn. Otherwise a
    whole queue can circle for ever past a train that nobody pushes.
    """
    mover, node = int(board.log[entry, TRAIN]), int(board.log[entry, FROM])
    if board.node[mover] != NOWHERE:
        distance = network.distance[board.goal[mover]]
        if distance[board.log[entry, TO]] - distance[node] >= _LONG_DETOUR:
            while distance[node] > 0:
                board.tally[EFFORT] += 1
                node = int(network.successors[node, _nearest_branch(network, board, mover, node)])
                holder = int(board.holder[network.resource[node]])
                if holder != NOWHERE and holder != mover:
                    return holder
        if guide.follows_mover:
            return mover
    return focus if board.node[focus] != NOWHERE else NOWHERE


@lean_kernel
def first_branch(network: Network, board: Board, guide: Guide, train: int) -> int:
    """The branch that leads to the train's target soonest or, now and then, the one after it."""
    best = _nearest_branch(network, board, train, int(board.node[train]))
    return best + (_throw(guide, 100) < guide.detour_percent)


@lean_kernel
def _nearest_branch(network: Network, board: Board, train: int, node: int) -> int:
    best, least = 0, UNREACHABLE
    for branch in range(3):
        ahead = network.successors[node, branch]
        if ahead != NOWHERE and network.distance[board.goal[train], ahead] < least:
            best, least = branch, network.distance[board.goal[train], ahead]
    return best


@lean_kernel
def _throw(guide: Guide, sides: int) -> int:
    guide.dice[0] = guide.dice[0] * 48271 % _DICE_MODULUS
    return int(guide.dice[0] % sides)
