"""The fewest of the candidate signals with which every scenario has a plan, by SAT."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations, pairwise
from typing import NamedTuple

from lineclear.planning.capacity.station.layout import Signal
from lineclear.planning.capacity.station.network import Heading
from lineclear.planning.capacity.synthesis.stretches import too_close
from lineclear.planning.capacity.verification.encoding import Dispatching
from lineclear.planning.capacity.verification.legs import Group
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.cardinality import Tally
from lineclear.solving.formula import TRUE, Formula
from lineclear.solving.unrolling import all_hold, every_plan, extend

_MOST_SETS = 8
_WORK_FOR_MORE_SETS = 500_000


class Fewest(NamedTuple):
    sets: list[tuple[Signal, ...]]
    """All of one size; none if the only sets that serve have signals too close to each other."""
    is_proved: bool
    """Whether no smaller set serves."""


def fewest_signals(
    candidates: Sequence[Signal], groups: Sequence[tuple[Group, int]], budget: Budget
) -> Fewest:
    """Find a set, then smaller ones until none is left. Raises OutOfBudgetError without any.

    Each group comes with the number of steps to begin with. More are added as they are needed.
    """
    with Formula(budget) as formula:
        system = _AllScenarios(formula, candidates, groups)
        if (least := system.next_set()) is None:
            return Fewest([], False)
        tally = Tally(formula, list(system.in_use.values()), len(least))
        try:
            while least:
                system.limit = tally.at_most(len(least) - 1)
                if (smaller := system.next_set()) is None:
                    break
                least = smaller
        except OutOfBudgetError:
            return Fewest([least], False)
        system.limit, sets = tally.at_most(len(least)), [least]
        formula.budget = budget.portion(_WORK_FOR_MORE_SETS)
        with suppress(OutOfBudgetError):
            while least and len(sets) < _MOST_SETS:
                system.exclude_stretches_of(sets[-1])
                if (another := system.next_set()) is None:
                    break
                sets.append(another)
        return Fewest(sets, True)


class _AllScenarios:
    """All scenarios in one formula, each with its own steps. They share the signals' literals."""

    def __init__(
        self,
        formula: Formula,
        candidates: Sequence[Signal],
        groups: Sequence[tuple[Group, int]],
    ) -> None:
        self.formula = formula
        self.limit = TRUE
        met = {leg.route.signal for (_, trains), _ in groups for legs in trains for leg in legs.all}
        self.in_use = {signal: formula.variable() for signal in candidates if signal in met}
        self._signals = {signal.id: signal for signal in self.in_use}
        self._systems = [
            Dispatching(formula, scenario, legs, lambda name: self.in_use[self._signals[name]])
            for (scenario, legs), _ in groups
        ]
        for system, (_, steps) in zip(self._systems, groups, strict=True):
            for _ in range(steps):
                extend(system)
        self._growing = self._systems
        self._on_stretch: dict[Heading, int] = defaultdict(formula.variable)
        for signal, in_use in self.in_use.items():
            formula.add(-in_use, self._on_stretch[signal.heading])
        for first, second in combinations(self.in_use, 2):
            if too_close(first, second):
                formula.add(-self.in_use[first], -self.in_use[second])

    def next_set(self) -> tuple[Signal, ...] | None:
        """The signals at which trains wait in some plans that keep within `limit`."""
        for _ in every_plan(self):
            waited_at = {
                leg.route.signal
                for system in self._systems
                for taken in system.schedule()
                for (before, _), (step, leg) in pairwise(taken)
                if step > before
            }
            return tuple(signal for signal in self.in_use if signal in waited_at)
        return None

    def exclude_stretches_of(self, signals: Sequence[Signal]) -> None:
        """Sets on the same stretches come to the same once their signals are moved."""
        self.formula.add(*(-self._on_stretch[signal.heading] for signal in signals))

    def add_step(self) -> None:
        """Only for the scenarios that the last model left unfinished."""
        self._growing = [each for each in self._systems if not all_hold(self.formula, each.goal())]
        for system in self._growing:
            system.add_step()

    def global_progress(self) -> None:
        for system in self._growing:
            system.global_progress()

    def maximal_progress(self) -> None:
        for system in self._growing:
            system.maximal_progress()

    def assumptions(self) -> list[int]:
        return [self.limit]

    def goal(self) -> list[int]:
        return [literal for system in self._systems for literal in system.goal()]

    def step_bound(self) -> None:
        return None
