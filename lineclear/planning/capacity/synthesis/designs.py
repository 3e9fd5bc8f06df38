"""A layout with a plan for each scenario, and what it costs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.simulation.course import Course
from lineclear.planning.capacity.simulation.dispatcher import simulate
from lineclear.planning.capacity.simulation.plan import Plan
from lineclear.planning.capacity.simulation.timetable import Timetable
from lineclear.planning.capacity.station.derived_routes import DerivedRoutes
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.network import Heading
from lineclear.planning.capacity.station.routes import Route, TooManyRoutesError, Use
from lineclear.planning.capacity.station.station import Station
from lineclear.planning.capacity.verification.legs import legs_of
from lineclear.planning.capacity.verification.search import Search
from lineclear.planning.capacity.verification.verdicts import Verdict, verify
from lineclear.solving.budget import Budget, OutOfBudgetError

_WORK_PER_OBJECT = 5
_WORK_PER_SPAN = 25
_WORK_TO_PLAN = 100_000
_WORK_TO_VERIFY = 1_000_000
_WEIGHT_OF_OTHER_BOUNDS = 0.25


@dataclass(frozen=True, eq=False)
class Design:
    layout: Layout
    timetables: Sequence[Timetable | None]
    """For each scenario, the best plan known."""

    @cached_property
    def plans(self) -> list[Timetable]:
        return [each for each in self.timetables if each is not None]

    @property
    def is_complete(self) -> bool:
        return len(self.plans) == len(self.timetables)

    @property
    def is_met(self) -> bool:
        return self.is_complete and all(each.keeps_bounds for each in self.plans)

    @cached_property
    def cost(self) -> float:
        """The worst ratio of time to bound; if there is no bound at all, the mean finish."""
        if not self.is_complete:
            return math.inf
        return max(self._ratios) if self._ratios else fmean(each.finish for each in self.plans)

    @cached_property
    def score(self) -> float:
        """The cost, with a share for each missed bound, so that mending any of them is a gain."""
        misses = [max(0.0, ratio - 1) for ratio in self._ratios]
        return self.cost + _WEIGHT_OF_OTHER_BOUNDS * fmean(misses or [0.0])

    @cached_property
    def _ratios(self) -> list[float]:
        return [ratio for timetable in self.plans for ratio in timetable.ratios]


class Assessor:
    """Makes designs out of layouts. Each method may raise OutOfBudgetError."""

    def __init__(self, station: Station, scenarios: Sequence[Scenario], budget: Budget) -> None:
        self.station, self.scenarios, self.budget = station, scenarios, budget
        self.network = station.network
        has_bounds = any(scenario.bounds for scenario in scenarios)
        self._counts = [bool(scenario.bounds) == has_bounds for scenario in scenarios]
        """Whether a scenario adds to the cost. The others only need some plan."""

    def retimed(self, known: Design, layout: Layout) -> Design:
        """The plans of `known`, on the same paths and in the same order, under another layout."""
        routes = self._routes(layout)
        return Design(layout, [self._carried_over(each, routes) for each in known.timetables])

    def scored(self, known: Design, layout: Layout, to_beat: float) -> tuple[float, Design | None]:
        """The score of the `retimed` design, and that design only if it is the better.

        The scenarios that add nothing to the cost are timed only then.
        """
        routes = self._routes(layout)
        pairs = list(zip(known.timetables, self._counts, strict=True))
        counted = [self._carried_over(each, routes) for each, counts in pairs if counts]
        if (score := Design(layout, counted).score) >= to_beat:
            return score, None
        timed = [counted.pop(0) if c else self._carried_over(each, routes) for each, c in pairs]
        design = Design(layout, timed)
        return design.score, design if design.is_complete else None

    def planned(self, layout: Layout, known: Design | None = None) -> Design:
        """With the best plans that a short search finds, or those of `known` if they are better."""
        routes, timetables = self._routes(layout), []
        for number in range(len(self.scenarios)):
            best = self._carried_over(known.timetables[number], routes) if known else None
            if best is None or self._counts[number]:
                best = self._searched(number, routes, best)
            timetables.append(best)
        return Design(layout, timetables)

    def if_met(self, layout: Layout, known: Design) -> Design | None:
        """A design that meets every scenario, if the plans of `known` or a search give one."""
        timetables = list(self.retimed(known, layout).timetables)
        station = self.station.with_layout(layout)
        for number, timetable in enumerate(timetables):
            if timetable is None or not timetable.keeps_bounds:
                budget = self.budget.portion(_WORK_TO_VERIFY)
                try:
                    finding = verify(station, self.scenarios[number], budget, hurried=True)
                except TooManyRoutesError:
                    return None
                if finding.verdict != Verdict.MET:
                    return None
                timetables[number] = finding.timetable
        return Design(layout, timetables)

    def headings_in_use(self, layout: Layout) -> list[Heading]:
        """Where trains could run."""
        routes = self._routes(layout)
        trains = [legs for each in self.scenarios for legs in legs_of(each, routes, self.budget)]
        spans = (span for legs in trains for leg in legs.all for span in leg.route.spans)
        return sorted({span.heading for span in spans})

    def _routes(self, layout: Layout) -> DerivedRoutes:
        objects = len(layout.signals) + len(layout.detectors) + len(self.network.junctions)
        self.budget.charge(_WORK_PER_OBJECT * objects)
        self.budget.require()
        return DerivedRoutes(self.network, layout)

    def _searched(
        self, number: int, routes: DerivedRoutes, known: Timetable | None
    ) -> Timetable | None:
        try:
            legs = legs_of(self.scenarios[number], routes, self.budget)
        except TooManyRoutesError:
            return known
        if not all(each.first for each in legs):
            return known
        search = Search(self.scenarios[number], legs, known)
        if search.best is None:
            search.until_any(self.budget)
        if search.best is not None and self._counts[number]:
            is_best = search.improve(self.budget.portion(_WORK_TO_PLAN))
            if not is_best and not search.best.keeps_bounds:
                with suppress(OutOfBudgetError):
                    search.until_met(self.budget.portion(_WORK_TO_PLAN))
        return search.best

    def _carried_over(self, known: Timetable | None, routes: DerivedRoutes) -> Timetable | None:
        if known is None:
            return None
        courses = []
        chains: dict[tuple[Route, ...], list[Route] | None] = {}
        for old in known.plan.courses:
            if (path := tuple(old.routes)) not in chains:
                self.budget.charge(_WORK_PER_SPAN * sum(len(route.spans) for route in path))
                chains[path] = routes.routes_over(path)
            if (chain := chains[path]) is None:
                return None
            courses.append(Course(old.movement, chain))
            if not courses[-1].makes_its_visits:
                return None

        def passed_before(train: int, index: int, use: Use) -> float:
            return known.drivers[train].time_at(courses[train].starts[index] + use.crux)

        return simulate(Plan(known.plan.scenario, courses, passed_before), self.budget)
