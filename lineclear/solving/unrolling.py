"""Planning as satisfiability: the solving loop that every model shares.

The algorithms are those of Luteberget, "Improving Online Railway Deadlock Detection using a
Partial Order Reduction" (FMAS 2021).
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple, Protocol

from lineclear.solving.budget import OutOfBudgetError
from lineclear.solving.formula import Formula

ALGORITHMS = (1, 2, 3)

_BRIEF_WORK = 20_000
_BRIEF_WORK_PER_CLAUSE = 3


class Unrolling(Protocol):
    """A transition system, written into a formula one step at a time."""

    formula: Formula

    def add_step(self) -> None:
        """Add the next state, and the rules that lead to it from the last."""

    def global_progress(self) -> None:
        """Z: something happens in the newest step."""

    def maximal_progress(self) -> None:
        """P: nothing happens in the newest step that could have happened a step earlier."""

    def assumptions(self) -> list[int]:
        """Literals to assume in every call, such as those that switch trains on."""

    def goal(self) -> list[int]:
        """G: literals which say that every train has finished in the newest state."""

    def step_bound(self) -> int | None:
        """A number of steps within which a plan exists if any does; Algorithm 1 needs one."""


class Unrolled(NamedTuple):
    live: bool
    steps: int
    """How many transitions were added to the initial state."""


def unroll(system: Unrolling, algorithm: int = 3) -> Unrolled:
    """Add steps until a plan is found, or none can be. May raise OutOfBudgetError.

    Algorithm 1 stops at the step bound. Algorithm 2 also stops when no run can make progress in
    every step. Algorithm 3 makes that happen sooner, by allowing only runs that never dawdle.
    When the answer is live, the formula's model is the plan.
    """
    bound = system.step_bound()
    for steps in count(1):
        system.add_step()
        if algorithm >= 2:
            system.global_progress()
        if algorithm == 3 and steps > 1:
            system.maximal_progress()
        if algorithm >= 2 and not system.formula.solve(system.assumptions()):
            break
        if system.formula.solve(system.assumptions() + system.goal()):
            return Unrolled(True, steps)
        if bound is not None and steps >= bound:
            break
    return Unrolled(False, steps)


def every_plan(system: Unrolling) -> Iterator[None]:
    """Algorithm 3, going on after a plan: yield whenever the formula's model is one.

    The caller rules that plan out, and maybe others, before it asks for the next. The end of the
    iteration proves that none is left. May raise OutOfBudgetError.

    The system's global progress must excuse a run that has already reached its goal, so that a
    short plan remains a model of more steps. Then there is no need to prove that some number of
    steps is too few, which for a queue of trains is as hard as the pigeonhole principle.
    """
    formula = system.formula
    while True:
        while _solves_briefly(formula, system.assumptions() + system.goal()):
            yield
        while True:
            if not formula.solve(system.assumptions()):
                return
            if not all_hold(formula, system.goal()):
                break
            yield
        extend(system)


def extend(system: Unrolling) -> None:
    """Add a step, with both progress constraints."""
    system.add_step()
    system.global_progress()
    system.maximal_progress()


def all_hold(formula: Formula, literals: Sequence[int]) -> bool:
    """After a satisfiable call: whether its model makes all of `literals` true."""
    values = formula.values()
    return all(values[abs(literal) - 1] == literal for literal in literals)


def _solves_briefly(formula: Formula, assumptions: Sequence[int]) -> bool:
    """False if there is no model, and also if none is found with little work."""
    budget = formula.budget
    formula.budget = budget.portion(_BRIEF_WORK + _BRIEF_WORK_PER_CLAUSE * formula.clauses)
    try:
        return formula.solve(assumptions)
    except OutOfBudgetError:
        return False
    finally:
        formula.budget = budget
