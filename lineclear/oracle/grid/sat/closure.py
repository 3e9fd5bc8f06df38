"""One move on a grid as clauses, to show that a set of placements is closed.

These formulas need no bound on the number of steps, so they also serve where trains can circle.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lineclear.oracle.grid.knots.listings import ClosedSet
from lineclear.oracle.grid.knots.neighbourhood import BARRED, EXIT, Knot
from lineclear.railway.track import NOWHERE, Track
from lineclear.solving.budget import Budget
from lineclear.solving.closed_sets import EMPTY, Counterexample, write_closed_set
from lineclear.solving.formula import FALSE
from lineclear.solving.proofs import WrittenFormula

_MOST_ENTRIES_PER_WORK = 8


def write_closure(
    formula: WrittenFormula, closed: ClosedSet, places: Sequence[str], budget: Budget
) -> None:
    """A slot is a resource, and its value tells the node and the goal of its train.

    Args:
        places: The words for each node of the knot.
    """
    knot, placements = closed
    slots = int(knot.resource.max()) + 1
    budget.charge(len(placements) * slots // _MOST_ENTRIES_PER_WORK)
    budget.require()
    nodes_on: list[list[int]] = [[] for _ in range(slots)]
    for node, slot in enumerate(knot.resource.tolist()):
        nodes_on[slot].append(node)
    side = [nodes_on[slot].index(node) for node, slot in enumerate(knot.resource.tolist())]
    value_of = 1 + 4 * np.arange(len(knot.role))[:, None] + side
    members = np.zeros((len(placements), slots), dtype=np.uint16)
    start = [EMPTY] * slots
    for train, goal in enumerate(knot.goal):
        rows = np.flatnonzero(placements[:, train] != NOWHERE)
        nodes = placements[rows, train]
        members[rows, knot.resource[nodes]] = value_of[goal, nodes]
        if knot.role[goal, train] != EXIT:
            start[knot.resource[train]] = value_of.item(goal, train)

    def words(slot: int, value: int) -> str:
        if value == EMPTY:
            return f"no train is on the track of {places[nodes_on[slot][0]]}"
        goal, side = divmod(value - 1, 4)
        return f"a train of group={goal} stands on {places[nodes_on[slot][side]]}"

    found = write_closed_set(formula, members, start, words, budget)
    for values in found.before:
        formula.add(-found.is_goal, values.get(EMPTY, FALSE))
    _one_move_or_rings(formula, knot, value_of.tolist(), found, places)


def _one_move_or_rings(
    formula: WrittenFormula,
    knot: Knot,
    value_of: list[list[int]],
    found: Counterexample,
    places: Sequence[str],
) -> None:
    """Any legal step is a series of these: one train moves to free track, or full rings rotate."""
    resource, (before, after, steps, _) = knot.resource.tolist(), found
    leaving, entering, between = defaultdict(list), defaultdict(list), defaultdict(list)
    for node, ways in enumerate(knot.successors.tolist()):
        for goal, values in enumerate(value_of):
            stands = before[resource[node]].get(values[node])
            for ahead in ways if stands else ():
                if ahead != NOWHERE and knot.role[goal, ahead] != BARRED:
                    move = formula.variable()
                    formula.name(move, f"group={goal} moves from {places[node]} to {places[ahead]}")
                    formula.add(-move, before[resource[node]][values[node]])
                    if knot.role[goal, ahead] != EXIT and values[ahead] in after[resource[ahead]]:
                        formula.add(-move, after[resource[ahead]][values[ahead]])
                    between[resource[node], resource[ahead]].append(move)

    rotates, crossings = formula.variable(), {}
    formula.name(rotates, "the move is a rotation of rings")
    for (left, entered), moves in between.items():
        crossing = crossings[left, entered] = formula.any_of(moves)
        leaving[left].append(crossing)
        entering[entered].append(crossing)
    leaves = [formula.any_of(leaving[slot]) for slot in range(len(before))]
    for (left, entered), crossing in crossings.items():
        formula.add(-crossing, -crossings.get((entered, left), FALSE))
        formula.add(-crossing, rotates, before[entered].get(EMPTY, FALSE))
        formula.add(-crossing, -rotates, leaves[entered])
    for slot in range(len(after)):
        formula.at_most_one(entering[slot])
        for value, stays in after[slot].items():
            formula.add(-steps, -before[slot][value], leaves[slot], stays)
    with formula.unless(rotates):
        formula.at_most_one(list(crossings.values()))


def write_lone_train(
    formula: WrittenFormula, track: Track, start: int, exits: Sequence[int], places: Sequence[str]
) -> None:
    """The same three cases for one train alone, with the set of all nodes that it can reach."""
    inside, waiting = {start}, [start]
    while waiting:
        fresh = set(track.ways_on[waiting.pop()]) - inside
        inside |= fresh
        waiting += fresh
    before, after = ({node: formula.variable() for node in sorted(inside)} for _ in range(2))
    formula.add(after[start], *before.values())
    for node, stood in before.items():
        formula.name(stood, f"before: the train stands on {places[node]}")
        formula.name(after[node], f"after: the train stands on {places[node]}")
        formula.add(-after[node])
        if node not in exits:
            formula.add(-stood, *(after[ahead] for ahead in track.ways_on[node]))
    formula.preamble += [
        f"The {len(inside)} position(s) that the variables name form a set.",
        "The formula says that the start is outside it, or that the target is inside it,",
        "or that a move leads from inside to outside. Without a model, the state is dead.",
    ]
