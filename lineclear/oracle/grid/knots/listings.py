"""Knots of one problem, from the most relaxed to the exact one, each with its listing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.knots.neighbourhood import MOST_NODES, Knot, Neighbourhood
from lineclear.oracle.grid.knots.placements import Listing, Placements, list_placements
from lineclear.oracle.grid.network import Answer, Problem, Script
from lineclear.solving.budget import Budget, OutOfBudgetError

_FIRST_SIZE = 400
_WORK_PER_NODE = 3
_WORK_PER_KNOT = 150


class ClosedSet(NamedTuple):
    """Placements of a knot from which its trains cannot all finish. The first is the start's."""

    knot: Knot
    placements: Placements

    def core(self, problem: Problem) -> tuple[int, ...]:
        return problem.ids_of(np.flatnonzero(self.placements[0] >= 0))


class WayOut(NamedTuple):
    """Moves that take all trains out of a knot."""

    scripts: list[Script]
    """To be followed one after another, with peeling before, between and after them."""
    exact: bool
    """Whether they must work for the problem too."""


def listings(problem: Problem, budget: Budget) -> Iterator[ClosedSet | WayOut]:
    """Ends with a closed set or an exact way out, unless the track is vast or the budget ends."""
    size = _FIRST_SIZE
    while size < MOST_NODES:
        near = Neighbourhood(problem, size)
        for pooled in near.poolings():
            knot = near.knot(pooled)
            budget.charge(_WORK_PER_KNOT + _WORK_PER_NODE * len(knot.resource))
            listing = list_placements(knot, budget)
            if listing.closed:
                yield ClosedSet(knot, listing.placements)
                return
            yield WayOut(_scripts(problem, knot, listing), near.whole and not pooled)
        if near.whole:
            return
        size *= 4


def core_among_the_hard(
    problem: Problem, decide: Callable[[Problem, Budget], Answer], budget: Budget
) -> tuple[int, ...]:
    """A core among few of the trains, whose placements are few. Or else raise OutOfBudgetError.

    Live subsets are mostly found live at once. So a train is taken to play no part if the others
    are still hard without it.
    """
    hard, glance = set(problem.ids.tolist()), budget.left // (4 * len(problem.ids))
    for train in sorted(hard):
        try:
            if core := decide(problem.only(hard - {train}), budget.portion(glance)).core:
                return core
        except OutOfBudgetError:
            hard.remove(train)
    if len(hard) < len(problem.ids):
        few = problem.only(hard)
        for found in listings(few, budget):
            if isinstance(found, ClosedSet):
                return found.core(few)
    raise OutOfBudgetError


def _scripts(problem: Problem, knot: Knot, way: Listing) -> list[Script]:
    steps, trains = np.nonzero(way.reached[1:] != way.placements[:-1])
    nodes, joined = knot.original[way.reached[steps + 1, trains]], np.diff(steps, prepend=-1) == 0
    moves = np.column_stack((trains, nodes, joined, nodes)).astype(np.int32)
    lifting_steps = np.flatnonzero((way.reached[1:-1] != way.placements[1:-1]).any(axis=1))
    parts = np.split(moves, np.searchsorted(steps, lifting_steps, side="right"))
    return [Script(problem.roll_call(), problem.goal, part) for part in parts]
