"""Limits on the differences of times: for which parameter values they hold, and how early."""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm
from operator import add

from lineclear.planning.timing.problem import Bounds, Event, Limit, TimingProblem
from lineclear.solving.budget import Budget
from lineclear.solving.linear import Inequality, Linear, Piece, Point, tightest

_Weight = tuple[int, ...]
"""A limit's `most` in whole numbers: a factor for each parameter, counted from its least value,
then the constant, then minus the number of strict limits that were summed."""

_WORK_PER_SUM = 2


def projection(limits: Iterable[Limit], problem: TimingProblem, budget: Budget) -> Piece:
    """The parameter values, within their bounds, for which some times keep all `limits`.

    This is Fourier–Motzkin elimination. The sum of two limits is a limit again, so the system
    stays a graph on the events, and what remains are the weights of its cycles.
    """
    graph = _Graph(list(limits), dict(problem.parameters), budget)
    queue = [(graph.cost(event), event) for event in range(1, graph.size)]
    heapq.heapify(queue)
    while queue:
        cost, event = heapq.heappop(queue)
        if graph.cost(event) > cost:
            heapq.heappush(queue, (graph.cost(event), event))
        else:
            graph.eliminate(event)
    return tightest(graph.conditions())


class _Graph:
    """Events are numbered, and 0 is time 0. An edge has the weights that no other beats."""

    def __init__(self, limits: list[Limit], bounds: dict[str, Bounds], budget: Budget) -> None:
        self._bounds, self._budget = bounds, budget
        self._spans = [None if most is None else most - least for least, most in bounds.values()]
        lowest = {name: least for name, (least, _) in bounds.items()}
        exact = {
            most: [*map(most.factor, bounds), most.at(lowest)]
            for most in {limit.most for limit in limits}
        }
        scale = lcm(*(number.denominator for numbers in exact.values() for number in numbers))
        whole = {most: [int(n * scale) for n in numbers] for most, numbers in exact.items()}

        self._after: dict[int, dict[int, list[_Weight]]] = defaultdict(dict)
        self._before: dict[int, dict[int, list[_Weight]]] = defaultdict(dict)
        self._cycles: list[_Weight] = []
        numbers: dict[Event | None, int] = {None: 0}
        for event, since, most, strict in limits:
            tail, head = (numbers.setdefault(end, len(numbers)) for end in (since, event))
            self._join(tail, head, (*whole[most], -strict))
        self.size = len(numbers)

    def cost(self, event: int) -> int:
        before, after = self._before[event], self._after[event]
        return len(before) * len(after) - len(before) - len(after)

    def eliminate(self, event: int) -> None:
        before, after = self._before.pop(event), self._after.pop(event)
        for head in after:
            del self._before[head][event]
        for tail, firsts in before.items():
            del self._after[tail][event]
            for head, seconds in after.items():
                for first in firsts:
                    self._budget.require()
                    for second in seconds:
                        self._join(tail, head, tuple(map(add, first, second)))

    def _join(self, tail: int, head: int, weight: _Weight) -> None:
        rivals = self._cycles
        if tail != head:
            rivals = self._before[head][tail] = self._after[tail].setdefault(head, [])
        self._budget.charge(_WORK_PER_SUM * (1 + len(rivals)))
        if not any(self._beats(rival, weight) for rival in rivals):
            rivals[:] = [*(rival for rival in rivals if not self._beats(weight, rival)), weight]

    def _beats(self, first: _Weight, second: _Weight) -> bool:
        """Whether `first` is at least as tight as `second`, wherever the parameters lie."""
        room: int | Fraction = second[-2] - first[-2]
        for mine, theirs, span in zip(first, second, self._spans, strict=False):
            if theirs < mine:
                if span is None:
                    return False
                room -= (mine - theirs) * span
        return room > 0 or (room == 0 and (first[-1] < 0 or second[-1] == 0))

    def conditions(self) -> Iterable[Inequality]:
        for *factors, constant, strictness in self._cycles:
            terms = list(zip(self._bounds, factors, strict=True))
            shift = sum(factor * self._bounds[name].least for name, factor in terms)
            yield Inequality(Linear.of(terms, constant - shift), strictness < 0)


def earliest_times(limits: Sequence[Limit], point: Point) -> dict[Event | None, Fraction]:
    """The earliest times that keep `limits`, which must be possible at `point`.

    A strict limit has no earliest time. It is kept by a margin of 1, or else 1/10, 1/100, ...
    """
    rows = [(event, since, most.at(point), strict) for event, since, most, strict in limits]
    pushes = defaultdict(list)
    for event, since, most, strict in rows:
        pushes[event].append((since, most, strict))
    # A time is a number, and how many margins come on top.
    times = dict.fromkeys(pushes, (Fraction(0), 0))
    waiting, queued = deque(pushes), set(pushes)
    for _ in range(len(times) ** 2 + 1):
        if not waiting:
            break
        queued.remove(event := waiting.popleft())
        time, margins = times[event]
        for since, most, strict in pushes[event]:
            if (pushed := (time - most, margins + strict)) > times[since]:
                times[since] = pushed
                if since not in queued:
                    queued.add(since)
                    waiting.append(since)
    assert not waiting and not any(times[None]), "the limits contradict each other"

    margin = Fraction(1)
    for event, since, most, strict in rows:
        room, needed = most - times[event][0] + times[since][0], times[event][1] - times[since][1]
        while room > 0 and (needed * margin > room or (strict and needed * margin == room)):
            margin /= 10
    return {event: time + margins * margin for event, (time, margins) in times.items()}
