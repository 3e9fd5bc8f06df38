"""A simulated plan, and how it measures up to the scenario's bounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lineclear.planning.capacity.scenario import Timing, VisitIndex
from lineclear.planning.capacity.simulation.driver import Driver
from lineclear.planning.capacity.simulation.plan import Plan, Release
from lineclear.planning.capacity.station.routes import Route

KEPT = 1 + 1e-9
"""The highest ratio of time to bound at which a bound is kept."""


class Reservation(NamedTuple):
    train: int
    route_number: int
    reserved: float
    set: float
    cause: Release | VisitIndex | None
    """What it had to wait for last, if not just the train's route before."""


@dataclass(frozen=True, eq=False)
class Timetable:
    plan: Plan
    drivers: Sequence[Driver]
    reservations: Sequence[Reservation]
    """In order of time."""

    def route(self, reservation: Reservation) -> Route:
        return self.plan.courses[reservation.train].routes[reservation.route_number]

    def time(self, visit: VisitIndex) -> float:
        return self.drivers[visit.train].visit_time(visit.visit)

    def elapsed(self, timing: Timing) -> float:
        return self.time(timing.second) - self.time(timing.first)

    @cached_property
    def finish(self) -> float:
        """When the last tail leaves."""
        return max(driver.phases[-1].until for driver in self.drivers)

    @cached_property
    def ratios(self) -> list[float]:
        """For each bound: the time taken, over the time allowed."""
        return [ratio(bound, self.elapsed(bound)) for bound in self.plan.scenario.bounds]

    @property
    def keeps_bounds(self) -> bool:
        return all(each <= KEPT for each in self.ratios)

    @property
    def cost(self) -> float:
        """The worst ratio; for a scenario without bounds, the finish."""
        return max(self.ratios, default=self.finish)

    def describe(self, bound: Timing) -> str:
        first, second = (self.plan.scenario.visit(visit).name for visit in bound[:2])
        taken = self.elapsed(bound)
        excess = taken - (bound.bound or 0.0)
        digits = 1 if abs(excess) >= 0.1 else 3
        how = "within" if ratio(bound, taken) <= KEPT else f"{excess:.{digits}f} s over"
        return (
            f"{first} to {second} takes {taken:.{digits}f} s, {how} its bound of {bound.bound:g} s"
        )

    def sure_to_exceed(self, cost: float) -> float:
        """The time at which it is settled that this timetable's cost is above `cost`."""
        bounds = self.plan.scenario.bounds
        deadlines = (
            self.time(bound.first) + _allowed(bound, cost)
            for bound, each in zip(bounds, self.ratios, strict=True)
            if each > cost
        )
        return min(deadlines, default=self.finish if bounds else cost)


def ratio(timing: Timing, elapsed: float) -> float:
    """With a bound of 0, each second counts as one more."""
    return elapsed / timing.bound if timing.bound else 1 + elapsed


def _allowed(timing: Timing, cost: float) -> float:
    return cost * timing.bound if timing.bound else max(0.0, cost - 1)
