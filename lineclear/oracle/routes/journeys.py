"""Each train's own view of an instance: where it can usefully go, worked out once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from lineclear.oracle.routes.model import Instance, Length, Train, exact

Link = tuple[str, str]
"""A partial route and one that follows it."""


class Journey:
    """One train's route graph, without the routes from which it could no longer finish."""

    def __init__(self, instance: Instance, train: Train) -> None:
        self.instance = instance
        self.name = train.name
        self.length = exact(train.length)
        self.initial = instance.initial_path(train)
        self.final = frozenset(train.final)
        self.starts_finished = not self.final.isdisjoint(self.initial)
        self.queue_ahead = instance.queue_ahead(train)

        self.onward = self._useful(_reachable(instance, train, self.initial[-1]))
        """From its head, and from each route that it can take: the routes that it can take next."""
        self.routes = tuple(dict.fromkeys([*self.initial, *self.onward]))
        self._before, self.after = self._links()
        """Each route's neighbours, by the links that it stands on at the start or can pass."""
        self.exits = frozenset(route for route in self.routes if instance.is_exit(train, route))
        self.route_length = {route: exact(instance.route[route].length) for route in self.routes}
        self.release_length = dict.fromkeys(self.routes, self.length)
        """For each route: how much it must hold beyond it to release it."""
        self.overhang = self._overhangs()
        """For each route whose switch it fouls: how much it must hold beyond it to be clear."""

        self.loop_links, self.most_allocations = self._walk()
        """Links without which the graph has no loop, and the longest path that is then left."""

    @property
    def can_finish(self) -> bool:
        """False if no path leads from its head to a final route."""
        return self.starts_finished or not self.final.isdisjoint(self.onward)

    def surely_held(self, head: str) -> list[str]:
        """The routes that it holds when its head is on `head`, whichever way it came."""
        held, covered = [head], self.route_length[head]
        while covered < self.length and held[-1] != self.initial[0]:
            behind = self._before[held[-1]]
            if len(behind) != 1 or behind[0] in held:
                break
            held += behind
            covered += self.route_length[behind[0]]
        return held

    def _links(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        before: dict[str, list[str]] = {route: [] for route in self.routes}
        after: dict[str, list[str]] = {route: [] for route in self.routes}
        onward = [(route, ahead) for route in self.onward for ahead in self.onward[route]]
        for route, ahead in dict.fromkeys([*pairwise(self.initial), *onward]):
            before[ahead].append(route)
            after[route].append(ahead)
        return before, after

    def _useful(self, graph: Mapping[str, Sequence[str]]) -> dict[str, Sequence[str]]:
        """Keep the routes before a final route, and after one: it may move on to make room."""
        if self.starts_finished:
            return dict(graph)
        backward = defaultdict(list)
        for route, following in graph.items():
            for ahead in following:
                backward[ahead].append(route)
        finals = self.final.intersection(graph)
        useful = _closure(finals, graph) | _closure(finals, backward) | {self.initial[-1]}
        return {
            route: [ahead for ahead in following if ahead in useful]
            for route, following in graph.items()
            if route in useful
        }

    def _overhangs(self) -> dict[str, Length]:
        overhang = {}
        for name in self.routes:
            route = self.instance.route[name]
            clear = exact(route.length if route.clear_length is None else route.clear_length)
            if route.fouls and self.length > clear:
                overhang[name] = self.length - clear
        return overhang

    def _walk(self) -> tuple[frozenset[Link], int]:
        """Search depth first. A link back to a route on the search's own path closes a loop.

        The search starts beyond the head, at the start of an elementary route, so no such link
        lies inside one.
        """
        loop_links = set()
        longest: dict[str | None, int] = {}
        on_path = set()
        path: list[tuple[str | None, list[str]]] = [(None, list(self.onward[self.initial[-1]]))]
        while path:
            route, untried = path[-1]
            if not untried:
                path.pop()
                on_path.discard(route)
                following = self.onward[self.initial[-1] if route is None else route]
                beyond = max((longest.get(ahead, 0) for ahead in following), default=0)
                starts = route is not None and self.instance.parts_with(route)[0] == route
                longest[route] = beyond + starts
            elif (ahead := untried.pop()) in on_path and route is not None:
                loop_links.add((route, ahead))
            elif ahead not in longest:
                on_path.add(ahead)
                path.append((ahead, list(self.onward[ahead])))
        return frozenset(loop_links), longest[None]


def _reachable(instance: Instance, train: Train, head: str) -> dict[str, list[str]]:
    """The graph beyond `head`. No train can take a route that excludes its own head's."""
    graph: dict[str, list[str]] = {}
    waiting = [head]
    while waiting:
        route = waiting.pop()
        if route not in graph:
            barred = instance.in_conflict_with[route] if instance.self_conflicts else (route,)
            following = dict.fromkeys(instance.successors(train, route))
            graph[route] = [ahead for ahead in following if ahead not in barred]
            waiting += graph[route]
    return graph


def _closure(starts: Iterable[str], graph: Mapping[str, Sequence[str]]) -> set[str]:
    found = set(starts)
    waiting = list(found)
    while waiting:
        for route in graph.get(waiting.pop(), ()):
            if route not in found:
                found.add(route)
                waiting.append(route)
    return found
