"""Whether a station can run a scenario in time."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple, NoReturn

from lineclear.inputs.phrases import counted, listed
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
_PATIENCE = 3_000_000
_POLISH = 150_000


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
    search = Search(scenario, legs, budget)
    try:
        groups = groups_of(scenario, legs)
        reason = obstacle(scenario, legs, groups if len(groups) > 1 else (), budget)
        if reason:
            return Finding(Verdict.IMPOSSIBLE, reason)
        search.run(*((0, 0) if hurried else (min(_PATIENCE, budget.left // 4), _POLISH)))
        is_complete = True
    except OutOfBudgetError:
        is_complete = False
    best = search.best
    if best is not None:
        replay(best)
        if best.keeps_bounds:
            return Finding(Verdict.MET, "a plan keeps every order and bound", best)
    if not is_complete:
        return Finding(Verdict.UNKNOWN, BUDGET_SPENT, best)
    if best is None:
        return Finding(Verdict.IMPOSSIBLE, _no_plan(scenario))
    which = "the best" if search.is_exact else f"the best of {counted(search.timed, 'plan')} timed"
    return Finding(Verdict.TOO_SLOW, f"every plan misses a bound; this is {which}", best)


def obstacle(
    scenario: Scenario, legs: Sequence[Legs], groups: Sequence[Group], budget: Budget
) -> str | None:
    """Why there is no plan, if one train or one of `groups` shows it."""
    for movement, own in zip(scenario.movements, legs, strict=True):
        if not own.first:
            places = ", then ".join(" or ".join(sorted(each.places)) for each in movement.visits)
            return f"no chain of routes takes {movement.name} to {places}"
    for timing in scenario.timings:
        if not timing.is_hold and timing.second < timing.first:
            first, second = (scenario.visit(visit).name for visit in timing[:2])
            return f"{first} must come before {second}, but their train makes them the other way"
    for group in groups:
        with Formula(budget) as formula:
            system = Dispatching(formula, *group)
            if not any(True for _ in every_plan(system)):
                return _no_plan(group.scenario)
    return None


def _no_plan(scenario: Scenario) -> str:
    names = [movement.name for movement in scenario.movements]
    if len(names) == 1:
        return f"on every path, {names[0]} needs a section that its own tail still occupies"
    return f"no plan lets {listed(names)} make their visits in the order asked for"
