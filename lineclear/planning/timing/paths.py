"""The ways that a train may take, as a graph. Paths are far too many to list."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from lineclear.planning.timing.problem import TimingProblem, Train
from lineclear.solving.budget import Budget

Pool = tuple[str, ...]
"""Parallel segments that nothing in the problem tells apart. Most pools have one segment."""

_WORK_PER_ARC = 5


class Visit(NamedTuple):
    node: str
    leaves_by: int | None
    """The side. None at the end of a path."""
    passed: int
    """How many nodes of the connection the train has seen, with this one."""


class Arc(NamedTuple):
    tail: Visit
    head: Visit
    pool: Pool


def pools_of(problem: TimingProblem) -> dict[str, Pool]:
    """The pool of each segment."""
    marks: dict[str, set[object]] = defaultdict(set)
    owners: list[TimingProblem | Train] = [problem, *problem.trains.values()]
    for owner, times in enumerate(owners):
        for segment, time in times.segments.items():
            marks[segment].add((owner, time))
        for (first, second), time in times.crossings.items():
            marks[first].add((owner, second, time))
            marks[second].add((owner, first, time))
    alike = defaultdict(list)
    for segment, ends in problem.ends.items():
        alike[frozenset(ends), frozenset(marks[segment])].append(segment)
    return {segment: tuple(pool) for pool in alike.values() for segment in pool}


class PathGraph:
    """Rule 1, but for "no node twice": each walk from `start` to an end follows the connection.

    Attributes:
        visits: Those on such a walk, each after all that lead to it unless `has_cycle`.
    """

    def __init__(
        self, problem: TimingProblem, train: str, pools: dict[str, Pool], budget: Budget
    ) -> None:
        self._problem, self._pools = problem, pools
        self._connection = problem.trains[train].connection
        self._turn_of = {node: turn for turn, node in enumerate(self._connection)}
        self.start = Visit(self._connection[0], 0, 1)

        offered: dict[Visit, list[Arc]] = {}
        leading_to = defaultdict(list)

        def onward(visit: Visit) -> list[Visit]:
            offered[visit] = list(self._arcs_from(visit))
            budget.charge(_WORK_PER_ARC * (1 + len(offered[visit])))
            budget.require()
            for arc in offered[visit]:
                leading_to[arc.head].append(visit)
            return [arc.head for arc in offered[visit]]

        reached = _finishing_order([self.start], onward)[::-1]
        ends = [visit for visit in reached if visit.leaves_by is None]
        useful = set(_finishing_order(ends, leading_to.__getitem__))
        self.visits = [visit for visit in reached if visit in useful]
        self.out_of = {v: [arc for arc in offered[v] if arc.head in useful] for v in self.visits}
        self.arcs = [arc for arcs in self.out_of.values() for arc in arcs]
        self.into: dict[Visit, list[Arc]] = {visit: [] for visit in self.visits}
        for arc in self.arcs:
            self.into[arc.head].append(arc)
        place = {visit: number for number, visit in enumerate(self.visits)}
        self.has_cycle = any(place[arc.head] < place[arc.tail] for arc in self.arcs)

    @property
    def has_choice(self) -> bool:
        return any(len(arcs) > 1 for arcs in self.out_of.values())

    def _arcs_from(self, visit: Visit) -> Iterator[Arc]:
        if visit.leaves_by is None:
            return
        segments = self._problem.nodes[visit.node].sides[visit.leaves_by]
        for pool in dict.fromkeys(self._pools[segment] for segment in segments):
            ((node, side),) = (end for end in self._problem.ends[pool[0]] if end[0] != visit.node)
            passed = visit.passed
            if node in self._turn_of:
                if self._turn_of[node] != passed or node == self.start.node:
                    continue
                passed += 1
            if not self._problem.nodes[node].is_boundary:
                yield Arc(visit, Visit(node, 1 - side, passed), pool)
            elif passed == len(self._connection):
                yield Arc(visit, Visit(node, None, passed), pool)

    def unavoidable(self) -> set[Visit]:
        """Visits that every path makes. With a cycle, only the start is known."""
        if self.has_cycle or not self.visits:
            return {self.start}
        ways_to: dict[Visit, int] = {}
        ways_from: dict[Visit, int] = {}
        for visit in self.visits:
            ways_to[visit] = sum(ways_to[arc.tail] for arc in self.into[visit]) or 1
        for visit in reversed(self.visits):
            ways_from[visit] = sum(ways_from[arc.head] for arc in self.out_of[visit]) or 1
        return {v for v in self.visits if ways_to[v] * ways_from[v] == ways_from[self.start]}


def _finishing_order(
    roots: Iterable[Visit], onward: Callable[[Visit], Iterable[Visit]]
) -> list[Visit]:
    """All that a depth-first search reaches, in the order in which it is done with them."""
    done, seen = [], set()
    stack: list[tuple[Visit | None, Iterator[Visit]]] = [(None, iter(roots))]
    while stack:
        visit, ahead = stack[-1]
        if (fresh := next((other for other in ahead if other not in seen), None)) is not None:
            seen.add(fresh)
            stack.append((fresh, iter(onward(fresh))))
            continue
        stack.pop()
        if visit is not None:
            done.append(visit)
    return done
