"""A scenario's plans as a formula, one step at a time.

In a step each train first releases, then takes any chain of routes. The rules for that are the
route oracle's, C1 to C6 in `oracle.routes.constraints`. Sections, holds and signals are added here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from lineclear.oracle.routes.constraints import Occupation, initial_occupation, next_occupation
from lineclear.planning.capacity.scenario import Scenario, VisitIndex
from lineclear.planning.capacity.verification.legs import Leg, Legs, Link
from lineclear.planning.capacity.verification.partial_routes import Holder, PartialRoutes, rivals_of
from lineclear.solving.budget import OutOfBudgetError
from lineclear.solving.formula import FALSE, TRUE, Formula

_WORK_PER_PARTIAL_ROUTE = 20
_MOST_CLAUSES = 2_500_000
"""About 650 MB. A larger formula counts as a spent budget."""

Schedule = Sequence[Sequence[tuple[int, Leg]]]
"""For each train: its legs, each with the step in which it is taken."""


class _State(NamedTuple):
    trains: list[Occupation]
    made: dict[VisitIndex, int]
    """The route of this visit has been taken."""


class Dispatching:
    """The plans of a scenario, as a system for `every_plan`.

    `in_use` gives the literal of a signal that is only a candidate. Where it is false, the routes
    on both sides of the signal are one.
    """

    def __init__(
        self,
        formula: Formula,
        scenario: Scenario,
        legs: Sequence[Legs],
        in_use: Callable[[str], int] = lambda _: TRUE,
    ) -> None:
        self.formula, self._scenario, self._in_use = formula, scenario, in_use
        shapes = [(legs[n], each.vehicle.length) for n, each in enumerate(scenario.movements)]
        cut = {shape: PartialRoutes(*shape) for shape in dict.fromkeys(shapes)}
        self._routes = [cut[shape] for shape in shapes]
        self._rivals = rivals_of(self._routes)
        self._contested: dict[Holder, list[int]] = defaultdict(list)
        for number, holders in enumerate(self._rivals):
            for holder in holders:
                self._contested[holder].append(number)
        self._twins = scenario.twins()
        self._watched = [visit for visits in scenario.holds.values() for visit in visits]
        self._watched += [VisitIndex(first, 0) for first, _ in self._twins]
        self._on_path = [{link: formula.variable() for link in each.links} for each in legs]
        for on_path in self._on_path:
            formula.prefer([-on_path[link] for link in on_path if not link[1].route.is_straight])
        trains = [initial_occupation(formula, routes.journey) for routes in self._routes]
        self._states = [_State(trains, dict.fromkeys(self._watched, FALSE))]

    def add_step(self) -> None:
        formula, before = self.formula, self._states[-1]
        formula.budget.require()
        if formula.clauses > _MOST_CLAUSES:
            raise OutOfBudgetError(f"the search needs more than {_MOST_CLAUSES:,} clauses")
        formula.budget.charge(_WORK_PER_PARTIAL_ROUTE * sum(len(r.sections) for r in self._routes))
        now = _State([next_occupation(train) for train in before.trains], {})
        self._states.append(now)
        for visit, made in before.made.items():
            now.made[visit] = formula.any_of([made, *self._makes(visit)])
        for train, links in enumerate(self._on_path):
            for link, on_path in links.items():
                formula.add(-self._passes(train, link, -1), on_path)
        self._sections_have_one_user()
        self._holds_are_kept()
        self._trains_wait_at_signals_in_use()
        self._twins_enter_in_order()

    def global_progress(self) -> None:
        """Some train moves in the newest step, unless all had finished before."""
        starts = [start for train in range(len(self._routes)) for start, _ in self._starts(train)]
        moves = self.formula.any_of(starts)
        for train in self._states[-2].trains:
            self.formula.add(moves, train.finished)

    def maximal_progress(self) -> None:
        """A train that moves off could not have taken that route a step earlier.

        It could not if one of the route's sections was in use, or one of its holds not over. To
        miss a reason would make "impossible" unsound. A leg is `unexcused` if it belongs to the
        first route of a move, and no reason has turned up from there to its end.
        """
        if len(self._states) < 3:
            return
        formula, before = self.formula, self._states[-2].trains
        busy = [formula.variable() for _ in self._rivals]
        for literal, holders in zip(busy, self._rivals, strict=True):
            formula.add(-literal, *(before[train].holds[name] for train, name in holders))
        for train, routes in enumerate(self._routes):
            unexcused, reasons = {}, {}
            for leg in routes.legs.all:
                ends = TRUE if leg.route.leaves else self._in_use(leg.route.exit)
                unexcused[leg] = FALSE if ends == TRUE else formula.variable()
                reasons[leg] = [*self._reasons_to_wait(train, leg, busy), unexcused[leg]]
                if ends != TRUE:
                    formula.add(-unexcused[leg], -ends)
                    for move, ahead in self._moves_from(train, leg, -1):
                        formula.add(-unexcused[leg], -move, *reasons[ahead])
            for start, leg in self._starts(train):
                formula.add(-start, *reasons[leg])

    def assumptions(self) -> list[int]:
        return []

    def goal(self) -> list[int]:
        return [train.finished for train in self._states[-1].trains]

    def step_bound(self) -> None:
        return None

    def schedule(self) -> Schedule:
        """After a call that reached the goal: the plan."""
        values, found = self.formula.values(), []
        for train in range(len(self._routes)):
            taken, head, step = [], None, 1
            while step < len(self._states):
                moves = self._moves_from(train, head, step)
                if chosen := [leg for move, leg in moves if values[move - 1] > 0]:
                    taken.append((step, head := chosen[0]))
                else:
                    step += 1
            found.append(taken)
        return found

    def exclude_beginning(self, schedule: Schedule, steps: int) -> None:
        """Rule out every plan whose first `steps` steps are those of `schedule`."""
        differences = []
        for train, taken in enumerate(schedule):
            since, head = 1, None
            for step, leg in taken:
                if step <= steps:
                    differences.append(-self._passes(train, (head, leg), step))
                    since, head = step, leg
            for step in range(since, steps + 1):
                differences += [move for move, _ in self._moves_from(train, head, step)]
        self.formula.add(*differences)

    def exclude_path(self, train: int, legs: Sequence[Leg]) -> None:
        """Rule out every plan in which the train's path begins with `legs`."""
        links = zip([None, *legs], legs, strict=False)
        self.formula.add(*(-self._on_path[train][link] for link in links))

    def exclude_together(self, legs: Iterable[tuple[int, Leg]]) -> None:
        """Rule out every plan in which each of these trains takes its leg."""
        taken = (
            [literal for link, literal in self._on_path[train].items() if link[1] is leg]
            for train, leg in legs
        )
        self.formula.add(*(-self.formula.any_of(each) for each in taken))

    def _sections_have_one_user(self) -> None:
        """C3, by sections and not by pairs of routes. A train is its own rival too."""
        now = self._states[-1].trains
        for holders in self._rivals:
            self.formula.at_most_one([now[train].holds[name] for train, name in holders])

    def _holds_are_kept(self) -> None:
        """The route of a held visit is taken in a later step than that of the visit before."""
        for visit, earlier in self._scenario.holds.items():
            for takes in self._makes(visit):
                for first in earlier:
                    self.formula.add(-takes, self._states[-2].made[first])

    def _trains_wait_at_signals_in_use(self) -> None:
        for train, routes in enumerate(self._routes):
            for leg in routes.legs.all:
                if leg.following and (in_use := self._in_use(leg.route.exit)) != TRUE:
                    moves = (move for move, _ in self._moves_from(train, leg, -1))
                    self.formula.add(-self._takes(train, leg, -1), in_use, *moves)

    def _twins_enter_in_order(self) -> None:
        """Plans that differ only in the names of like trains have the same times."""
        for first, second in self._twins:
            for takes in self._makes(VisitIndex(second, 0)):
                self.formula.add(-takes, self._states[-1].made[VisitIndex(first, 0)])

    def _reasons_to_wait(self, train: int, leg: Leg, busy: Sequence[int]) -> Iterator[int]:
        for name in self._routes[train].names[leg]:
            yield from (busy[number] for number in self._contested[train, name])
        for visit in leg.visits:
            for first in self._scenario.holds.get(VisitIndex(train, visit), ()):
                yield -self._states[-3].made[first]

    def _takes(self, train: int, leg: Leg, step: int) -> int:
        return self._states[step].trains[train].takes[self._routes[train].first(leg)]

    def _makes(self, visit: VisitIndex) -> list[int]:
        legs = self._routes[visit.train].legs.all
        return [self._takes(visit.train, leg, -1) for leg in legs if visit.visit in leg.visits]

    def _passes(self, train: int, link: Link, step: int) -> int:
        return self._states[step].trains[train].moves[self._routes[train].links[link]]

    def _moves_from(self, train: int, leg: Leg | None, step: int) -> list[tuple[int, Leg]]:
        choices = leg.following if leg else self._routes[train].legs.first
        return [(self._passes(train, (leg, ahead), step), ahead) for ahead in choices]

    def _starts(self, train: int) -> list[tuple[int, Leg]]:
        """The literals that say that a leg is the first that the train takes in the newest step."""
        links, starts = self._routes[train].links, self._states[-1].trains[train].starts
        return [(starts[parts], leg) for (_, leg), parts in links.items() if parts in starts]
