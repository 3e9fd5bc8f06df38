"""Why a schedule cannot be kept."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from pysat.examples.hitman import Hitman

from lineclear.inputs.phrases import counted, listed
from lineclear.planning.timing.encoding import Encoding
from lineclear.planning.timing.problem import Constraint, TimingProblem
from lineclear.planning.timing.simplification import Geometry
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.linear import Inequality

_Subset = frozenset[int]
_WORK_PER_MEMBER = 30


class Conflict(NamedTuple):
    """Why no parameter values work."""

    cause: str
    """One sentence."""
    constraints: tuple[Constraint, ...] = ()
    """They cannot all hold, even without the others. None if no constraint is to blame."""
    smallest: bool = True
    """False if the budget ran out before it was shown that no fewer conflict."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "cause": self.cause,
            "constraints": [constraint.text for constraint in self.constraints],
            "lines": [str(constraint.line) for constraint in self.constraints],
            "smallest": self.smallest,
        }


def conflict_in(problem: TimingProblem, domain: dict[Inequality, str], budget: Budget) -> Conflict:
    """Explain a problem that is known to have no run."""
    rows, constraints = tuple(domain), problem.constraints

    def can_run(trains: set[str], kept: Sequence[Constraint] = ()) -> bool:
        return Encoding(problem.only(trains, kept), rows, budget).is_satisfiable()

    def can_hold(subset: _Subset) -> bool:
        """A train that no constraint names can run when all others are gone, so it is left out."""
        kept = [constraints[index] for index in sorted(subset)]
        return can_run({train for constraint in kept for train, _ in constraint.visits}, kept)

    try:
        geometry = Geometry(budget)
        if geometry.is_empty(rows):
            found, smallest = smallest_conflict(
                len(rows), lambda some: not geometry.is_empty(rows[n] for n in sorted(some)), budget
            )
            demands = listed(domain[rows[index]] for index in found)
            return Conflict(f"No values are allowed: {demands}.", (), smallest)
        for train in problem.trains:
            if not can_run({train}):
                return Conflict(_no_path(problem, train))
    except OutOfBudgetError:
        return Conflict("The budget ran out before the cause was found.", constraints, False)
    found, smallest = smallest_conflict(len(constraints), can_hold, budget)
    cause = f"These {counted(len(found), 'constraint')} cannot all hold"
    if len(found) == 1:
        cause = "This constraint cannot hold"
    cause += "." if smallest else "; the budget ran out, and fewer may conflict."
    return Conflict(cause, tuple(constraints[index] for index in found), smallest)


def _no_path(problem: TimingProblem, train: str) -> str:
    connection = problem.trains[train].connection
    why = "it cannot turn back at a node, or visit one twice"
    if inner := [node for node in connection[1:-1] if problem.nodes[node].is_boundary]:
        why = f"it would end at the boundary {inner[0]}"
    return f"Train {train} has no path for its connection {', '.join(connection)}: {why}."


def smallest_conflict(
    size: int, can_hold: Callable[[_Subset], bool], budget: Budget
) -> tuple[list[int], bool]:
    """The fewest of `range(size)` that cannot hold together, and whether that was shown in time.

    A conflict has a member outside every set that can hold. So the smallest set that meets the
    complements of those found so far is a lower bound, and the answer once it conflicts.
    """
    search = _Search(size, can_hold)
    with suppress(OutOfBudgetError), Hitman() as hitting:
        search.shrink(list(range(size)))
        members = 0
        while len(guess := frozenset(hitting.get())) < len(search.best) and search.holds(guess):
            rest = search.everything - search.grown(guess, sorted(search.everything - guess))
            hitting.hit(sorted(rest))
            members += len(rest)
            budget.charge(_WORK_PER_MEMBER * members)
            budget.require()
        return sorted(search.best), True
    return sorted(search.best), False


class _Search:
    """Remembers every answer, as a subset of what holds holds too."""

    def __init__(self, size: int, can_hold: Callable[[_Subset], bool]) -> None:
        self.best = self.everything = frozenset(range(size))
        self._can_hold = can_hold
        self._holding: list[_Subset] = [frozenset()]
        self._failing = [self.everything]

    def holds(self, subset: _Subset) -> bool:
        if any(subset <= known for known in self._holding):
            return True
        if any(subset >= known for known in self._failing):
            return False
        answer = self._can_hold(subset)
        (self._holding if answer else self._failing).append(subset)
        if not answer:
            self.best = min(self.best, subset, key=len)
        return answer

    def shrink(self, members: list[int]) -> None:
        """Drop from `best` whichever of `members` it can do without, many at a time if possible."""
        if self.holds(self.best - {*members}) and len(members) > 1:
            self.shrink(members[: len(members) // 2])
            self.shrink(members[len(members) // 2 :])

    def grown(self, subset: _Subset, others: list[int]) -> _Subset:
        """`subset` with as many of `others` as it can take and still hold."""
        if self.holds(subset | {*others}):
            return subset | {*others}
        if len(others) == 1:
            return subset
        half = len(others) // 2
        return self.grown(self.grown(subset, others[:half]), others[half:])
