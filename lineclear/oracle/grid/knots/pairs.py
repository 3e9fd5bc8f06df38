"""Where two trains of a knot are dead by themselves.

Once they are, it does not matter where the others go. That spares most of a knot's placements.
"""

import numpy as np

from lineclear.oracle.grid.board import EFFORT_PER_WORK
from lineclear.oracle.grid.knots.neighbourhood import EXIT, OPEN, Knot
from lineclear.railway.compiled import Flags, lean_kernel
from lineclear.railway.graph import NOWHERE, inlined_kernel
from lineclear.solving.budget import Budget

_ENTRIES_PER_WORK = 10
_MOST_ENTRIES = 30_000_000


def dead_pairs(knot: Knot, budget: Budget) -> Flags:
    """`[goal, other goal, node, other node]`, or an empty table if the budget is too small."""
    goals, nodes = knot.role.shape
    if (goals * nodes) ** 2 > min(_MOST_ENTRIES, budget.left * _ENTRIES_PER_WORK):
        return np.zeros((0, 0, 0, 0), dtype=np.bool_)
    stands = knot.role == OPEN
    dead: Flags = stands[:, None, :, None] & stands[None, :, None, :]
    dead &= knot.resource[:, None] != knot.resource
    dead = np.ascontiguousarray(dead)
    budget.charge(_clear_the_live(knot, dead) // EFFORT_PER_WORK + 1)
    return dead


@lean_kernel
def _clear_the_live(knot: Knot, dead: Flags) -> int:
    """Give the effort. Far nodes come first, as that is the way in which being live spreads."""
    effort = 0
    for goal in range(dead.shape[0]):
        for other in range(goal + 1):
            changed = True
            while changed:
                changed = False
                effort += dead.shape[2] ** 2 // 4
                for node in range(dead.shape[2] - 1, -1, -1):
                    for its in range(dead.shape[2] - 1, -1, -1):
                        if dead[goal, other, node, its]:
                            effort += 2
                            if _escapes(knot, dead, goal, other, node, its) or _escapes(
                                knot, dead, other, goal, its, node
                            ):
                                dead[goal, other, node, its] = dead[other, goal, its, node] = False
                                changed = True
    return effort


@inlined_kernel
def _escapes(knot: Knot, dead: Flags, goal: int, other: int, node: int, its: int) -> bool:
    """Whether the train on `node` has a move that is known to leave the two live."""
    for branch in range(3):
        ahead = knot.successors[node, branch]
        if ahead != NOWHERE and knot.resource[ahead] != knot.resource[its]:
            role = knot.role[goal, ahead]
            if role == EXIT or (role == OPEN and not dead[goal, other, ahead, its]):
                return True
    return False
