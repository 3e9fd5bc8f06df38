"""Search over train positions, one allocation at a time.

Peeling makes cores cheap to minimise. The exhaustive search is the last resort. Track with loops
needs one, since a train that circles for ever keeps the progress constraints satisfiable.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from lineclear.oracle.routes.journeys import Journey
from lineclear.oracle.routes.model import Allocation, Length
from lineclear.solving.budget import Budget

_WORK_PER_MOVE = 8
_WORK_PER_TRAIN = 5
_Node = TypeVar("_Node", bound=Hashable)


class _Position(NamedTuple):
    journey: Journey
    held: tuple[str, ...]
    """From tail to head; empty once it has left the model."""
    finished: bool


_State = tuple[_Position, ...]
"""The trains that are still in play."""


def peel(journeys: Sequence[Journey], budget: Budget) -> list[Journey]:
    """The trains that remain when all have gone that can finish and leave while the rest stand."""
    _, remaining = _peel(_start(journeys), budget)
    return [position.journey for position in remaining]


def search(journeys: Sequence[Journey], budget: Budget) -> list[Allocation] | None:
    """A plan, or None if there is none. May raise OutOfBudgetError."""

    def following(state: _State) -> Iterator[tuple[list[Allocation], _State]]:
        for index, position in enumerate(state):
            barred = _barred(position, state, budget)
            for allocation, moved in _advances(position, state, barred, budget):
                gone, rest = _peel((*state[:index], moved, *state[index + 1 :]), budget)
                yield allocation + gone, rest

    opening, start = _peel(_start(journeys), budget)
    plan = _depth_first(start, following, lambda state: all(train.finished for train in state))
    return None if plan is None else opening + plan


def _start(journeys: Sequence[Journey]) -> _State:
    return tuple(
        _Position(journey, _after_release(journey, journey.initial), journey.starts_finished)
        for journey in journeys
    )


def _peel(state: _State, budget: Budget) -> tuple[list[Allocation], _State]:
    """Taking a train off never harms the others, so a free way out can be used at once."""
    plan = []
    while True:
        remaining = state
        for position in state:
            way_out = _way_out(position, remaining, budget)
            if way_out is not None:
                plan += way_out
                remaining = tuple(other for other in remaining if other is not position)
        if len(remaining) == len(state):
            return plan, state
        state = remaining


def _way_out(position: _Position, state: _State, budget: Budget) -> list[Allocation] | None:
    barred = _barred(position, state, budget)
    return _depth_first(
        position,
        lambda here: _advances(here, state, barred, budget),
        lambda here: here.finished and not here.held,
    )


def _barred(position: _Position, state: _State, budget: Budget) -> set[str]:
    """The routes that the other trains close to this one."""
    budget.charge(_WORK_PER_TRAIN * len(state))
    budget.require()
    barred: set[str] = set()
    for other, held, _ in state:
        if other is position.journey:
            continue
        beyond: Length = 0
        for route in reversed(held):
            barred.update(other.instance.in_conflict_with[route])
            if beyond < other.overhang.get(route, 0):
                barred.update(other.instance.route[route].fouls)
            beyond += other.route_length[route]
    return barred


def _advances(
    position: _Position, state: _State, barred: set[str], budget: Budget
) -> Iterator[tuple[list[Allocation], _Position]]:
    """Each elementary route that the train can take now, and where that leaves it."""
    journey, held, finished = position
    instance = journey.instance
    if not held or _is_queued(position, state):
        return
    for ahead in journey.onward[held[-1]]:
        budget.charge(_WORK_PER_MOVE + len(held))
        budget.require()
        parts = instance.parts_with(ahead)
        own = parts
        if instance.self_conflicts:
            own = [route for part in parts for route in instance.in_conflict_with[part]]
        if barred.isdisjoint(parts) and not any(route in held for route in own):
            moved = _Position(
                journey,
                _after_release(journey, (*held, *parts)),
                finished or not journey.final.isdisjoint(parts),
            )
            yield [Allocation(journey.name, instance.elementary_of[ahead])], moved


def _is_queued(position: _Position, state: _State) -> bool:
    leaders = position.journey.queue_ahead
    head = position.held[-1]
    return (
        bool(leaders)
        and head == position.journey.initial[-1]
        and any(other.name in leaders and head in held for other, held, _ in state)
    )


def _after_release(journey: Journey, held: tuple[str, ...]) -> tuple[str, ...]:
    if held[-1] in journey.exits:
        return ()
    covered: Length = 0
    for tail in reversed(range(len(held))):
        covered += journey.route_length[held[tail]]
        if covered >= journey.length:
            return held[tail:]
    return held


def _depth_first(
    start: _Node,
    following: Callable[[_Node], Iterable[tuple[list[Allocation], _Node]]],
    is_goal: Callable[[_Node], bool],
) -> list[Allocation] | None:
    """The allocations along some path from `start` to a goal, or None."""
    if is_goal(start):
        return []
    seen = {start}
    path: list[list[Allocation]] = [[]]
    untried = [iter(following(start))]
    while untried:
        for allocations, node in untried[-1]:
            if node not in seen:
                seen.add(node)
                path.append(allocations)
                if is_goal(node):
                    return [allocation for leg in path for allocation in leg]
                untried.append(iter(following(node)))
                break
        else:
            path.pop()
            untried.pop()
    return None
