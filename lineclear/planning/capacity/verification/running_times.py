"""Ruling out the paths on which a train misses a bound of its own even when it runs alone."""

import math
from collections.abc import Iterator

from lineclear.planning.capacity.scenario import Scenario, Timing
from lineclear.planning.capacity.simulation.course import Course
from lineclear.planning.capacity.simulation.driver import run_alone
from lineclear.planning.capacity.simulation.timetable import ratio
from lineclear.planning.capacity.verification.legs import Leg, Legs
from lineclear.solving.budget import Budget

_WORK_PER_LEG = 5
_WORK_PER_ROUTE_RUN = 25

Path = tuple[Leg, ...]


class RunningTimes:
    def __init__(self, scenario: Scenario, train: int, legs: Legs) -> None:
        self._movement, self._legs = scenario.movements[train], legs
        self._bounds = [
            bound for bound in scenario.bounds if bound.first.train == bound.second.train == train
        ]
        self._least_left = [self._least_times_left(bound) for bound in self._bounds]
        self._costs: dict[Path, float] = {}

    def too_slow(self, highest: float, budget: Budget) -> Iterator[Path]:
        """Beginnings of paths whose cost is sure to be too high."""
        waiting: list[tuple[Path, list[float]]] = []
        if self._bounds:
            waiting += [((leg,), [0.0] * len(self._bounds)) for leg in self._legs.first]
        while waiting:
            path, times = waiting.pop()
            budget.charge(_WORK_PER_LEG)
            budget.require()
            leg = path[-1]
            estimates = zip(self._bounds, times, self._least_left, strict=True)
            least = max(ratio(bound, time + left[leg]) for bound, time, left in estimates)
            if least > highest or (not leg.following and self._cost_alone(path, budget) > highest):
                yield path
            else:
                pairs = zip(self._bounds, times, strict=True)
                times = [time + self._least_time(leg, bound) for bound, time in pairs]
                waiting += [((*path, ahead), times) for ahead in leg.following]

    def _cost_alone(self, path: Path, budget: Budget) -> float:
        if path not in self._costs:
            budget.charge(_WORK_PER_ROUTE_RUN * len(path))
            driver = run_alone(Course(self._movement, [leg.route for leg in path]))
            self._costs[path] = max(
                ratio(each, driver.visit_time(each.second[1]) - driver.visit_time(each.first[1]))
                for each in self._bounds
            )
        return self._costs[path]

    def _least_times_left(self, bound: Timing) -> dict[Leg, float]:
        left: dict[Leg, float] = {}
        for leg in self._legs.all:
            beyond = min((left[ahead] for ahead in leg.following), default=0.0)
            left[leg] = self._least_time(leg, bound) + beyond
        return left

    def _least_time(self, leg: Leg, bound: Timing) -> float:
        """The leg's share of the time between the bound's visits, at top speed and with waits."""
        first, second = bound.first.visit, bound.second.visit
        if leg.visits_before > second or leg.visits_before + len(leg.visits) <= first:
            return 0.0
        way = leg.visits.get(second, leg.route.length) - leg.visits.get(first, 0.0)
        waits = (self._movement.visits[n].wait or 0.0 for n in leg.visits if first <= n < second)
        return way / self._movement.vehicle.top_speed + math.fsum(waits)
