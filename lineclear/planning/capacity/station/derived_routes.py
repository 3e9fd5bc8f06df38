"""The routes that follow from track and signals. Only those that are asked for are derived."""

from collections.abc import Iterator, Sequence

from lineclear.planning.capacity.constants import MOST_ROUTES
from lineclear.planning.capacity.station.layout import Layout, Signal
from lineclear.planning.capacity.station.network import Heading, Network, Turn
from lineclear.planning.capacity.station.routes import (
    Route,
    Section,
    Span,
    TooManyRoutesError,
    route_over,
)
from lineclear.planning.capacity.station.sections import Sections

_MOST_TURNS = 20 * MOST_ROUTES

_Path = tuple[Span, ...]


class DerivedRoutes:
    def __init__(self, network: Network, layout: Layout) -> None:
        self._network = network
        self._sections = Sections(network, layout)
        self._signal = {signal.id: signal for signal in layout.signals}
        self._signals = network.along((each.spot, each.up, each) for each in layout.signals)
        self._detectors = network.along(
            (each.spot, up, each.id) for each in layout.detectors if each.id for up in (True, False)
        )
        self._from: dict[Signal | str, list[Route]] = {}
        self._routes_found = self._turns_tried = 0

    def routes_in(self, open_end: str) -> Sequence[Route]:
        return self._routes_from(open_end)

    def routes_after(self, route: Route) -> Sequence[Route]:
        return () if route.leaves else self._routes_from(self._signal[route.exit])

    def describe(self, section: Section) -> str:
        return self._sections.describe(section)

    def routes_over(self, earlier: Sequence[Route]) -> list[Route] | None:
        """The routes for the path that `earlier` take under another layout, if there are any."""
        network = self._network
        entry: Signal | str = earlier[0].entry
        turns = [span.turn for route in earlier for span in route.spans if span.turn]
        cut: list[tuple[list[Span], Signal | str, Signal | str]] = []
        spans: list[Span] = []
        for turn in (None, *turns):
            heading = turn.onto if turn else earlier[0].spans[0].heading
            start = 0.0
            for distance, signal in self._signals.get(heading, ()):
                cut.append(([*spans, Span(heading, start, distance, turn)], entry, signal))
                spans, entry, start, turn = [], signal, distance, None
            spans.append(Span(heading, start, network.lines[heading.line].length, turn))
        cut.append((spans, entry, earlier[-1].exit))
        routes = [self._route(*each) for each in cut]
        distinct = {(route.entry, *route.switches) for route in routes}
        if len(distinct) < len(routes) or any(map(_meets_a_switch_twice, routes)):
            return None
        return routes

    def _routes_from(self, entry: Signal | str) -> list[Route]:
        if entry not in self._from:
            paths = list(self._paths_from(entry))
            self._from[entry] = [self._route(spans, entry, end) for spans, end in paths]
        return self._from[entry]

    def _paths_from(self, entry: Signal | str) -> Iterator[tuple[_Path, Signal | str]]:
        network = self._network
        if isinstance(entry, str):
            heading, start, passed = network.open_ends[entry], 0.0, 0
        else:
            heading, start = entry.heading, network.distance(entry.heading, entry.spot.offset)
            passed = self._signals[heading].index((start, entry)) + 1
        waiting: list[tuple[_Path, Heading, Turn | None, frozenset[int]]]
        waiting = [((), heading, None, frozenset())]
        while waiting:
            path, heading, turn, switches = waiting.pop()
            ahead = self._signals.get(heading, ())[passed:]
            end = ahead[0][0] if ahead else network.lines[heading.line].length
            path += (Span(heading, start, end, turn),)
            start, passed = 0.0, 0
            self._turns_tried += 1
            if self._routes_found > MOST_ROUTES or self._turns_tried > _MOST_TURNS:
                raise TooManyRoutesError
            if ahead or heading in network.open_end_ahead:
                self._routes_found += 1
                yield path, ahead[0][1] if ahead else network.open_end_ahead[heading]
                continue
            for turn in reversed(network.turns.get(heading, ())):
                if turn.position is None:
                    waiting.append((path, turn.onto, turn, switches))
                elif turn.junction not in switches:
                    waiting.append((path, turn.onto, turn, switches | {turn.junction}))

    def _route(self, spans: Sequence[Span], entry: Signal | str, end: Signal | str) -> Route:
        uses = self._sections.used_by(spans, isinstance(entry, Signal), isinstance(end, Signal))
        return route_over(self._network, spans, entry, end, uses, self._detectors)


def _meets_a_switch_twice(route: Route) -> bool:
    return len(dict(route.switches)) < len(route.switches)
