"""The second proof of "dead": SAT on the core alone, and the formula that anyone can check."""

import hashlib
import json
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike

from lineclear.inputs.errors import InputError, brief
from lineclear.oracle.confirmation import Evidence, confirmation_of, unless_satisfiable
from lineclear.oracle.grid.knots.listings import ClosedSet, listings
from lineclear.oracle.grid.knots.neighbourhood import EXIT
from lineclear.oracle.grid.network import Atlas, Problem
from lineclear.oracle.grid.sat.closure import write_closure, write_lone_train
from lineclear.oracle.grid.sat.encoding import GridUnrolling, UnendingError
from lineclear.oracle.grid.sat.refinement import DeadWindows, refine
from lineclear.oracle.grid.sat.window import Window
from lineclear.oracle.verdict import Confirmation
from lineclear.railway.state import State
from lineclear.railway.track import HEADINGS, Arrivals, Cell, Position
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.proofs import WrittenFormula, write_unrolled

_FIRST_TURN = 400_000
_TURN_GROWTH = 4
_CLOSURE_SHARES = 8
"""A closed set gets this many times the work of the windows, which mostly need little or fail."""


def confirm(
    state: State, core: Collection[int], budget: Budget, proof: str | PathLike[str] | None
) -> Confirmation:
    """See `Oracle.confirm`."""

    def decide() -> Evidence | None:
        for number in set(core) - {train.id for train in state.trains}:
            raise InputError(f"train {brief(number)} of the core is not on the map")
        return _evidence(state, Atlas(state.track).problem(state.only(core)), budget)

    return confirmation_of(core, decide, budget, proof, state.save)


def _evidence(state: State, problem: Problem, budget: Budget) -> Evidence | None:
    """None if the trains are live. The paper's algorithm takes turns with closed sets."""
    if len(problem.ids) == 1:
        return unless_satisfiable(formula_of_lone_train(state, problem.ids.item()), budget)
    turn, circling = _FIRST_TURN, False
    while True:
        budget.require()
        try:
            if not circling:
                found = refine(problem, budget.portion(turn), circling=False)
                if isinstance(found, DeadWindows) and found.steps is not None:
                    return partial(formula_of_windows, state, found.ids, found.windows, found.steps)
                return None
        except UnendingError:
            circling = True
        except OutOfBudgetError:
            pass
        share = budget.portion(_CLOSURE_SHARES * turn)
        with suppress(OutOfBudgetError):
            for listed in listings(problem, share):
                if isinstance(listed, ClosedSet):
                    # Half-done solving would be lost, so this gets all that is left but a turn.
                    rest = budget.portion(
                        budget.left - (not circling) * min(turn, budget.left // 4)
                    )
                    return unless_satisfiable(formula_of_set(state, problem, listed, rest), rest)
                if listed.exact:
                    return None
        if circling and share.left > _CLOSURE_SHARES * turn // 2:
            raise OutOfBudgetError  # the listing lacks memory, and more work would not help
        turn *= _TURN_GROWTH


def formula_of_windows(
    state: State, ids: Sequence[int], windows: Sequence[Window], steps: int
) -> WrittenFormula:
    """A formula that has a model if the trains `ids` can all get out of their `windows`."""
    track, formula = state.track, _formula_about(state, ids)
    formula.preamble.append("A train counts as finished once it leaves its window of positions:")
    formula.preamble += [
        f"  train={number} {_words(track.position_of[node] for node in window.ways)}"
        for number, window in zip(ids, windows, strict=True)
    ]
    system = GridUnrolling(formula, windows, track.resource_of, patience=steps)
    write_unrolled(formula, system, steps)
    for literal, meaning in system.meanings(ids, lambda node: _words([track.position_of[node]])):
        formula.name(literal, meaning)
    return formula


def formula_of_set(
    state: State, problem: Problem, closed: ClosedSet, budget: Budget
) -> WrittenFormula:
    """A formula that has a model unless the set is closed, holds the start and lacks the goal."""
    formula, knot = _formula_about(state, problem.ids.tolist()), closed.knot
    positions = [state.track.position_of[node] for node in knot.original.tolist()]
    formula.preamble.append(
        "Trains of a group count as alike, and as finished at any of its exits:"
    )
    for group, roles in enumerate(knot.role.tolist()):
        trains = ",".join(map(str, problem.ids[knot.goal == group]))
        exits = _words(at for at, role in zip(positions, roles, strict=True) if role == EXIT)
        formula.preamble.append(f"  group={group} trains={trains} exits: {exits}")
    write_closure(formula, closed, [_words([position]) for position in positions], budget)
    return formula


def formula_of_lone_train(state: State, number: int) -> WrittenFormula:
    """A formula that has a model if the train can reach its target on an empty track."""
    formula, track, alone = _formula_about(state, [number]), state.track, state.only({number})
    places = [_words([position]) for position in track.position_of]
    exits = track.arrival_nodes(alone.trains[0].target)
    write_lone_train(formula, track, alone.nodes[0], exits, places)
    return formula


def _formula_about(state: State, ids: Collection[int]) -> WrittenFormula:
    digest = hashlib.sha256(json.dumps(state.to_dict(), sort_keys=True).encode()).hexdigest()
    formula = WrittenFormula()
    formula.preamble += [
        f"A grid state of {len(state.trains)} train(s) on {state.track.height} row(s) and "
        f"{state.track.width} column(s), sha256={digest}",
        "A position is [row,column] and a heading. All trains but these are lifted off:",
        *(
            f"  train={number} on {_words([(cell, heading)])} for {_target_in_words(target)}"
            for number, cell, heading, target in state.only(ids).trains
        ),
    ]
    return formula


def _words(positions: Iterable[Position]) -> str:
    return " ".join(f"[{row},{column}]{HEADINGS[way]}" for (row, column), way in positions)


def _target_in_words(target: Cell) -> str:
    if isinstance(target, Arrivals):
        return _words(sorted(target.positions))
    return f"[{target[0]},{target[1]}]"
