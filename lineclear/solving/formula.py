"""A formula in CaDiCaL, with helpers that write common clauses."""

import signal
import sys
from collections.abc import Sequence
from itertools import combinations
from typing import Self

import pysolvers
from pysat.solvers import Cadical195

from lineclear.solving.budget import Budget

TRUE = 1
"""A literal that holds in every formula."""
FALSE = -TRUE

_WORK_PER_CLAUSE = 2
_WORK_PER_CONFLICT = 20
_PROPAGATIONS_PER_WORK = 5
_CONFLICTS_PER_CALL = 2000


class Formula:
    """A growing set of clauses in CaDiCaL, whose building and solving are charged to a budget."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.clauses = 0
        self._solver = self._new_solver()
        self._variables = TRUE
        self._charged = 0
        self._solver.add_clause([TRUE])

    def _new_solver(self) -> Cadical195:
        return Cadical195()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def variable(self) -> int:
        self._variables += 1
        return self._variables

    def add(self, *literals: int) -> None:
        """At least one of `literals` holds."""
        self.clauses += 1
        pysolvers.cadical195_add_cl(self._solver.cadical, literals)  # the wrapper doubles the cost

    def any_of(self, literals: Sequence[int]) -> int:
        """A literal that holds exactly when one of `literals` does."""
        if TRUE in literals:
            return TRUE
        open_ = [literal for literal in literals if literal != FALSE]
        if len(open_) < 2:
            return open_[0] if open_ else FALSE
        result = self.variable()
        self.add(-result, *open_)
        for literal in open_:
            self.add(-literal, result)
        return result

    def both(self, first: int, second: int) -> int:
        """A literal that holds exactly when these two do."""
        return -self.any_of((-first, -second))

    def at_most_one(self, literals: Sequence[int]) -> None:
        """Pairwise for a few literals, and in groups chained by a new variable for more."""
        group = list(literals[:1])
        for index in range(1, len(literals)):
            group.append(literals[index])
            if len(group) == 3 and len(literals) - index > 3:
                any_so_far = self.variable()
                self._exclude_pairs([*group, -any_so_far])
                group = [any_so_far]
        self._exclude_pairs(group)

    def _exclude_pairs(self, literals: Sequence[int]) -> None:
        for first, second in combinations(literals, 2):
            self.add(-first, -second)

    def solve(self, assumptions: Sequence[int] = ()) -> bool:
        """Whether the clauses and `assumptions` can all hold. May raise OutOfBudgetError."""
        self._charge()
        while True:
            self.budget.require()
            # CaDiCaL cannot be interrupted and forgets its limit, so it runs in short stretches.
            affordable = self.budget.left // _WORK_PER_CONFLICT + 1
            self._solver.conf_budget(min(_CONFLICTS_PER_CALL, affordable))
            try:
                answer: bool | None = self._solver.solve_limited(assumptions=list(assumptions))
            except pysolvers.error as error:
                if "keyboard interrupt" not in str(error):
                    raise
                _take_back_ctrl_c()
                raise KeyboardInterrupt from None
            self._charge()
            if answer is not None:
                return answer

    def _charge(self) -> None:
        done = self._solver.accum_stats()
        total = (
            self.clauses * _WORK_PER_CLAUSE
            + done["conflicts"] * _WORK_PER_CONFLICT
            + done["propagations"] // _PROPAGATIONS_PER_WORK
        )
        self.budget.charge(total - self._charged)
        self._charged = total

    def prefer(self, literals: Sequence[int]) -> None:
        """Make the solver try these values first, so that its models stay near a known one."""
        self._solver.set_phases(list(literals))

    def values(self) -> list[int]:
        """After a satisfiable call: `[variable - 1]` is positive if the variable is true."""
        model: list[int] = self._solver.get_model()
        return model

    def model(self) -> set[int]:
        """After a satisfiable call: the variables that are true."""
        return {literal for literal in self._solver.get_model() if literal > 0}

    def failed_assumptions(self) -> set[int]:
        """After an unsatisfiable call: assumptions that are enough to make it so."""
        return set(self._solver.get_core() or ())


def _take_back_ctrl_c() -> None:
    """PySAT jumps out of its own signal handler, which leaves that in place and SIGINT blocked."""
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT) or signal.SIG_DFL)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
