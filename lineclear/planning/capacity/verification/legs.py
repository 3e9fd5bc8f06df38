"""The routes that a train can take from its first visit to its last, as a graph without rings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from lineclear.planning.capacity.constants import MOST_ROUTES
from lineclear.planning.capacity.scenario import Scenario, Visit
from lineclear.planning.capacity.simulation.visits import VisitsMade, visits_on
from lineclear.planning.capacity.station.routes import (
    Route,
    RouteTable,
    Section,
    TooManyRoutesError,
)
from lineclear.solving.budget import Budget

_WORK_PER_LEG = 30
_WORK_PER_SECTION = 5


@dataclass(eq=False)
class Leg:
    """A route, as taken by a train that has made certain of its visits."""

    route: Route
    visits_before: int
    visits: dict[int, float]
    """The visits that belong to it, with their distances from its start."""
    following: list["Leg"] = field(default_factory=list)


Link = tuple[Leg | None, Leg]
"""A leg, or None for outside, and one that follows it."""


@dataclass(frozen=True, eq=False)
class Legs:
    """Every path from one of `first` to its end makes all visits, and takes no route twice."""

    first: Sequence[Leg]
    all: Sequence[Leg]
    """Each comes after those that follow it."""

    @property
    def return_to_a_section(self) -> bool:
        """Whether two legs of one path share a section."""
        from_here: dict[Leg, set[Section]] = {}
        for leg in self.all:
            own = {use.section for use in leg.route.uses}
            if any(not own.isdisjoint(from_here[ahead]) for ahead in leg.following):
                return True
            from_here[leg] = own.union(*(from_here[ahead] for ahead in leg.following))
        return False

    @property
    def links(self) -> list[Link]:
        entries: list[Link] = [(None, leg) for leg in self.first]
        return entries + [(leg, ahead) for leg in self.all for ahead in leg.following]


class Group(NamedTuple):
    """Trains that hold each other up, as a scenario of their own."""

    scenario: Scenario
    legs: Sequence[Legs]


def groups_of(scenario: Scenario, legs: Sequence[Legs]) -> list[Group]:
    """There is a plan for the scenario exactly if there is one for each of these."""
    return [
        Group(scenario.unbounded_with_only(trains), [legs[train] for train in trains])
        for trains in scenario.groups()
    ]


def legs_of(scenario: Scenario, routes: RouteTable, budget: Budget) -> list[Legs]:
    """For each train. Those that visit the same places share theirs."""
    known: dict[tuple[frozenset[str], ...], Legs] = {}
    found = []
    for movement in scenario.movements:
        places = tuple(visit.places for visit in movement.visits)
        if places not in known:
            known[places] = _legs(movement.visits, routes, budget)
        found.append(known[places])
    return found


_State = tuple[Route, VisitsMade, frozenset[Route]]
"""A route, the visits made before it, and the routes taken that the train could come to again."""


def _legs(visits: Sequence[Visit], routes: RouteTable, budget: Budget) -> Legs:
    entries = [route for end in sorted(visits[0].places) for route in routes.routes_in(end)]
    reachable = _reachable_if_in_rings(entries, routes)
    starts: list[_State] = [(route, VisitsMade(), frozenset()) for route in entries]
    legs: dict[_State, Leg] = {}
    onward: dict[_State, list[_State]] = {}
    waiting = list(starts)
    while waiting:
        route, before, taken = state = waiting.pop()
        if state in legs:
            continue
        if len(legs) > MOST_ROUTES:
            raise TooManyRoutesError
        budget.charge(_WORK_PER_LEG + _WORK_PER_SECTION * len(route.uses))
        distances, made = visits_on(route, visits, before)
        legs[state] = Leg(route, before.number, dict(enumerate(distances, before.number)))
        onward[state] = [
            (ahead, made, (taken | {route}) & reachable.get(ahead, frozenset()))
            for ahead in routes.routes_after(route)
            if ahead not in taken and ahead is not route
        ]
        waiting += onward[state]
    useful: dict[_State, Leg] = {}
    for state in TopologicalSorter(onward).static_order():
        leg = legs[state]
        leg.following = [useful[ahead] for ahead in onward[state] if ahead in useful]
        if leg.following or len(visits) - 1 in leg.visits:
            useful[state] = leg
    return Legs([useful[state] for state in starts if state in useful], list(useful.values()))


def _reachable_if_in_rings(
    entries: Sequence[Route], routes: RouteTable
) -> dict[Route, frozenset[Route]]:
    """The routes that can come after each; nothing if no route can come after itself."""
    graph = _graph_from(entries, routes)
    try:
        TopologicalSorter(graph).prepare()
    except CycleError:
        return {route: frozenset(_graph_from(graph[route], routes)) for route in graph}
    return {}


def _graph_from(starts: Sequence[Route], routes: RouteTable) -> dict[Route, Sequence[Route]]:
    graph: dict[Route, Sequence[Route]] = {}
    waiting = list(starts)
    while waiting:
        if (route := waiting.pop()) not in graph:
            graph[route] = routes.routes_after(route)
            waiting += graph[route]
    return graph
