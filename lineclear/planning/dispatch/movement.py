"""One train's movement as clauses: a literal says that it has made a move by a given step."""

from bisect import bisect_left
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from lineclear.planning.dispatch.pace import Pace
from lineclear.planning.dispatch.problem import NEVER, Journey, Problem, Run, Visit
from lineclear.planning.dispatch.route_graph import Move, Place, last_arrival, places_of
from lineclear.solving.budget import OutOfBudgetError
from lineclear.solving.formula import FALSE, Formula

_MOST_CLAUSES = 3_000_000
"""Keeps the solver's memory under a gigabyte."""
_WORK_PER_CLAUSE = 3
"""One is charged here for working a clause out, and the rest by the formula."""


class FullFormulaError(OutOfBudgetError):
    """The formula has as many clauses as it may."""


def require_room(formula: Formula, clauses: int) -> None:
    """Raise OutOfBudgetError if so many more clauses take too much work or memory."""
    if formula.clauses + clauses > _MOST_CLAUSES:
        raise FullFormulaError
    if _WORK_PER_CLAUSE * clauses >= formula.budget.left:
        raise OutOfBudgetError
    formula.budget.charge(clauses)


class Ladder(NamedTuple):
    """Literals for "it has happened by time t", from time `first` on. Each implies the next."""

    first: int
    rungs: list[int]

    @property
    def last(self) -> int:
        return self.first + len(self.rungs) - 1

    @property
    def ever(self) -> int:
        return self.rungs[-1]

    def by(self, time: int) -> int:
        return FALSE if time < self.first else self.rungs[min(time, self.last) - self.first]

    def span(self, first: int, last: int) -> list[int]:
        """`by` for each time from `first` to `last`."""
        before = [FALSE] * (min(self.first, last + 1) - first)
        within = self.rungs[max(0, first - self.first) : max(0, last + 1 - self.first)]
        return before + within + [self.ever] * (last + 1 - first - len(before) - len(within))


class Occupation(NamedTuple):
    """When the train holds a place, in steps. At most one ladder of each list comes true."""

    used: int
    entered: list[Ladder]
    left: list[Ladder]
    first_entry: int
    last_entry: int
    first_exit: int
    last_exit: int


class Movement:
    """The runs of one train whose ending costs at most `price`. It need not take any of them."""

    def __init__(self, formula: Formula, problem: Problem, journey: Journey, price: int) -> None:
        self.formula, self.problem, self.journey = formula, problem, journey
        self.pace = Pace(problem, journey)
        self.places = places_of(problem, journey, price, formula.budget)
        require_room(formula, 2 * sum(m.last + 1 - m.first for p in self.places for m in p.ins))
        self.ticks: dict[Move, Ladder] = {}
        self.steps: dict[Move, Ladder] = {}
        self.occupations: dict[Place, Occupation] = {}
        self.at_resource: dict[int, list[Place]] = defaultdict(list)
        self._strands: dict[Place, int] = {}
        self._endings: dict[int, int] = {}
        for place in self.places:
            for move in place.ins:
                self._add_ladder(move)
        for place in self.places:
            self._takes_its_time(place)
            self._goes_on_one_way(place)
            self.at_resource[problem.track.resource.item(place.node)].append(place)
        self.runs = self.occupations[self.places[0]].used if self.places else FALSE
        """The train takes one of the runs."""

    def _add_ladder(self, move: Move) -> None:
        formula, clock = self.formula, self.journey.clock
        rungs = [formula.variable() for _ in range(move.first, move.last + 1)]
        for earlier, later in pairwise(rungs):
            formula.add(-earlier, later)
        self.ticks[move] = self.steps[move] = Ladder(move.first, rungs)
        if self.journey.broken:
            steps = range(clock.step_of(move.first), clock.step_of(move.last) + 1)
            by_step = [rungs[clock.tick_by(step) - move.first] for step in steps]
            self.steps[move] = Ladder(steps[0], by_step)

    def _takes_its_time(self, place: Place) -> None:
        """The train leaves a place no sooner than its dwell after it entered."""
        dwell, add = self.pace.dwell(place.index), self.formula.add
        for move in place.outs:
            first, last = move.first - dwell, move.last - dwell
            entries = [self.ticks[entry].span(first, last) for entry in place.ins]
            for left, *entered in zip(self.ticks[move].rungs, *entries, strict=True):
                add(-left, *entered)

    def _goes_on_one_way(self, place: Place) -> None:
        """A train that enters a place arrives, is stranded there or takes one way out."""
        formula = self.formula
        entered = [self.steps[move] for move in place.ins]
        used = formula.any_of([ladder.ever for ladder in entered])
        formula.at_most_one([ladder.ever for ladder in entered])
        if place.arrives:
            left = [Ladder(first + 1, rungs) for first, rungs in entered]
        else:
            left = [self.steps[move] for move in place.outs]
            ways = [ladder.ever for ladder in left]
            if place.may_strand:
                self._strands[place] = formula.variable()
                formula.add(-self._strands[place], used)
                ways.append(self._strands[place])
            formula.add(-used, *ways)
            formula.at_most_one(ways)
        self.occupations[place] = Occupation(
            used,
            entered,
            left,
            min(ladder.first for ladder in entered),
            max(ladder.last for ladder in entered),
            min((ladder.first for ladder in left), default=NEVER),
            NEVER if place.may_strand else max((ladder.last for ladder in left), default=NEVER),
        )

    def ends_within(self, price: int) -> int:
        """A literal that makes the train run, to an ending that costs at most `price`."""
        if price not in self._endings:
            step, stranded = last_arrival(self.problem, self.journey, price), self.journey.stranded
            arrivals = (self.occupations[place] for place in self.places if place.arrives)
            endings = [ladder.by(step) for arrival in arrivals for ladder in arrival.entered]
            if stranded is not None:
                endings += [
                    s for place, s in self._strands.items() if stranded[place.node] <= price
                ]
            self._endings[price] = self.formula.variable()
            self.formula.add(-self._endings[price], *endings)
            self.formula.add(-self._endings[price], self.runs)
        return self._endings[price]

    def keep_clear_of(self, held: dict[int, list[tuple[Visit, int]]]) -> None:
        """Avoid other trains' visits, given by resource, each with the resource that comes next."""
        headway, resource = self.problem.headway, self.problem.track.resource
        for shared, places in self.at_resource.items():
            for (_, enter, leave, _), onward in held.get(shared, ()):
                for place in places:
                    stay = self.occupations[place]
                    if stay.first_entry < leave + headway and enter < stay.last_exit + headway:
                        gone = [ladder.by(enter - headway) for ladder in stay.left]
                        for ladder in stay.entered:
                            self.formula.add(-ladder.by(leave + headway - 1), *gone)
                    for move, ladder in zip(place.ins, stay.entered, strict=True):
                        swaps = move.origin and resource[move.origin.node] == onward
                        if swaps and ladder.first <= leave <= ladder.last:
                            self.formula.add(-ladder.by(leave), ladder.by(leave - 1))

    def takes(self, run: Run) -> int:
        """A literal that makes the train take this run, as far as it is one of its own."""
        literal, moves = self.formula.variable(), self.places[0].ins
        for visit in run:
            if (move := next((m for m in moves if m.place.node == visit.node), None)) is None:
                break
            self.formula.add(-literal, self.steps[move].by(visit.enter))
            self.formula.add(-literal, -self.steps[move].by(visit.enter - 1))
            moves = move.place.outs
        return literal

    def run_in(self, model: list[int], halting: dict[Place, int]) -> Run:
        """The run in a model. `halting` has the literals of halts that the times need not show."""
        clock, visits = self.journey.clock, []
        move: Move | None = self.places[0].ins[0]
        while move is not None:
            place, tick = move.place, self._tick_of(move, model)
            move = next((out for out in place.outs if model[self.ticks[out].ever - 1] > 0), None)
            until = self.pace.end + 1 if move is None else self._tick_of(move, model)
            enter = clock.step_of(tick)
            if place.arrives:
                visits.append(Visit(place.node, enter, enter + 1))
            else:
                waits = self.journey.steady and until - tick > self.pace.dwell(place.index)
                leave = NEVER if move is None else clock.step_of(until)
                halts = waits or (place in halting and model[halting[place] - 1] > 0)
                visits.append(Visit(place.node, enter, leave, halts))
        return tuple(visits)

    def _tick_of(self, move: Move, model: list[int]) -> int:
        first, rungs = self.ticks[move]
        return first + bisect_left(rungs, True, key=lambda rung: model[rung - 1] > 0)
