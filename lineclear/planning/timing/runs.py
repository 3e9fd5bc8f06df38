"""A run: each train's path and the order on each segment. All that is left then is linear."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from lineclear.planning.timing.paths import Pool
from lineclear.planning.timing.problem import Event, Limit, TimingProblem
from lineclear.solving.linear import ZERO, Linear, Point


class Stamp(NamedTuple):
    """When an event happens in the solver's model."""

    time: Fraction
    rank: Fraction | None


class Leg(NamedTuple):
    near: str
    far: str
    pool: Pool
    taken: Stamp
    freed: Stamp


class Run(NamedTuple):
    point: Point
    """Parameter values at which it works."""
    paths: dict[str, list[tuple[str, str | None]]]
    """Each train's nodes, with the segment that it takes next."""
    handovers: list[tuple[Event, Event]]
    """Where one train frees a segment, and the next takes it."""

    def limits(self, problem: TimingProblem) -> Iterator[Limit]:
        """All that the times of this run must keep to."""
        for train, path in self.paths.items():
            yield Limit(None, Event("departure", train, path[0][0]), ZERO)
            for (near, segment), (far, _) in pairwise(path):
                assert segment is not None
                events = Event("departure", train, near), Event("arrival", train, far)
                yield from self._lasts(*events, problem.running_times(train, segment))
            for (_, arriving), (node, leaving) in pairwise([("", None), *path]):
                durations: tuple[Linear, ...] = (ZERO,)
                if arriving and leaving:
                    durations = problem.crossing_times(train, node, frozenset((arriving, leaving)))
                events = Event("arrival", train, node), Event("departure", train, node)
                yield from self._lasts(*events, durations, or_more=problem.may_wait(train, node))
        for freeing, taking in self.handovers:
            yield Limit(freeing, taking, ZERO)
        for constraint in problem.constraints:
            yield from constraint.limits

    def _lasts(
        self, start: Event, end: Event, durations: Sequence[Linear], or_more: bool = False
    ) -> Iterator[Limit]:
        """No less than each duration, and no more than the one that is longest at `point`."""
        for duration in durations:
            yield Limit(start, end, -duration)
        if not or_more:
            yield Limit(end, start, max(durations, key=lambda duration: duration.at(self.point)))


def run_of(point: Point, journeys: Mapping[str, Sequence[Leg]]) -> Run:
    """Play the solver's model, and give each train the track of its pool that is free longest."""
    free: dict[Pool, list[tuple[str, Event | None]]] = {}
    tracks: dict[tuple[str, int], str] = {}
    handovers = []
    for train, index, takes in _in_order(journeys):
        leg = journeys[train][index]
        queue = free.setdefault(leg.pool, [(segment, None) for segment in leg.pool])
        if takes:
            tracks[train, index], freeing = queue.pop(0)
            if freeing is not None:
                handovers.append((freeing, Event("arrival", train, leg.near)))
        else:
            queue.append((tracks[train, index], Event("departure", train, leg.far)))
    paths: dict[str, list[tuple[str, str | None]]] = {
        train: [*((leg.near, tracks[train, n]) for n, leg in enumerate(legs)), (legs[-1].far, None)]
        for train, legs in journeys.items()
    }
    return Run(point, paths, handovers)


_Step = tuple[str, int, bool]
"""A train, the number of one of its legs, and whether it takes that or frees it."""


def _in_order(journeys: Mapping[str, Sequence[Leg]]) -> Iterator[_Step]:
    """By time. In one instant a pool is freed before it is taken, unless ranks say otherwise."""
    instants: dict[Fraction, list[tuple[_Step, Pool, Stamp]]] = defaultdict(list)
    users: dict[Pool, int] = defaultdict(int)
    for train, legs in journeys.items():
        for index in range(len(legs) + 1):
            if index < len(legs):
                leg = legs[index]
                users[leg.pool] += 1
                instants[leg.taken.time].append(((train, index, True), leg.pool, leg.taken))
            if index:
                leg = legs[index - 1]
                instants[leg.freed.time].append(((train, index - 1, False), leg.pool, leg.freed))
    for time in sorted(instants):
        steps = instants[time]
        if steps[0][2].rank is not None:
            yield from (step for step, _, _ in sorted(steps, key=lambda step: step[2].rank or 0))
            continue
        order: TopologicalSorter[_Step] = TopologicalSorter({step: () for step, _, _ in steps})
        for (earlier, _, _), (later, _, _) in pairwise(steps):
            if earlier[0] == later[0]:
                order.add(later, earlier)
        for step, pool, _ in steps:
            if step[2] and users[pool] > len(pool):
                order.add(step, *(s for s, other, _ in steps if other == pool and not s[2]))
        yield from order.static_order()
