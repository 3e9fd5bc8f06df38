"""Bare track: lines that run from one junction or end to the next, and what is fixed on them.

A line pays no heed to where a file's tracks begin and end. Its offsets run from 0 to its length,
and "up" means towards higher offsets.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

Mark = TypeVar("Mark")


class Heading(NamedTuple):
    """A line, and a direction along it."""

    line: int
    up: bool

    @property
    def reverse(self) -> "Heading":
        return Heading(self.line, not self.up)


class Piece(NamedTuple):
    """The part of a line that lies on one of the file's tracks."""

    track: str
    offset: float
    length: float
    pos: float
    """The track's own position at `offset`."""
    aligned: bool
    """Whether the track's positions grow with the line's offsets."""


class Line(NamedTuple):
    length: float
    pieces: tuple[Piece, ...]


class Spot(NamedTuple):
    """A point of a line. Spots sort in the line's order, also where two pieces meet."""

    line: int
    offset: float
    piece: int


class Junction(NamedTuple):
    """A switch or a diamond crossing."""

    name: str
    legs: tuple[Heading, ...]
    """They lead away. A switch: common, left, right. A crossing: each followed by its opposite."""
    branch: str | None = None
    """Which leg of a switch leaves the straight: "left" or "right"."""

    @property
    def is_switch(self) -> bool:
        return len(self.legs) == 3


class Turn(NamedTuple):
    """A way through a junction."""

    junction: int
    onto: Heading
    position: str | None
    """How a switch must lie; None at a crossing."""
    facing: bool
    on_branch: bool = False


class Place(NamedTuple):
    name: str
    spot: Spot


class Limit(NamedTuple):
    spot: Spot
    up: bool
    speed: float


@dataclass(frozen=True)
class Network:
    lines: Sequence[Line]
    junctions: Sequence[Junction]
    open_ends: Mapping[str, Heading]
    """The heading of a train that enters there."""
    places: Sequence[Place] = field(default=())
    limits: Sequence[Limit] = field(default=())

    @cached_property
    def turns(self) -> Mapping[Heading, Sequence[Turn]]:
        """Where a train can go on when it reaches the end of a line."""
        found: dict[Heading, list[Turn]] = defaultdict(list)
        for index, junction in enumerate(self.junctions):
            legs = junction.legs
            if junction.is_switch:
                for position, leg in zip(("left", "right"), legs[1:], strict=True):
                    on_branch = position == junction.branch
                    found[legs[0].reverse].append(Turn(index, leg, position, True, on_branch))
                    found[leg.reverse].append(Turn(index, legs[0], position, False, on_branch))
            else:
                for number, leg in enumerate(legs):
                    found[leg.reverse].append(Turn(index, legs[number ^ 1], None, False))
        return found

    @cached_property
    def junction_behind(self) -> dict[Heading, int]:
        """The junction that a heading leads away from, if any."""
        return {leg: index for index, each in enumerate(self.junctions) for leg in each.legs}

    @cached_property
    def open_end_ahead(self) -> dict[Heading, str]:
        return {heading.reverse: name for name, heading in self.open_ends.items()}

    @cached_property
    def places_along(self) -> Mapping[Heading, Sequence[tuple[float, str]]]:
        return self.along((at.spot, up, at.name) for at in self.places for up in (True, False))

    @cached_property
    def limits_along(self) -> Mapping[Heading, Sequence[tuple[float, float]]]:
        """Of several limits at one spot, the lowest comes last, and so holds."""
        return self.along(sorted(self.limits, key=lambda limit: -limit.speed))

    def along(
        self, marks: Iterable[tuple[Spot, bool, Mark]]
    ) -> Mapping[Heading, Sequence[tuple[float, Mark]]]:
        """For each heading, the marks that face it with their distances, as a train meets them."""
        found: dict[Heading, list[tuple[float, Mark]]] = defaultdict(list)
        for spot, up, mark in sorted(marks, key=_order_of_meeting):
            heading = Heading(spot.line, up)
            found[heading].append((self.distance(heading, spot.offset), mark))
        return found

    def distance(self, heading: Heading, offset: float) -> float:
        """How far along the line a train with this heading is at `offset`, and the reverse."""
        return offset if heading.up else self.lines[heading.line].length - offset

    def spot(self, line: int, offset: float) -> Spot:
        """The spot at `offset`, on a piece that has some length."""
        pieces = self.lines[line].pieces
        reached = (n for n, piece in enumerate(pieces) if piece.length and piece.offset <= offset)
        return Spot(line, offset, max(reached, default=0))

    def position(self, spot: Spot) -> tuple[str, float, bool]:
        """In the file's terms: the track, the position, and whether its up is the line's."""
        piece = self.lines[spot.line].pieces[spot.piece]
        beyond = spot.offset - piece.offset
        pos = piece.pos + beyond if piece.aligned else piece.pos - beyond
        return piece.track, round(pos, 6) + 0.0, piece.aligned


def _order_of_meeting(mark: tuple[Spot, bool, object]) -> tuple[float, int]:
    (_, offset, piece), up, _ = mark
    return (offset, piece) if up else (-offset, -piece)
