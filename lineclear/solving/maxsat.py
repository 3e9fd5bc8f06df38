"""MaxSAT by implicit hitting sets, for a sum of a few terms that each have many values.

The SAT solver is only asked whether each term can stay within a limit. Each refusal gives a
*core*: thresholds of which at least one term must reach its own. The cheapest values that meet
all cores bound the sum from below, and are the optimum once the solver accepts them (Davies and
Bacchus, CP 2011). A core's thresholds are first raised as far as they go, so the bound moves
in jumps, where a search by soft clauses would prove each value in turn.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.maxsat_cores import Cores

Witness = TypeVar("Witness")


@dataclass(frozen=True)
class Solution(Generic[Witness]):
    values: dict[int, int]
    """Of the terms that had a limit."""
    witness: Witness


class Refusal(NamedTuple):
    terms: list[int]
    """Their limits cannot all be kept."""


class Instance(Protocol[Witness]):
    """A formula with terms, which are numbered from 0."""

    floors: list[int]
    """No term is ever below its floor."""
    ceilings: list[int]
    """Whatever the other terms are, a term can have this value."""

    def attempt(self, limits: Mapping[int, int]) -> Solution[Witness] | Refusal:
        """Keep these terms within limits below their ceilings. May raise OutOfBudgetError."""

    def reach(self, term: int, limit: int) -> int:
        """The highest limit, below the ceiling, that is as cheap to attempt as this one."""


class Minimum(NamedTuple, Generic[Witness]):
    lower: int
    """No sum is less."""
    value: int | None
    witness: Witness | None
    """Of the least sum found. The terms that it leaves out are at their ceilings."""


def minimise(
    instance: Instance[Witness], order: Sequence[int], budget: Budget, below: int
) -> Minimum[Witness]:
    """Seek the least sum under `below` until the budget is spent, taking terms up in `order`."""
    search = _Search(instance, order, budget, below)
    with suppress(OutOfBudgetError):
        search.run()
    lower = min(search.cores.lower, search.upper)
    return Minimum(lower, None if search.witness is None else search.upper, search.witness)


class _Search(Generic[Witness]):
    def __init__(
        self, instance: Instance[Witness], order: Sequence[int], budget: Budget, below: int
    ) -> None:
        self._instance, self._order, self._budget = instance, order, budget
        self.cores = Cores(instance.floors, budget)
        self.upper = below
        self.witness: Witness | None = None
        self._solutions: list[Solution[Witness]] = []
        self._taken_up = 1

    def run(self) -> None:
        while self.cores.lower < self.upper:
            values = self.cores.cheapest(self.upper)
            if values is not None:
                self._repair(values)

    def _repair(self, values: list[int]) -> None:
        """Raise the values greedily until they are accepted, for a solution and cheap cores."""
        ceilings = self._instance.ceilings
        while sum(values) < self.upper:
            terms = self._order[: self._taken_up]
            limits = {term: values[term] for term in terms if values[term] < ceilings[term]}
            answer = self._attempt(limits)
            if isinstance(answer, Refusal):
                core = self._widest_core({term: limits[term] for term in answer.terms})
                self.cores.add(core)
                if self._taken_up < len(self._order):
                    values = self.cores.cheapest(self.upper) or [self.upper]
                else:
                    term = min(core, key=lambda term: core[term] - values[term])
                    values[term] = core[term]
            elif self._taken_up < len(self._order):
                self._taken_up += 1
            else:
                return

    def _attempt(self, limits: Mapping[int, int]) -> Solution[Witness] | Refusal:
        self._budget.charge(len(self._solutions))
        for known in reversed(self._solutions):
            if all(known.values.get(term, limit + 1) <= limit for term, limit in limits.items()):
                return known
        answer = self._instance.attempt(limits)
        if isinstance(answer, Solution):
            self._solutions.append(answer)
            self._keep(answer)
        return answer

    def _keep(self, solution: Solution[Witness]) -> None:
        ceilings = enumerate(self._instance.ceilings)
        total = sum(solution.values.get(term, ceiling) for term, ceiling in ceilings)
        if total < self.upper:
            self.upper, self.witness = total, solution.witness

    def _widest_core(self, limits: dict[int, int]) -> dict[int, int]:
        """From limits that are refused, a core with few terms and high thresholds."""
        for term in sorted(limits, key=limits.__getitem__):
            if term in limits and len(limits) > 1:
                answer = self._attempt({t: limit for t, limit in limits.items() if t != term})
                if isinstance(answer, Refusal):
                    limits = {t: limits[t] for t in answer.terms}
        for term in sorted(limits, key=limits.__getitem__):
            limits[term] = self._highest_refused(limits, term)
        return {term: limit + 1 for term, limit in limits.items()}

    def _highest_refused(self, limits: dict[int, int], term: int) -> int:
        """Go down from a high limit: a solution's value is often the least that there is."""
        instance, refused = self._instance, limits[term]
        useful = self.upper - 1 - sum(instance.floors) + instance.floors[term]
        highest = min(instance.reach(term, refused + 1), useful)
        tries = 0
        while refused < highest:
            limit = (refused + highest + 1) // 2 if tries % 3 == 2 else highest
            answer = self._attempt({**limits, term: limit})
            tries += 1
            if isinstance(answer, Refusal):
                refused = limit
            else:
                highest = answer.values[term] - 1
        return refused
