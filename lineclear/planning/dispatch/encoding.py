"""The timed encoding: can these trains run together, each within its price?

The formula grows as the questions need. A train is written out for prices up to some reach, and
afresh when more is asked. Two trains are kept apart once a model has let them clash.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from lineclear.inputs.errors import BugError
from lineclear.planning.dispatch.charges import Charges
from lineclear.planning.dispatch.compaction import compacted
from lineclear.planning.dispatch.movement import Movement
from lineclear.planning.dispatch.prices import price_of, prospects_of
from lineclear.planning.dispatch.problem import Problem, Run, Visit
from lineclear.planning.dispatch.separation import Separation, clashes
from lineclear.railway.track import NOWHERE
from lineclear.solving.formula import Formula
from lineclear.solving.maxsat import Refusal, Solution

_FIRST_REACH = 16
_WORK_PER_VISIT = 15


class _Train(NamedTuple):
    reach: int
    movement: Movement
    charges: Charges


class Encoding:
    """A problem as `maxsat.minimise` needs it. Each train's price is a term."""

    def __init__(self, problem: Problem, formula: Formula) -> None:
        self._problem, self._formula = problem, formula
        self._prospects = [prospects_of(problem, journey) for journey in problem.journeys]
        self.ceilings = [price_of(problem, journey, ()) for journey in problem.journeys]
        self.floors = [
            min(ceiling, *map(sum, prospects))
            for ceiling, prospects in zip(self.ceilings, self._prospects, strict=True)
        ]
        self._trains: dict[int, _Train] = {}
        self._separated: set[tuple[Movement, Movement]] = set()
        self._held: dict[int, list[tuple[Visit, int]]] = defaultdict(list)
        for run in problem.held:
            resources = problem.track.resource[[visit.node for visit in run]].tolist()
            for visit, here, onward in zip(run, resources, [*resources[1:], NOWHERE], strict=False):
                self._held[here].append((visit, onward))

    def reach(self, term: int, limit: int) -> int:
        floor, width = self.floors[term], _FIRST_REACH * self._problem.unit
        while floor + width <= limit:
            width *= 2
        return floor if limit <= floor else min(floor + width, self.ceilings[term]) - 1

    def attempt(self, limits: Mapping[int, int]) -> Solution[dict[int, Run]] | Refusal:
        problem, formula = self._problem, self._formula
        trains = {number: self._train(number, limit) for number, limit in limits.items()}
        within = {trains[number].charges.within(limit): number for number, limit in limits.items()}
        absent = [-train.movement.runs for n, train in self._trains.items() if n not in limits]
        while formula.solve([*absent, *within]):
            model = formula.model()
            runs = {n: t.movement.run_in(model, t.charges.halting) for n, t in trains.items()}
            formula.budget.charge(len(model) // 4 + _WORK_PER_VISIT * sum(map(len, runs.values())))
            if not (pairs := clashes(problem, runs)):
                return self._solution(compacted(problem, runs), limits)
            for one, other in sorted(pairs):
                self._separate(trains[one].movement, trains[other].movement)
        failed = formula.failed_assumptions()
        return Refusal([number for literal, number in within.items() if literal in failed])

    def _solution(
        self, runs: dict[int, Run], limits: Mapping[int, int]
    ) -> Solution[dict[int, Run]]:
        problem = self._problem
        prices = {n: price_of(problem, problem.journeys[n], run) for n, run in runs.items()}
        as_asked = all(self.floors[n] <= prices[n] <= limits[n] for n in runs)
        if clashes(problem, runs) or not as_asked:
            raise _bug("its runs clash, or do not cost what they should")
        return Solution(prices, runs)

    def _train(self, number: int, limit: int) -> _Train:
        train = self._trains.get(number)
        if train is None or train.reach < limit:
            reach = self.reach(number, limit)
            calls = [way.calls for way in self._prospects[number] if sum(way) <= reach]
            journey = self._problem.journeys[number]
            movement = Movement(
                self._formula, self._problem, journey, reach - min(calls, default=0)
            )
            movement.keep_clear_of(self._held)
            wider = _Train(reach, movement, Charges(movement, reach))
            if train is not None:
                self._formula.add(-train.movement.runs)
            train = self._trains[number] = wider
        return train

    def _separate(self, one: Movement, other: Movement) -> None:
        if (one, other) in self._separated:
            raise _bug("two trains that it keeps apart clash")
        Separation(one, other)
        self._separated.add((one, other))


def _bug(what: str) -> BugError:
    return BugError(
        f"the timed encoding is wrong: {what}. This is a bug in Lineclear; "
        "please send us the scenario and the seed"
    )
