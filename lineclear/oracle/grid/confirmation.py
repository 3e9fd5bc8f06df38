"""The second proof of "dead": SAT on the core alone, and the formula that anyone can check."""

import hashlib
import json
from collections.abc import Collection, Sequence
from os import PathLike

from lineclear.inputs.errors import InputError
from lineclear.oracle.grid.network import Atlas
from lineclear.oracle.grid.sat.encoding import GridUnrolling
from lineclear.oracle.grid.sat.refinement import DeadWindows, refine
from lineclear.oracle.grid.sat.window import Window
from lineclear.oracle.verdict import Confirmation, disagreement
from lineclear.railway.state import State
from lineclear.railway.track import HEADINGS, Position
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.proofs import WrittenFormula, write_unrolled


def confirm(
    state: State, core: Collection[int], budget: Budget, proof: str | PathLike[str] | None
) -> Confirmation:
    """See `Oracle.confirm`."""
    if not core:
        raise InputError("only a dead verdict has a core to confirm")
    for number in set(core) - {train.id for train in state.trains}:
        raise InputError(f"train {number} of the core is not on the map")
    try:
        found = refine(Atlas(state.track).problem(state.only(core)), budget)
    except OutOfBudgetError:
        return Confirmation(False, work=budget.spent)
    if isinstance(found, DeadWindows):
        if proof is None or found.steps is None:
            return Confirmation(True, work=budget.spent)
        with formula_of_windows(state, found.ids, found.windows, found.steps) as formula:
            if files := formula.write(proof):
                return Confirmation(True, files, budget.spent)
    raise disagreement(sorted(core), state.save)


def formula_of_windows(
    state: State, ids: Sequence[int], windows: Sequence[Window], steps: int
) -> WrittenFormula:
    """The formula that has a model if the trains `ids` can all get out of their `windows`."""
    track, formula = state.track, _formula_about(state, ids)
    formula.preamble.append("A train counts as finished once it leaves its window of positions:")
    formula.preamble += [
        f"  train={number} " + " ".join(_words(track.position_of[node]) for node in window.ways)
        for number, window in zip(ids, windows, strict=True)
    ]
    system = GridUnrolling(formula, windows, track.resource.tolist(), patience=steps)
    write_unrolled(formula, system, steps)
    for literal, meaning in system.meanings(ids, lambda node: _words(track.position_of[node])):
        formula.name(literal, meaning)
    return formula


def _formula_about(state: State, ids: Collection[int]) -> WrittenFormula:
    digest = hashlib.sha256(json.dumps(state.to_dict(), sort_keys=True).encode()).hexdigest()
    formula = WrittenFormula()
    formula.preamble += [
        f"A grid state of {len(state.trains)} train(s) on {state.track.height} rows and "
        f"{state.track.width} columns, sha256={digest}",
        "A position is [row,column] and a heading. All trains but these are lifted off:",
        *(
            f"  train={train.id} on {_words((train.cell, train.heading))} "
            f"for [{train.target[0]},{train.target[1]}]"
            for train in state.only(ids).trains
        ),
    ]
    return formula


def _words(position: Position) -> str:
    (row, column), heading = position
    return f"[{row},{column}]{HEADINGS[heading]}"
