"""Every way that one train can go within a price, as a graph without cycles."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from heapq import heappop, heappush

import numpy as np

from lineclear.planning.dispatch.pace import Pace
from lineclear.planning.dispatch.problem import NEVER, Journey, Problem
from lineclear.railway.track import UNREACHABLE
from lineclear.solving.budget import Budget

_WORK_PER_STATE = 20

_State = tuple[int, int]
"""A node, and the cell's index in the run as far as that matters to the pace or a fixed route."""


@dataclass(eq=False, slots=True)
class Place:
    """A visit that the train may make. No run has the same place twice."""

    node: int
    index: int
    """Stands for its index in the run, when given to `Pace`."""
    arrives: bool
    may_strand: bool
    """Whether the train can afford to be here at the horizon."""
    ins: list["Move"] = field(default_factory=list)
    outs: list["Move"] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Move:
    """A move that the train may make, at a tick from `first` to `last`."""

    origin: Place | None
    """None for the move that puts it in its first cell."""
    place: Place
    first: int
    last: int


def last_arrival(problem: Problem, journey: Journey, price: int) -> int:
    """The last step at which arriving costs no more than `price`; -1 if there is none."""
    return bisect_right(range(problem.horizon + 1), price, key=journey.arrival) - 1


def places_of(problem: Problem, journey: Journey, price: int, budget: Budget) -> list[Place]:
    """The places of the runs whose ending costs at most `price`, each before those it leads to.

    A run may come round to a node again, to let another train by. So the track's cycles are cut,
    and each crossing of a cut leads into a further copy of the track, for as long as time allows.
    """
    ways = _Ways(problem, journey, price, budget)
    latest = ways.latest_ticks()
    if ways.start not in latest:
        return []
    order = _cut_order(ways, latest)
    rank = {state: number for number, state in enumerate(order)}
    first = ways.place(ways.start)
    last = ways.pace.start if journey.on_map else latest[ways.start]
    first.ins.append(Move(None, first, ways.pace.start, last))
    places: list[Place] = []
    lap = {ways.start: first}
    while lap:
        budget.charge(len(order) + _WORK_PER_STATE * len(lap))
        budget.require()
        next_lap: dict[_State, Place] = {}
        for state in order:
            if (place := lap.get(state)) is None:
                continue
            places.append(place)
            leave = min(move.first for move in place.ins) + ways.pace.unhindered(place.index)
            for ahead in ways.ahead[state]:
                if leave <= latest.get(ahead, -1):
                    copy = lap if rank[ahead] > rank[state] else next_lap
                    if ahead not in copy:
                        copy[ahead] = ways.place(ahead)
                    move = Move(place, copy[ahead], leave, latest[ahead])
                    place.outs.append(move)
                    move.place.ins.append(move)
        lap = next_lap
    return places


class _Ways:
    """The states that the train can reach with time enough, perhaps, for an ending it can pay."""

    def __init__(self, problem: Problem, journey: Journey, price: int, budget: Budget) -> None:
        self._track, self._journey = problem.track, journey
        self.pace = Pace(problem, journey)
        self._deadline = journey.clock.tick_by(last_arrival(problem, journey, price))
        self._end = self.pace.end
        self._to_strand = None
        if journey.stranded is not None and journey.stranded.min() <= price:
            self._to_strand = problem.track.distances_to(np.flatnonzero(journey.stranded <= price))
        self.start: _State = journey.start, 0
        self.earliest: dict[_State, int] = {}
        self.ahead: dict[_State, list[_State]] = {}
        queue = [(self.pace.start, self.start)]
        while queue:
            tick, state = heappop(queue)
            if state not in self.earliest and self._has_time(state, tick):
                budget.require()
                budget.charge(_WORK_PER_STATE)
                self.earliest[state], self.ahead[state] = tick, self._after(state)
                for ahead in self.ahead[state]:
                    heappush(queue, (tick + self.pace.unhindered(state[1]), ahead))

    def place(self, state: _State) -> Place:
        arrives = self._moves_left(state) == 0
        may_strand = self._to_strand is not None and self._to_strand.item(state[0]) == 0
        return Place(*state, arrives, may_strand and not arrives)

    def _moves_left(self, state: _State) -> int:
        route = self._journey.route
        return len(route) - 1 - state[1] if route else self._journey.distances.item(state[0])

    def _after(self, state: _State) -> list[_State]:
        node, index = state
        if self._moves_left(state) == 0:
            return []
        if self._journey.route:
            return [(self._journey.route[index + 1], index + 1)]
        nodes = sorted(self._track.ways_on[node], key=self._journey.distances.item)
        return [(ahead, index % self.pace.period + 1) for ahead in nodes]

    def _has_time(self, state: _State, tick: int) -> bool:
        to_strand = UNREACHABLE if self._to_strand is None else self._to_strand.item(state[0])
        quickest = self.pace.quickest if state[1] else 1
        return any(
            moves < UNREACHABLE and tick + moves * quickest <= by
            for moves, by in ((self._moves_left(state), self._deadline), (to_strand, self._end))
        )

    def latest_ticks(self) -> dict[_State, int]:
        """The last tick at which it can enter each state, for those that it can enter by then."""
        behind = defaultdict(list)
        queue: list[tuple[int, _State]] = []
        for state, aheads in self.ahead.items():
            for ahead in aheads:
                behind[ahead].append(state)
            place = self.place(state)
            if place.arrives or place.may_strand:
                heappush(queue, (-(self._deadline if place.arrives else self._end), state))
        latest: dict[_State, int] = {}
        while queue:
            early, state = heappop(queue)
            if state not in latest and -early >= self.earliest.get(state, NEVER):
                latest[state] = -early
                for before in behind[state]:
                    heappush(queue, (early + self.pace.dwell(before[1]), before))
        return latest


def _cut_order(ways: _Ways, latest: dict[_State, int]) -> list[_State]:
    """The states in reverse postorder, in which only a move that closes a cycle leads backwards."""
    finished, seen = [], {ways.start}
    stack = [(ways.start, iter(ways.ahead[ways.start]))]
    while stack:
        state, aheads = stack[-1]
        leave = ways.earliest[state] + ways.pace.unhindered(state[1])
        ahead = next((s for s in aheads if s not in seen and leave <= latest.get(s, -1)), None)
        if ahead is None:
            finished.append(stack.pop()[0])
        else:
            seen.add(ahead)
            stack.append((ahead, iter(ways.ahead[ahead])))
    return finished[::-1]
