"""What the search tries first. Nothing here can change a verdict, only the work that it takes."""

from typing import NamedTuple

import numpy as np

from lineclear.oracle.board import Board, way_on
from lineclear.oracle.network import Network
from lineclear.railway.compiled import Longs, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE

_DICE_MODULUS = 2**31 - 1


class Guide(NamedTuple):
    trouble: Longs
    """For each train, how many of the cores met so far it was part of."""
    dice: Longs
    """One entry: the state of a Lehmer generator."""
    trouble_weight: int
    detour_percent: int

    @staticmethod
    def for_attempt(attempt: int, trains: int) -> "Guide":
        """No one style suits every jam, so attempts take turns; each has its own dice."""
        dice = np.array([attempt * 7919 % _DICE_MODULUS], dtype=np.int64)
        weight = 0 if attempt % 3 == 0 else 16
        return Guide(np.zeros(trains, dtype=np.int64), dice, weight, (attempt - 1) % 4 * 3)


@lean_kernel
def choose_train(board: Board, guide: Guide, focus: int) -> int:
    """Stay with the train in `focus` until it is home; then take the one in most trouble."""
    if focus != NOWHERE and board.node[focus] != NOWHERE:
        return focus
    best, most = NOWHERE, -1
    for train in range(len(board.node)):
        if board.node[train] != NOWHERE:
            urgency = guide.trouble[train] * guide.trouble_weight * 64 + _throw(guide, 1024)
            if urgency > most:
                best, most = train, urgency
    return best


@lean_kernel
def choose_branch(network: Network, board: Board, guide: Guide, train: int) -> int:
    """The branch that leads to the train's target soonest or, now and then, the one after it."""
    best, least = 0, UNREACHABLE
    for branch in range(3):
        ahead = way_on(network, board, train, branch)
        if ahead != NOWHERE and network.distance[board.goal[train], ahead] < least:
            best, least = branch, network.distance[board.goal[train], ahead]
    return best + (_throw(guide, 100) < guide.detour_percent)


@lean_kernel
def _throw(guide: Guide, sides: int) -> int:
    guide.dice[0] = guide.dice[0] * 48271 % _DICE_MODULUS
    return int(guide.dice[0] % sides)
