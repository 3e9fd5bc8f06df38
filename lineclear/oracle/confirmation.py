"""What confirming a core comes to, on grids and on routes alike."""

import os
import tempfile
from collections.abc import Callable, Collection
from os import PathLike
from pathlib import Path

from lineclear.inputs.errors import InputError
from lineclear.inputs.phrases import listed
from lineclear.oracle.verdict import Confirmation, DisagreementError
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.proofs import WrittenFormula

Evidence = Callable[[], WrittenFormula]
"""Writes the formula that has been found to have no model."""


def confirmation_of(
    core: Collection[object],
    decide: Callable[[], Evidence | None],
    budget: Budget,
    proof: str | PathLike[str] | None,
    save: Callable[[Path], None],
) -> Confirmation:
    """`decide` spends `budget`, and gives None if the core is live. `save` writes its state."""
    if not core:
        raise InputError("only a dead verdict has a core to confirm")
    try:
        evidence = decide()
    except OutOfBudgetError:
        return Confirmation(False, work=budget.spent)
    if evidence is not None:
        if proof is None:
            return Confirmation(True, work=budget.spent)
        if files := evidence().write(proof):
            return Confirmation(True, files, budget.spent)
    raise DisagreementError(
        f"the core of trains {listed(core)} was found dead, but SAT finds that it is not. "
        f"This is a bug in Lineclear; please report it, and send {_state_file(save)}"
    )


def unless_satisfiable(formula: WrittenFormula, budget: Budget) -> Evidence | None:
    return None if formula.has_model(budget) else lambda: formula


def _state_file(save: Callable[[Path], None]) -> str:
    """A state from a tournament or an audit is in no file, so one is written."""
    try:
        descriptor, name = tempfile.mkstemp(prefix="lineclear-disagreement-", suffix=".json")
        os.close(descriptor)
        save(Path(name))
    except OSError:
        return "the state file"
    return f"the state file {name}"
