"""The SAT layer: Algorithm 3 on windows and subsets, refined until it decides.

It shares no reasoning with the compiled search, so that each can check the other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lineclear.oracle.grid.network import Answer, Problem, Script
from lineclear.oracle.grid.sat.encoding import GridUnrolling, Hop, UnendingError
from lineclear.oracle.grid.sat.window import Window, entangled, window_of
from lineclear.solving.budget import Budget
from lineclear.solving.formula import Formula
from lineclear.solving.unrolling import unroll

_FIRST_RADIUS = 4
_WIDEST_RATIO = 4
"""No window grows past this multiple of the narrowest: the missing train may be one left out."""

Placement = tuple[int | None, ...]


class _Outcome(NamedTuple):
    dead: bool
    steps: Sequence[list[Hop]] = ()
    held_up: Sequence[int] = ()
    unrolled: int | None = None


class DeadWindows(NamedTuple):
    """Trains that cannot all get out of their windows."""

    ids: list[int]
    windows: list[Window]
    steps: int | None
    """After how many steps Algorithm 3 said so; None if trains circle, and it never would."""


def decide_by_sat(problem: Problem, budget: Budget) -> Answer:
    """Complete, given the budget. May raise OutOfBudgetError."""
    found = refine(problem, budget)
    return Answer("sat", core=tuple(sorted(found.ids))) if isinstance(found, DeadWindows) else found


def refine(problem: Problem, budget: Budget, circling: bool = True) -> DeadWindows | Answer:
    """Widen the windows until some trains are dead in theirs, or else give the plan.

    Args:
        circling: Whether to go on where trains can circle for ever, or to raise UnendingError.
    """
    trains = list(range(len(problem.ids)))
    if not trains:
        return _live(problem, [])
    resource = problem.network.resource.tolist()
    radii = dict.fromkeys(trains, _FIRST_RADIUS)
    windows = {train: window_of(problem, train, _FIRST_RADIUS) for train in trains}
    outcomes: dict[tuple[tuple[int, int], ...], _Outcome] = {}

    def solve(group: list[int]) -> _Outcome:
        key = tuple((train, radii[train]) for train in group)
        if key not in outcomes:
            outcomes[key] = _solve([windows[train] for train in group], resource, budget, circling)
        return outcomes[key]

    while True:
        budget.require()
        budget.charge(4 * sum(len(window.ways) for window in windows.values()))
        narrow = [train for train in trains if not windows[train].whole]
        held_up: set[int] = set()
        for group in entangled(windows, resource) + ([] if narrow else [trains]):
            outcome = solve(group)
            if outcome.dead:
                ids = [problem.ids.item(train) for train in group]
                return DeadWindows(ids, [windows[train] for train in group], outcome.unrolled)
            held_up.update(group[place] for place in outcome.held_up)
        if not narrow:
            return _live(problem, outcome.steps)
        widest = _WIDEST_RATIO * min(radii[train] for train in narrow)
        modest = [train for train in narrow if radii[train] < widest]
        for train in [train for train in modest if train in held_up] or modest:
            radii[train] *= 2
            windows[train] = window_of(problem, train, radii[train])


def _solve(windows: list[Window], resource: list[int], budget: Budget, circling: bool) -> _Outcome:
    """Whole windows get a verdict. For others, "not dead" may only mean that no proof came."""
    with Formula(budget) as formula:
        system = GridUnrolling(formula, windows, resource, patience=2 * len(windows) + 6)
        try:
            live, steps = unroll(system)
            if not live:
                return _Outcome(dead=True, unrolled=steps)
            return _Outcome(False, list(system.moves(formula.model())), system.held_up)
        except UnendingError:
            if not all(window.whole for window in windows):
                return _Outcome(False, held_up=system.held_up)
            if not circling:
                raise
    return _solve_without_repeats(windows, resource, budget)


def _solve_without_repeats(windows: list[Window], resource: list[int], budget: Budget) -> _Outcome:
    """Ask for one step after another, each to a state not seen before, until there is none."""
    start: Placement = tuple(window.start for window in windows)
    came_from: dict[Placement, tuple[Placement, list[list[Hop]]]] = {}
    with Formula(budget) as formula:
        system = GridUnrolling(formula, windows, resource, patience=1, anywhere=True)
        system.add_step()
        formula.add(*system.differing_from(start))
        waiting = [start]
        while waiting:
            placement = waiting.pop()
            placing = system.placing(placement)
            while formula.solve(placing):
                model = formula.model()
                budget.charge(len(model) // 2)
                reached = system.final_nodes(model)
                came_from[reached] = placement, list(system.moves(model))
                if all(node is None for node in reached):
                    steps: list[list[Hop]] = []
                    while reached != start:
                        reached, steps[:0] = came_from[reached]
                    return _Outcome(False, steps)
                formula.add(*system.differing_from(reached))
                waiting.append(reached)
    return _Outcome(dead=True)


def _live(problem: Problem, steps: Sequence[list[Hop]]) -> Answer:
    rows = [(*hop, place > 0, 0) for hops in steps for place, hop in enumerate(hops)]
    moves = np.array(rows, dtype=np.int32).reshape(-1, 4)
    return Answer("sat", Script(problem.roll_call(), problem.goal, moves))
