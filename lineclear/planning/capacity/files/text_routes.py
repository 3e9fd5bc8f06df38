"""The routes file of the text format. It names sections and switches; lengths are the graph's."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.phrases import counted, listed
from lineclear.planning.capacity.constants import MOST_ROUTES, TOLERANCE
from lineclear.planning.capacity.files.text_infrastructure import Infrastructure
from lineclear.planning.capacity.files.tokens import Token, Tokens
from lineclear.planning.capacity.station.layout import Signal
from lineclear.planning.capacity.station.routes import Route, Section, Span, Use, met_on, route_over

_FIELDS = ("entry", "exit", "entrysection", "length", "sections", "switches", "contains", "release")
_IGNORED = ("overlap", "swinging")


@dataclass
class _Written:
    """A route as the file gives it."""

    name: Token
    entry: Signal | str | None = None
    exit: Signal | str | None = None
    sections: list[str] = field(default_factory=list)
    switches: dict[str, str] = field(default_factory=dict)
    triggers: dict[str, str] = field(default_factory=dict)
    """For each resource: the section whose exit releases it."""


class ListedRoutes:
    def __init__(self, tokens: Tokens, infrastructure: Infrastructure) -> None:
        self._tokens, self._infrastructure = tokens, infrastructure
        self._network = infrastructure.network
        self._signals = {signal.id: signal for signal in infrastructure.layout.signals}
        self._switches = {each.name: index for index, each in enumerate(self._network.junctions)}
        borders = (*infrastructure.entries.values(), *infrastructure.exits.values())
        self._sections = {name for marks in borders for _, name in marks}
        self._from: dict[Signal | str | None, list[Route]] = defaultdict(list)
        self._with_overlaps: dict[str, None] = {}
        routes: list[tuple[_Written, Route]] = []
        while tokens:
            if len(routes) == MOST_ROUTES:
                raise tokens.error(f"the file is over the limit of {MOST_ROUTES:,} routes")
            written = self._read_route()
            routes.append((written, self._route(written)))
            self._from[written.entry].append(routes[-1][1])
        for written, route in routes:
            self._require_release_in_order(written, route)
        self.open_ends = frozenset(self._network.open_ends) | {
            route.exit for _, route in routes if route.leaves
        }

    def routes_in(self, open_end: str) -> Sequence[Route]:
        return self._from.get(open_end, ())

    def routes_after(self, route: Route) -> Sequence[Route]:
        return () if route.leaves else self._from.get(self._signals[route.exit], ())

    def describe(self, section: Section) -> str:
        return f"{'section' if section in self._sections else 'switch'} {section}"

    @property
    def warnings(self) -> list[str]:
        if not (names := self._with_overlaps):
            return []
        file, routes = Path(str(self._tokens.file)).name, counted(len(names), "route")
        return [
            f"{file}: ignored the overlap or swinging of {routes} ({listed(names, 4)}): "
            "overlaps are not modelled"
        ]

    def _read_route(self) -> _Written:
        tokens = self._tokens
        kind = tokens.keyword("route", "modelentry", "modelexit")
        route = _Written(tokens.name("the route's name"))
        if kind == "modelentry":
            tokens.keyword("from")
            route.entry = self._known(self._network.open_ends, "boundary")
        elif kind == "modelexit":
            tokens.keyword("to")
            route.exit = tokens.name("an open end").text
        tokens.items("{}", lambda: self._read_field(route))
        return route

    def _read_field(self, route: _Written) -> None:
        tokens = self._tokens
        match tokens.keyword(*_FIELDS, *_IGNORED):
            case "entry":
                route.entry = self._signals[self._known(self._signals, "signal")]
            case "exit":
                route.exit = self._signals[self._known(self._signals, "signal")]
            case "entrysection":
                tokens.name("a section")
            case "length":
                tokens.number("the length")
            case "sections":
                route.sections = tokens.items("[]", lambda: self._known(self._sections, "section"))
            case "switches":
                route.switches = dict(tokens.items("[]", self._read_position))
            case "contains":
                tokens.items("[]", lambda: tokens.name("a node"))
            case "release":
                self._read_release(route)
            case _:
                self._skip_overlap(route)

    def _read_position(self) -> tuple[str, str]:
        return self._known(self._switches, "switch"), self._tokens.keyword("left", "right")

    def _read_release(self, route: _Written) -> None:
        tokens, trigger = self._tokens, None
        resources: list[str] = []
        tokens.keyword("{")
        while (word := tokens.keyword("length", "trigger", "resources", "}")) != "}":
            if word == "length":
                tokens.number("the length")
            elif word == "trigger":
                trigger = self._known(self._sections, "section")
            else:
                known = self._sections.union(self._switches)
                resources = tokens.items("[]", partial(self._known, known, "section or switch"))
        if trigger is None:
            raise self._error(route, "a release needs a trigger")
        route.triggers |= dict.fromkeys(resources, trigger)

    def _skip_overlap(self, route: _Written) -> None:
        tokens = self._tokens
        self._with_overlaps[route.name.text] = None
        if not tokens.sees("{", "}", *_FIELDS, *_IGNORED):
            tokens.name("the overlap's name")
        if tokens.skip("{"):
            while not tokens.skip("}"):
                tokens.take("'}'")

    def _known(self, names: Collection[str], what: str) -> str:
        token = self._tokens.name(f"a {what}")
        if token.text not in names:
            raise self._tokens.error(f"unknown {what} {brief(token.text)}", token)
        return token.text

    def _route(self, route: _Written) -> Route:
        if route.entry is None or route.exit is None:
            raise self._error(route, "it needs an entry and an exit")
        spans = self._path(route, route.entry, route.exit)
        uses, sights = self._uses(route, spans), self._infrastructure.sighting_points
        found = route_over(self._network, spans, route.entry, route.exit, uses, None, sights)
        given = {self._switches[name]: position for name, position in route.switches.items()}
        return replace(found, switches=list((dict(found.switches) | given).items()))

    def _path(self, route: _Written, entry: Signal | str, exit: Signal | str) -> list[Span]:
        network, turn = self._network, None
        if isinstance(entry, str):
            heading, start = network.open_ends[entry], 0.0
        else:
            heading, start = entry.heading, network.distance(entry.heading, entry.spot.offset)
        spans: list[Span] = []
        while len(spans) <= len(network.junctions):
            if isinstance(exit, Signal) and exit.heading == heading:
                end = network.distance(heading, exit.spot.offset)
                if spans or (end >= start and exit != entry):
                    return [*spans, Span(heading, start, end, turn)]
            spans.append(Span(heading, start, network.lines[heading.line].length, turn))
            if not (turns := network.turns.get(heading)):
                reached = network.open_end_ahead.get(heading)
                # A route out may give the boundary a name of its own.
                is_alias = isinstance(exit, str) and exit not in network.open_ends
                if reached and (exit == reached or is_alias):
                    return spans
                break
            switch = network.junctions[turns[0].junction].name
            if turns[0].facing and switch not in route.switches:
                raise self._error(route, f"it gives no position for the switch {brief(switch)}")
            # A trailing switch is passed whichever position the route gives it.
            turn = turns[turns[0].facing and route.switches[switch] == "right"]
            heading, start = turn.onto, 0.0
        name = exit if isinstance(exit, str) else exit.id
        raise self._error(route, f"its switches do not lead it to {brief(name)}")

    def _uses(self, route: _Written, spans: Sequence[Span]) -> list[Use]:
        """A section may end beyond the exit signal, so the search goes on to the line's end."""
        network, infrastructure = self._network, self._infrastructure
        length = sum(span.end - span.start for span in spans)
        onward = [*spans[:-1], spans[-1]._replace(end=network.lines[spans[-1].heading.line].length)]
        entered = {name: at for at, name in reversed(list(met_on(spans, infrastructure.entries)))}
        left: dict[str, float] = {}
        for at, name in met_on(onward, infrastructure.exits):
            if at <= length + TOLERANCE or not left.get(name):
                left[name] = at
        passed = (network.junctions[span.turn.junction].name for span in spans if span.turn)
        uses = []
        for resource in dict.fromkeys([*route.sections, *route.switches, *passed]):
            trigger = route.triggers.get(resource, route.sections[-1] if route.sections else "")
            last = left.get(trigger) or length
            first = min(entered.get(resource, last if resource in self._switches else 0.0), last)
            uses.append(Use(resource, first, last, first))
        return uses

    def _require_release_in_order(self, written: _Written, route: Route) -> None:
        beyond = route.uses[-1].last - route.length if route.uses else 0.0
        for following in self.routes_after(route):
            earliest = min([following.length, *(use.last for use in following.uses[:1])])
            if beyond > earliest + TOLERANCE:
                cause = f"it is released later than the route from {brief(route.exit)} after it"
                raise self._error(written, cause)

    def _error(self, route: _Written, cause: str) -> InputError:
        return self._tokens.error(f"route {brief(route.name.text)}: {cause}", route.name)
