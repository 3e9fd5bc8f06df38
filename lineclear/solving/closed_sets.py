"""The formula which says that a set of states is *not* a reason why a goal is out of reach.

A state gives each *slot* a value, where 0 is empty. One state *contains* another if it differs
only where that is empty. A set is such a reason if the start contains a member, no member is a
goal, and each step from a member leads to a state that contains a member. The formula has a model
if any of the three fails, so it does not matter where the set came from.

The set is written as a decision diagram, which is small if the set is regular, however large.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.solving.budget import Budget
from lineclear.solving.formula import FALSE, TRUE
from lineclear.solving.proofs import WrittenFormula

EMPTY = 0
_BYTES_PER_WORK = 300
_WORK_PER_BRANCH = 20

_Level = list[dict[int, int]]
"""For each node of one slot: by the slot's value, the node of the next slot."""


class Counterexample(NamedTuple):
    """The literals of a written set. The caller adds what a step is, and what a goal is."""

    before: list[dict[int, int]]
    """For each slot and each value that members give it, EMPTY too: it has that value."""
    after: list[dict[int, int]]
    """Likewise without EMPTY. The caller makes these true. A missing value plays no part."""
    steps: int
    """`before` is a member, `after` is one step on, and it contains no member."""
    is_goal: int
    """`before` is a member, and a goal."""


def write_closed_set(
    formula: WrittenFormula,
    members: NDArray[np.uint16],
    start: Sequence[int],
    words: Callable[[int, int], str],
    budget: Budget,
) -> Counterexample:
    """`members` has a row for each, and `words` says that a slot has a value. May run out."""
    levels = _diagram(members, budget)
    before = [_values(formula, level, slot, words, "before") for slot, level in enumerate(levels)]
    after = [_values(formula, level, slot, words, "after") for slot, level in enumerate(levels)]
    steps, is_goal, starts = formula.variable(), formula.variable(), formula.variable()
    formula.name(steps, "'before' is a member, and 'after' is one move on and contains no member")
    formula.name(is_goal, "'before' is a member in which every train has finished")
    formula.name(starts, "'after' is the start, and contains no member")
    formula.add(steps, is_goal, starts)
    for values, value in zip(after, start, strict=True):
        values.pop(EMPTY, None)
        formula.add(-starts, values.get(value, TRUE))
    for values in before:
        formula.at_most_one(list(values.values()))

    # Past the last slot, a member is complete: `before` has reached it, and `after` contains it.
    reached, missed = [TRUE], [FALSE]
    for slot in reversed(range(len(levels))):
        below = list(zip(reached, missed, strict=True))
        reached, missed = ([formula.variable() for _ in levels[slot]] for _ in range(2))
        for node, branches in enumerate(levels[slot]):
            formula.name(
                reached[node], f"the rest of 'before' is one of diagram node {slot}.{node}"
            )
            formula.name(missed[node], f"'after' contains no rest of diagram node {slot}.{node}")
            formula.add(-reached[node], *(before[slot][value] for value in branches))
            for value, child in branches.items():
                formula.add(-reached[node], -before[slot][value], below[child][0])
                formula.add(-missed[node], -after[slot].get(value, TRUE), below[child][1])
    for case, root in ((steps, reached), (is_goal, reached), (steps, missed), (starts, missed)):
        formula.add(-case, root[0])

    formula.preamble += [
        f"A set of {len(members)} placement(s) of these trains is given as a decision diagram.",
        "The formula says that the start contains no member, or that all have finished in one,",
        "or that a move leads from a member to a placement that contains none.",
        "Without a model, the trains never leave the set, so the state is dead.",
    ]
    return Counterexample(before, after, steps, is_goal)


def _values(
    formula: WrittenFormula, level: _Level, slot: int, words: Callable[[int, int], str], when: str
) -> dict[int, int]:
    literals = {value: formula.variable() for value in sorted(set().union(*level))}
    for value, literal in literals.items():
        formula.name(literal, f"{when}: {words(slot, value)}")
    return literals


def _diagram(members: NDArray[np.uint16], budget: Budget) -> list[_Level]:
    """A node stands for a set of endings of rows. Sorted, equal sets have equal bytes."""
    rows = np.ascontiguousarray(members, dtype=">u2")
    budget.charge(len(rows) * (1 + rows.shape[1] // 20))
    budget.require()
    whole_rows = np.unique(rows.view(f"V{2 * rows.shape[1]}"))
    blocks, levels = [whole_rows.view(">u2").reshape(-1, rows.shape[1])], []
    for _ in range(rows.shape[1]):
        level: _Level = []
        known: dict[bytes, int] = {}
        children: list[NDArray[np.uint16]] = []
        for block in blocks:
            column = block[:, 0]
            cuts = [0, *(np.flatnonzero(column[1:] != column[:-1]) + 1).tolist(), len(block)]
            budget.charge(block.nbytes // _BYTES_PER_WORK + _WORK_PER_BRANCH * (len(cuts) - 1))
            budget.require()
            level.append({})
            for first, end in pairwise(cuts):
                endings = block[first:end, 1:]
                child = level[-1][column.item(first)] = known.setdefault(
                    endings.tobytes(), len(known)
                )
                if child == len(children):
                    children.append(endings)
        levels.append(level)
        blocks = children
    return levels
