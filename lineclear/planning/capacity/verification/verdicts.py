"""Whether a station can run a scenario in time."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple, NoReturn

from lineclear.inputs.phrases import listed
from lineclear.oracle.verdict import NO_TRUTH_VALUE
from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.simulation.timetable import Timetable
from lineclear.planning.capacity.station.station import Station
from lineclear.planning.capacity.verification.encoding import Dispatching
from lineclear.planning.capacity.verification.legs import Group, Legs, groups_of, legs_of
from lineclear.planning.capacity.verification.replay import replay
from lineclear.planning.capacity.verification.search import Search
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.formula import Formula
from lineclear.solving.unrolling import every_plan

BUDGET_SPENT = "the budget ran out; raise it with --budget N, or lift it with --budget none"
_WORK_TO_IMPROVE_MET = 100_000
_WORK_TO_IMPROVE_TOO_SLOW = 2_000_000


class Verdict(StrEnum):
    """Equal to its plain string, but with no truth value. The gravest comes first."""

    IMPOSSIBLE = "impossible"
    TOO_SLOW = "too_slow"
    UNKNOWN = "unknown"
    MET = "met"

    def __bool__(self) -> NoReturn:
        raise TypeError(NO_TRUTH_VALUE.replace("its status", "it with 'met'"))

    def __repr__(self) -> str:
        return repr(self.value)


class Finding(NamedTuple):
    verdict: Verdict
    reason: str
    timetable: Timetable | None = None
    """The best plan found, which the route oracle's validator has replayed."""


def verify(station: Station, scenario: Scenario, budget: Budget, hurried: bool = False) -> Finding:
    """If `hurried`, no work goes into a better plan than the verdict needs."""
    legs = legs_of(scenario, station.routes, budget)
    search = Search(scenario, legs)
    try:
        if reason := obstacle(scenario, legs):
            return Finding(Verdict.IMPOSSIBLE, reason)
        groups = groups_of(scenario, legs)
        for group in groups if len(groups) > 1 else ():
            if steps_of_a_plan(group, budget) is None:
                return Finding(Verdict.IMPOSSIBLE, no_plan(group.scenario))
        search.until_met(budget)
    except OutOfBudgetError as error:
        return _replayed(Verdict.UNKNOWN, str(error) or BUDGET_SPENT, search.best)
    if search.best is None:
        return Finding(Verdict.IMPOSSIBLE, no_plan(scenario))
    work = _WORK_TO_IMPROVE_MET if search.best.keeps_bounds else _WORK_TO_IMPROVE_TOO_SLOW
    is_best = not hurried and search.improve(budget.portion(work))
    if search.best.keeps_bounds:
        return _replayed(Verdict.MET, "a plan keeps every order and bound", search.best)
    which = "the best" if is_best else "the best that a short search found"
    return _replayed(Verdict.TOO_SLOW, f"every plan misses a bound; this is {which}", search.best)


def obstacle(scenario: Scenario, legs: Sequence[Legs]) -> str | None:
    """Why there is no plan, if that shows without a search."""
    for movement, own in zip(scenario.movements, legs, strict=True):
        if not own.first:
            places = ", then ".join(" or ".join(sorted(each.places)) for each in movement.visits)
            return f"no chain of routes takes {movement.name} to {places}"
    for timing in scenario.timings:
        if not timing.is_hold and timing.second < timing.first:
            first, second = (scenario.visit(visit).name for visit in timing[:2])
            return f"{first} must come before {second}, but their train makes them the other way"
    return None


def steps_of_a_plan(group: Group, budget: Budget) -> int | None:
    """None if the group has no plan."""
    with Formula(budget) as formula:
        system = Dispatching(formula, *group)
        for _ in every_plan(system):
            return max(taken[-1][0] for taken in system.schedule())
    return None


def _replayed(verdict: Verdict, reason: str, timetable: Timetable | None) -> Finding:
    if timetable is not None:
        replay(timetable)
    return Finding(verdict, reason, timetable)


def no_plan(scenario: Scenario) -> str:
    names = [movement.name for movement in scenario.movements]
    if len(names) == 1:
        return f"on every path, {names[0]} needs a section that its own tail still occupies"
    return f"no plan lets {listed(names)} make their visits in the order asked for"
