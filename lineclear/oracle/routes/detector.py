"""Decide whether a route-based instance is bound for deadlock."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple, NoReturn

from lineclear.inputs.errors import InputError, brief
from lineclear.oracle.routes.journeys import Journey
from lineclear.oracle.routes.model import Allocation, Instance
from lineclear.oracle.routes.search import peel, search
from lineclear.oracle.routes.unrolling import RouteUnrolling
from lineclear.oracle.routes.validator import check_route_plan
from lineclear.oracle.verdict import NO_TRUTH_VALUE, Status
from lineclear.solving.budget import DEFAULT_BUDGET, Budget, OutOfBudgetError
from lineclear.solving.formula import Formula
from lineclear.solving.unrolling import ALGORITHMS, unroll

_RAISE_THE_BUDGET = (
    "the budget ran out; raise it with --budget N or check_instance(..., budget=N), "
    "or lift it with --budget none or budget=None"
)
_FIRST_TURN_PER_ROUTE = 1000
_TURN_GROWTH = 3


@dataclass(frozen=True, slots=True)
class RouteVerdict:
    """Whether a route-based instance is bound for deadlock, with the evidence."""

    status: Status
    algorithm: int
    steps: int
    """How many transitions were added to the initial state, not counting those for the core."""
    decided_by: str | None = None
    """One of "sat", the fallbacks "pair" and "search", and "start"; None when unknown."""
    plan: tuple[Allocation, ...] | None = None
    """When live: a plan that the validator has replayed."""
    core: tuple[str, ...] | None = None
    """When dead: the names of trains that are dead even with all others lifted off."""
    core_is_minimal: bool | None = None
    """When dead: whether it is proven that no train can be dropped from the core."""
    warnings: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    """Features of the source file that the verdict takes no account of."""
    work: int = 0
    """How much of the budget was spent."""

    def __bool__(self) -> NoReturn:
        raise TypeError(NO_TRUTH_VALUE)

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status.value,
            "plan": None if self.plan is None else [entry._asdict() for entry in self.plan],
            "core": None if self.core is None else list(self.core),
            "core_is_minimal": self.core_is_minimal,
            "decided_by": self.decided_by,
            "algorithm": self.algorithm,
            "steps": self.steps,
            "warnings": list(self.warnings),
            "ignored": list(self.ignored),
            "work": self.work,
            "hint": _RAISE_THE_BUDGET if self.status is Status.UNKNOWN else None,
        }


def check_instance(
    instance: Instance, algorithm: int = 3, budget: int | None = DEFAULT_BUDGET
) -> RouteVerdict:
    """Decide `instance` by Algorithm 1, 2 or 3 of Luteberget, "Improving Online Railway Deadlock
    Detection using a Partial Order Reduction" (FMAS 2021).

    Live comes with a validated plan, and dead with a core. The verdict is unknown only if
    `budget`, in units of about a microsecond, runs out; None is no limit.
    """
    if algorithm not in ALGORITHMS:
        raise InputError(f"algorithm must be 1, 2 or 3, not {brief(algorithm)}")
    allowance = Budget(budget)
    journeys = [Journey(instance, train) for train in instance.trains]
    answer = _decide(journeys, algorithm, allowance)
    verdict = RouteVerdict(
        answer.status,
        algorithm,
        answer.steps,
        answer.decided_by,
        warnings=(*instance.warnings, *_warnings(instance, journeys)),
        ignored=tuple(instance.ignored),
    )
    if answer.status is Status.LIVE:
        check_route_plan(instance, answer.plan)
        verdict = replace(verdict, plan=tuple(answer.plan))
    elif answer.status is Status.DEAD:
        core, is_minimal = _minimise(journeys, allowance)
        verdict = replace(verdict, core=core, core_is_minimal=is_minimal)
    return replace(verdict, work=allowance.spent)


class _Answer(NamedTuple):
    status: Status
    steps: int
    decided_by: str | None = None
    plan: Sequence[Allocation] = ()


def _decide(journeys: Sequence[Journey], algorithm: int, budget: Budget) -> _Answer:
    """The paper's algorithm, with two fallbacks for when it does not end within its turn.

    On track with loops it may never end, so its turns start short and grow. Elsewhere it has most
    of the budget at once.
    """
    if all(journey.starts_finished for journey in journeys):
        return _Answer(Status.LIVE, 0, "start")
    has_loops = any(journey.loop_links for journey in journeys)
    routes = sum(len(journey.routes) for journey in journeys)
    turn = _FIRST_TURN_PER_ROUTE * routes if has_loops else budget.left * 4 // 5
    steps = 0
    while budget.left:
        answer = _unroll(journeys, algorithm, budget.portion(turn))
        if answer.status is not Status.UNKNOWN:
            return answer
        steps = max(steps, answer.steps)
        if _dead_pair(journeys, budget.portion(min(turn, budget.left // 2))):
            return _Answer(Status.DEAD, steps, "pair")
        with suppress(OutOfBudgetError):
            plan = search(journeys, budget.portion(turn))
            status = Status.DEAD if plan is None else Status.LIVE
            return _Answer(status, steps, "search", plan or ())
        turn = turn * _TURN_GROWTH + 1
    return _Answer(Status.UNKNOWN, steps)


def _unroll(journeys: Sequence[Journey], algorithm: int, budget: Budget) -> _Answer:
    with Formula(budget) as formula:
        system = None
        try:
            system = RouteUnrolling(formula, journeys)
            live, steps = unroll(system, algorithm)
        except OutOfBudgetError:
            return _Answer(Status.UNKNOWN, 0 if system is None else system.steps)
        if live:
            return _Answer(Status.LIVE, steps, "sat", system.plan())
        return _Answer(Status.DEAD, steps, "sat")


def _dead_pair(journeys: Sequence[Journey], budget: Budget) -> list[Journey]:
    """Two of three or more trains that are dead by themselves; empty if none are found."""
    with suppress(OutOfBudgetError):
        for pair in combinations(journeys, 2) if len(journeys) > 2 else ():
            if _decide(peel(pair, budget), 3, budget).status is Status.DEAD:
                return list(pair)
    return []


def _minimise(dead: Sequence[Journey], budget: Budget) -> tuple[tuple[str, ...], bool]:
    """Drop each train in turn, and leave it out if the rest are still dead.

    Most cores are pairs, which are far cheaper to decide than all trains but one.
    """
    core, is_minimal = list(dead), True
    try:
        core = peel(core, budget)
        core = _dead_pair(core, budget.portion(budget.left // 2)) or core
        for spare in dead:
            if spare in core:
                rest = peel([journey for journey in core if journey is not spare], budget)
                status = _decide(rest, 3, budget).status
                is_minimal &= status is not Status.UNKNOWN
                if status is Status.DEAD:
                    core = rest
    except OutOfBudgetError:
        is_minimal = False
    return tuple(journey.name for journey in core), is_minimal


def _warnings(instance: Instance, journeys: Sequence[Journey]) -> Iterator[str]:
    for journey in journeys:
        if not journey.can_finish:
            yield f"train {journey.name} has no path to a final route"
    leaders = {journey.name: set(journey.queue_ahead) for journey in journeys}
    for first, second in combinations(journeys, 2):
        if first.name in leaders[second.name] or second.name in leaders[first.name]:
            continue
        overlaps = [
            f"{mine} and {its}"
            for mine in first.initial
            for its in second.initial
            if its in instance.in_conflict_with[mine]
        ]
        if overlaps:
            yield (
                f"trains {first.name} and {second.name} overlap at the start, on the conflicting "
                f"routes {', '.join(overlaps)}; the verdict lets both stand and move on"
            )
