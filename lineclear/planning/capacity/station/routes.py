"""A route, with all that planning and driving need to know of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from lineclear.inputs.errors import InputError
from lineclear.planning.capacity.constants import MOST_ROUTES, STOPPING_GAP
from lineclear.planning.capacity.station.layout import Signal
from lineclear.planning.capacity.station.network import Heading, Network, Turn

Section = tuple[int, int] | str
Mark = TypeVar("Mark")


class TooManyRoutesError(InputError):
    def __init__(self) -> None:
        super().__init__(f"its trains could take more routes than the limit of {MOST_ROUTES:,}")


class Span(NamedTuple):
    """The part of a path that lies on one line, by the distances along `heading`."""

    heading: Heading
    start: float
    end: float
    turn: Turn | None = None
    """How the path came onto the line, if it did so at `start`."""


class Use(NamedTuple):
    """A route's use of a section, in metres from the route's start."""

    section: Section
    first: float
    last: float
    """The section is released when the tail passes this point."""
    crux: float
    """A point that the section's users pass in their order, wherever its detectors stand."""


@dataclass(frozen=True, eq=False, slots=True)
class Route:
    entry: str
    exit: str
    signal: Signal | None
    """The signal at its entry; None at an open end."""
    leaves: bool
    """Whether its exit is an open end."""
    spans: Sequence[Span]
    length: float
    uses: Sequence[Use]
    """In the order of release."""
    switches: Sequence[tuple[int, str]]
    last_facing_switch: float | None
    places: Sequence[tuple[float, str]]
    limits: Sequence[tuple[float, float]]
    sighting_points: Sequence[tuple[float, str]]
    """Where signals come into sight, if the file says so."""

    @property
    def is_straight(self) -> bool:
        return not any(span.turn.on_branch for span in self.spans if span.turn)


class RouteTable(Protocol):
    def routes_in(self, open_end: str) -> Sequence[Route]: ...

    def routes_after(self, route: Route) -> Sequence[Route]: ...

    def describe(self, section: Section) -> str: ...


def route_over(
    network: Network,
    spans: Sequence[Span],
    entry: Signal | str,
    exit: Signal | str,
    uses: Sequence[Use],
    detectors: Mapping[Heading, Sequence[tuple[float, str]]] | None = None,
    sighting_points: Mapping[Heading, Sequence[tuple[float, str]]] | None = None,
) -> Route:
    """The route along `spans`. Each of its ends is a signal, or the name of an open end."""
    length, switches, last_facing = 0.0, [], None
    for _, start, end, turn in spans:
        if turn is not None and turn.position is not None:
            switches.append((turn.junction, turn.position))
            last_facing = length if turn.facing else last_facing
        length += end - start
    places = [*met_on(spans, network.places_along), *met_on(spans, detectors)]
    if isinstance(exit, Signal):
        places.append((length - STOPPING_GAP, exit.id))
    return Route(
        entry=entry if isinstance(entry, str) else entry.id,
        exit=exit if isinstance(exit, str) else exit.id,
        signal=None if isinstance(entry, str) else entry,
        leaves=isinstance(exit, str),
        spans=spans,
        length=length,
        uses=sorted(uses, key=lambda use: use.last),
        switches=switches,
        last_facing_switch=last_facing,
        places=sorted(places),
        limits=list(met_on(spans, network.limits_along)),
        sighting_points=list(met_on(spans, sighting_points)),
    )


def met_on(
    spans: Sequence[Span], marks: Mapping[Heading, Sequence[tuple[float, Mark]]] | None
) -> Iterator[tuple[float, Mark]]:
    """The marks on a path, with their distances from its start."""
    if not marks:
        return
    covered = 0.0
    for heading, start, end, _ in spans:
        for distance, mark in marks.get(heading, ()):
            if start <= distance <= end:
                yield covered + distance - start, mark
        covered += end - start
