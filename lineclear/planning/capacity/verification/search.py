"""The search through a scenario's plans: SAT proposes them, and the simulator times them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.simulation.course import Course
from lineclear.planning.capacity.simulation.dispatcher import simulate
from lineclear.planning.capacity.simulation.plan import Plan
from lineclear.planning.capacity.simulation.timetable import KEPT, Timetable
from lineclear.planning.capacity.verification.encoding import Dispatching, Schedule
from lineclear.planning.capacity.verification.headways import headways
from lineclear.planning.capacity.verification.legs import Legs
from lineclear.planning.capacity.verification.replay import PlanBugError
from lineclear.planning.capacity.verification.running_times import Path, RunningTimes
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
    """

    def __init__(
        self, scenario: Scenario, legs: Sequence[Legs], best: Timetable | None = None
    ) -> None:
        self._scenario, self._legs, self.best = scenario, legs, best
        self._running_times = [RunningTimes(scenario, *each) for each in enumerate(legs)]

    def until_any(self, budget: Budget) -> None:
        """Stop at the first plan, or prove that there is none. May raise OutOfBudgetError."""
        with Formula(budget) as formula:
            next(self._timetables(formula, lambda _: math.inf), None)

    def until_met(self, budget: Budget) -> None:
        """Stop at a plan that keeps all bounds, or prove that none does. As `until_any`."""
        with Formula(budget) as formula:
            any(each.keeps_bounds for each in self._timetables(formula, lambda _: KEPT))

    def improve(self, budget: Budget) -> bool:
        """Look for better plans while the budget lasts. True if it is proved that none is left."""
        with Formula(budget) as formula, suppress(OutOfBudgetError):
            for _ in self._timetables(formula, lambda best: best.cost - _SMALLEST_GAIN):
                budget.require()
            return True
        return False

    def _timetables(
        self, formula: Formula, highest_cost: Callable[[Timetable], float]
    ) -> Iterator[Timetable]:
        """Some plans, among them each that costs no more than `highest_cost` of the best."""
        system = Dispatching(formula, self._scenario, self._legs)
        pairs = headways(self._scenario, self._legs)
        paths: set[tuple[int, Path]] = set()

        def prune(cost: float) -> None:
            while pairs and pairs[-1].least_cost > cost:
                system.exclude_together(pairs.pop().legs)
            for train, times in enumerate(self._running_times):
                for path in times.too_slow(cost, formula.budget):
                    if (train, path) not in paths:
                        paths.add((train, path))
                        system.exclude_path(train, path)

        if (cost := math.inf if self.best is None else highest_cost(self.best)) < math.inf:
            prune(cost)
        for _ in every_plan(system):
            formula.budget.charge(formula.clauses // _CLAUSES_PER_WORK)
            schedule = system.schedule()
            timetable = self._time(schedule, formula.budget)
            if self.best is None or timetable.cost < self.best.cost:
                self.best = timetable
            yield timetable
            if highest_cost(self.best) < cost:
                prune(cost := highest_cost(self.best))
            settled = timetable.sure_to_exceed(cost)
            system.exclude_beginning(schedule, _steps_until(settled, schedule, timetable))

    def _time(self, schedule: Schedule, budget: Budget) -> Timetable:
        courses = [
            Course(movement, [leg.route for _, leg in taken])
            for movement, taken in zip(self._scenario.movements, schedule, strict=True)
        ]
        plan = Plan(self._scenario, courses, lambda train, index, _: schedule[train][index][0])
        timetable = simulate(plan, budget)
        if timetable is None:
            raise PlanBugError("a plan stalls in the simulator")
        return timetable


def _steps_until(time: float, schedule: Schedule, timetable: Timetable) -> int:
    """A number of steps such that all plans that share them run alike until `time`.

    By maximal progress, each route of a step waits for one of the step before. So once all routes
    of a step are reserved after `time`, so are those of every later step, whatever they are.
    """
    early = (each for each in timetable.reservations if each.reserved <= time)
    last_early = max(schedule[each.train][each.route_number][0] for each in early)
    return min(last_early + 1, max(taken[-1][0] for taken in schedule))
