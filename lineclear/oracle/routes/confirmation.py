"""Decide the core of a dead route instance again, in one formula that anyone can check."""

from collections.abc import Collection
from contextlib import suppress
from functools import partial
from os import PathLike

from lineclear.oracle.confirmation import Evidence, confirmation_of, unless_satisfiable
from lineclear.oracle.routes.formats.native import save_instance
from lineclear.oracle.routes.journeys import Journey
from lineclear.oracle.routes.model import Instance
from lineclear.oracle.routes.unrolling import RouteUnrolling
from lineclear.oracle.verdict import Confirmation
from lineclear.solving.budget import DEFAULT_BUDGET, Budget, OutOfBudgetError
from lineclear.solving.formula import Formula
from lineclear.solving.proofs import WrittenFormula, write_unrolled
from lineclear.solving.unrolling import unroll

_FIRST_TURN_PER_ROUTE = 1000
_TURN_GROWTH = 3


def confirm_core(
    instance: Instance,
    core: Collection[str],
    proof: str | PathLike[str] | None = None,
    budget: int | None = DEFAULT_BUDGET,
) -> Confirmation:
    """Have SAT prove the `core` of a dead verdict on `instance` dead, with all others lifted off.

    Args:
        proof: A path without suffix. If the core is confirmed, the formula is written there with
            ".cnf" appended, and its refutation with ".drat".
        budget: The work allowed, in units of about a microsecond; None is no limit.

    Raises:
        BugError: SAT found a plan for the core.
    """
    allowance, save = Budget(budget), partial(save_instance, instance)
    return confirmation_of(
        core, lambda: _evidence(instance.only(core), allowance), allowance, proof, save
    )


def _evidence(alone: Instance, budget: Budget) -> Evidence | None:
    """None if the trains are live.

    Algorithm 3 may never end on track with loops, so there it takes turns with a closed set. Of a
    train without a path to a final route it would see nothing, so there the set comes first.
    """
    journeys = [Journey(alone, train) for train in alone.trains]
    turn = _FIRST_TURN_PER_ROUTE * sum(len(journey.routes) for journey in journeys)
    has_loops = any(journey.loop_links for journey in journeys)
    unrolls = all(journey.can_finish for journey in journeys)
    while True:
        budget.require()
        share = budget.portion(turn if has_loops else budget.left * 4 // 5)
        with suppress(OutOfBudgetError), Formula(share) as formula:
            if unrolls:
                live, steps = unroll(RouteUnrolling(formula, journeys))
                return None if live else partial(formula_of_steps, alone, steps)
        with suppress(OutOfBudgetError):
            share = budget.portion(_TURN_GROWTH * turn if unrolls else DEFAULT_BUDGET // 20)
            return unless_satisfiable(formula_of_set(alone, share), share)
        turn, unrolls = _TURN_GROWTH * turn, True


def formula_of_steps(instance: Instance, steps: int) -> WrittenFormula:
    """A formula of that many steps, which has a model if `instance` is live."""
    formula = _formula_about(instance)
    system = RouteUnrolling(formula, [Journey(instance, train) for train in instance.trains])
    write_unrolled(formula, system, steps)
    for literal, meaning in system.meanings():
        formula.name(literal, meaning)
    return formula


def formula_of_set(instance: Instance, budget: Budget) -> WrittenFormula:
    """A formula that has a model exactly if `instance` is live. May raise OutOfBudgetError."""
    from lineclear.oracle.routes.closure import write_closure  # few instances need numpy

    formula = _formula_about(instance)
    write_closure(formula, instance, budget)
    return formula


def _formula_about(instance: Instance) -> WrittenFormula:
    formula = WrittenFormula()
    formula.preamble += [
        f"A route instance of {len(instance.routes)} partial route(s).",
        "All trains but these are lifted off:",
        *(
            f"  train {train.name!r} of length={train.length} "
            f"holds {list(instance.initial_path(train))}, and is for {list(train.final)}"
            for train in instance.trains
        ),
    ]
    return formula
