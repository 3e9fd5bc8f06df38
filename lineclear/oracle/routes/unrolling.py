"""The paper's transition system, with the progress constraints of its sections 3.3 and 3.4."""

from collections import Counter
from collections.abc import Iterator, Sequence

from lineclear.oracle.routes.conflicts import Interlocking
from lineclear.oracle.routes.constraints import (
    Occupation,
    conflicting_routes_exclude,
    fouled_route_is_not_taken,
    initial_occupation,
    next_occupation,
    queue_keeps_its_order,
)
from lineclear.oracle.routes.journeys import Journey, Link
from lineclear.oracle.routes.model import Allocation
from lineclear.solving.formula import FALSE, Formula

_RIVALS_PER_WORK = 4


class RouteUnrolling:
    """Some trains of an instance, as a system for `lineclear.solving.unrolling.unroll`."""

    def __init__(self, formula: Formula, journeys: Sequence[Journey]) -> None:
        self.formula = formula
        self._journeys = journeys
        # Every two trains that can use one route are rivals for it, which alone may be too much.
        users = Counter(route for journey in journeys for route in journey.routes)
        formula.budget.charge(sum(count * count for count in users.values()) // _RIVALS_PER_WORK)
        formula.budget.require()
        self._interlocking = Interlocking(journeys)
        self._states = [[initial_occupation(formula, journey) for journey in journeys]]

    @property
    def steps(self) -> int:
        return len(self._states) - 1

    def add_step(self) -> None:
        """The paper's phi: C1 to C6, with fouling and queues."""
        now = [next_occupation(before) for before in self._states[-1]]
        self._states.append(now)
        for (train, route), rivals in self._interlocking.rivals.items():
            for other, its in rivals:
                if (train, route) < (other, its):
                    conflicting_routes_exclude(now[train], route, now[other], its)
        for (train, route), foulers in self._interlocking.fouled_by.items():
            for other, its in foulers:
                seen = self._as_seen_by(train, other, self.steps)
                fouled_route_is_not_taken(now[train], route, seen, its)
        for train, leaders in enumerate(self._interlocking.leaders):
            for leader in leaders:
                queue_keeps_its_order(now[train], now[leader])

    def global_progress(self) -> None:
        """Z (Proposition 2): some train moves in the newest step."""
        self.formula.add(*(start for now in self._states[-1] for start in now.starts.values()))

    def maximal_progress(self) -> None:
        """P (Proposition 3): a train that moves off could not have done so a step earlier."""
        for train, now in enumerate(self._states[-1]):
            for link, start in now.starts.items():
                self.formula.add(-start, *self._reasons_to_wait(train, link))

    def assumptions(self) -> list[int]:
        return []

    def goal(self) -> list[int]:
        """G: every train has finished."""
        return [now.finished for now in self._states[-1]]

    def step_bound(self) -> int | None:
        """U (Proposition 1): the trains' longest paths, added up. A loop leaves no bound."""
        if any(journey.loop_links for journey in self._journeys):
            return None
        return sum(journey.most_allocations for journey in self._journeys)

    def plan(self) -> list[Allocation]:
        """After a satisfiable call: who takes which elementary route, in order."""
        true = self.formula.model()
        heads = [journey.initial[-1] for journey in self._journeys]
        plan = []
        for state in self._states[1:]:
            for train, now in enumerate(state):
                instance = now.journey.instance
                chosen = dict(link for link, move in now.moves.items() if move in true)
                while heads[train] in chosen:
                    route = heads[train] = chosen.pop(heads[train])
                    if route == instance.parts_with(route)[0]:
                        plan.append(Allocation(now.journey.name, instance.elementary_of[route]))
        return plan

    def meanings(self) -> Iterator[tuple[int, str]]:
        """The literals that have a name of their own, each in words."""
        for step, state in enumerate(self._states):
            for now in state:
                who = f"step={step} train {now.journey.name!r}"
                for verb, literals in (("holds", now.holds), ("takes", now.takes)):
                    yield from ((each, f"{who} {verb} {r!r}") for r, each in literals.items())
                yield from ((each, f"{who} keeps {r!r}") for r, each in now.keeps.items())
                for verb, links in (("sets off", now.starts), ("passes", now.moves)):
                    for (route, ahead), literal in links.items():
                        yield literal, f"{who} {verb} from {route!r} to {ahead!r}"

    def _as_seen_by(self, train: int, other: int, step: int) -> Occupation:
        """Where `other` stands when it is `train`'s turn in `step`."""
        return self._states[step if other < train else step - 1][other]

    def _reasons_to_wait(self, train: int, link: Link) -> Iterator[int]:
        """All that could have kept `train` from passing `link` in the step before the newest.

        The paper's reason is a conflicting route. Each added rule brings one more, and to miss
        one would make "dead" unsound.
        """
        journey, before = self._journeys[train], self._states[-2]
        head, ahead = link
        for other, its in self._interlocking.passing_rivals(train, head, ahead):
            yield before[other].holds[its]
        for part in journey.instance.parts_with(ahead):
            yield from self._was_fouled(train, part)
            yield from self._would_have_fouled(train, part)
        if head == journey.initial[-1]:
            for leader in self._interlocking.leaders[train]:
                yield before[leader].holds[head]
        if link in journey.loop_links:
            yield before[train].takes[head]

    def _was_fouled(self, train: int, route: str) -> Iterator[int]:
        """Another train's tail covered the switch."""
        for other, its in self._interlocking.fouled_by.get((train, route), ()):
            seen = self._as_seen_by(train, other, self.steps - 1)
            if seen.holds[its] != FALSE:
                yield seen.fouls_switch(its)

    def _would_have_fouled(self, train: int, route: str) -> Iterator[int]:
        """Its own tail would have barred a route that another train took before its next turn."""
        for other, its in self._interlocking.fouls.get((train, route), ()):
            yield self._states[-1 if other < train else -2][other].takes[its]
