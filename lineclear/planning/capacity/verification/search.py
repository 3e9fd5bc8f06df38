"""The search through a scenario's plans: SAT proposes them, and the simulator times them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.simulation.course import Course
from lineclear.planning.capacity.simulation.dispatcher import simulate
from lineclear.planning.capacity.simulation.plan import Plan
from lineclear.planning.capacity.simulation.timetable import KEPT, Timetable
from lineclear.planning.capacity.verification.encoding import Dispatching, Schedule
from lineclear.planning.capacity.verification.legs import Legs
from lineclear.planning.capacity.verification.replay import PlanBugError
from lineclear.planning.capacity.verification.running_times import RunningTimes
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.formula import Formula
from lineclear.solving.unrolling import every_plan

_SMALLEST_GAIN = 1e-9
_CLAUSES_PER_WORK = 50
"""Reading a model takes time in proportion to the formula."""


class Search:
    """Branch and bound on `Timetable.cost`. Every train must have a path.

    Attributes:
        best: The best plan so far.
        timed: How many plans were timed.
        is_exact: Whether no plan was ruled out that could be better than the best.
    """

    def __init__(self, scenario: Scenario, legs: Sequence[Legs], budget: Budget) -> None:
        self._scenario, self._legs, self._budget = scenario, legs, budget
        self.best: Timetable | None = None
        self.timed = 0
        self.is_exact = True
        self._patience = 0

    def run(self, patience: int, polish: int, any_will_do: bool = False) -> None:
        """Find a plan that keeps all bounds, or see them all. May raise OutOfBudgetError.

        Args:
            patience: After so much work it looks only for a plan that keeps the bounds, and no
                longer for any better one. That rules out far more.
            polish: The work that may go into better plans once one will do.
            any_will_do: Whether that is so also of a plan that misses a bound.
        """
        self._patience = self._budget.spent + patience
        with Formula(self._budget) as formula:
            timetables = self._timetables(formula)
            if any(each.keeps_bounds or any_will_do for each in timetables) and polish:
                formula.budget = self._budget.portion(polish)
                with suppress(OutOfBudgetError):
                    for _ in timetables:
                        formula.budget.require()

    def _timetables(self, formula: Formula) -> Iterator[Timetable]:
        system = Dispatching(formula, self._scenario, self._legs)
        running_times = [RunningTimes(self._scenario, *each) for each in enumerate(self._legs)]
        pruned_at = math.inf
        for _ in every_plan(system):
            formula.budget.charge(formula.clauses // _CLAUSES_PER_WORK)
            schedule = system.schedule()
            yield (timetable := self._time(schedule, formula.budget))
            settled = timetable.sure_to_exceed(self._highest_cost())
            system.exclude_beginning(schedule, _steps_until(settled, schedule, timetable))
            if self._highest_cost() < pruned_at:
                pruned_at = self._highest_cost()
                for train, times in enumerate(running_times):
                    for path in times.too_slow(self._highest_cost, formula.budget):
                        system.exclude_path(train, path)

    def _time(self, schedule: Schedule, budget: Budget) -> Timetable:
        courses = [
            Course(movement, [leg.route for _, leg in taken])
            for movement, taken in zip(self._scenario.movements, schedule, strict=True)
        ]
        plan = Plan(self._scenario, courses, lambda train, index, _: schedule[train][index][0])
        timetable = simulate(plan, budget)
        if timetable is None:
            raise PlanBugError("a plan stalls in the simulator")
        self.timed += 1
        if self.best is None or timetable.cost < self.best.cost:
            self.best = timetable
        return timetable

    def _highest_cost(self) -> float:
        """Plans that cost more are of no interest."""
        best = self.best
        assert best is not None
        if best.keeps_bounds:
            return best.cost - _SMALLEST_GAIN
        if self._budget.spent > self._patience:
            self.is_exact = False
            return KEPT
        return max(best.cost - _SMALLEST_GAIN, KEPT)


def _steps_until(time: float, schedule: Schedule, timetable: Timetable) -> int:
    """A number of steps such that all plans that share them run alike until `time`.

    By maximal progress, each route of a step waits for one of the step before. So once all routes
    of a step are reserved after `time`, so are those of every later step, whatever they are.
    """
    early = (each for each in timetable.reservations if each.reserved <= time)
    last_early = max(schedule[each.train][each.route_number][0] for each in early)
    return min(last_early + 1, max(taken[-1][0] for taken in schedule))
