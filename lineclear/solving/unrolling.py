"""Planning as satisfiability: the solving loop that every model shares.

The algorithms are those of Luteberget, "Improving Online Railway Deadlock Detection using a
Partial Order Reduction" (FMAS 2021).
"""

from itertools import count
from typing import NamedTuple, Protocol

from lineclear.solving.formula import Formula

ALGORITHMS = (1, 2, 3)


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
