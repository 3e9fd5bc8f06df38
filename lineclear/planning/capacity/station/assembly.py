"""Joining the pieces of track that a file describes into the lines of a network."""

from collections.abc import Sequence
from typing import NamedTuple

from lineclear.inputs.errors import InputError
from lineclear.planning.capacity.constants import MOST_SWITCHES
from lineclear.planning.capacity.station.network import (
    Heading,
    Junction,
    Line,
    Network,
    Piece,
    Spot,
)


class Port(NamedTuple):
    """One end of a piece."""

    piece: int
    high: bool
    """Whether it is the end with the higher position."""

    @property
    def other(self) -> "Port":
        return Port(self.piece, not self.high)


class Assembly:
    """Add the pieces and join their ports, then call `network`. A port left alone is a dead end."""

    def __init__(self) -> None:
        self._pieces: list[tuple[str, float, float]] = []
        self._joined: dict[Port, Port] = {}
        self._junctions: list[tuple[str, Sequence[Port], str | None]] = []
        self._open_ends: dict[str, Port] = {}
        self._lines: list[Line] = []
        self._homes: dict[int, tuple[int, int]] = {}

    def piece(self, track: str = "", low: float = 0.0, high: float = 0.0) -> tuple[Port, Port]:
        """The low and the high port of a new piece."""
        self._pieces.append((track, low, high))
        return Port(len(self._pieces) - 1, False), Port(len(self._pieces) - 1, True)

    def join(self, first: Port, second: Port) -> None:
        self._joined[first], self._joined[second] = second, first

    def junction(self, name: str, legs: Sequence[Port], branch: str | None = None) -> None:
        """`legs` are in the order of `Junction.legs`."""
        self._junctions.append((name, legs, branch))
        if len(self._junctions) > MOST_SWITCHES:
            raise InputError(f"the station is over the limit of {MOST_SWITCHES} switches")

    def open_end(self, name: str, port: Port) -> None:
        self._open_ends[name] = port

    def network(self) -> Network:
        ports = [Port(piece, high) for high in (False, True) for piece in range(len(self._pieces))]
        # Joined ports come last: only a closed ring is left by then.
        for port in sorted(ports, key=lambda port: port in self._joined):
            if port.piece not in self._homes:
                self._add_line(port)
        junctions = [
            Junction(name, tuple(map(self.heading_from, legs)), branch)
            for name, legs, branch in self._junctions
        ]
        open_ends = {name: self.heading_from(port) for name, port in self._open_ends.items()}
        return Network(self._lines, junctions, open_ends)

    def heading_from(self, port: Port) -> Heading:
        """After `network`: the heading of a train that enters a piece by `port`."""
        line, index = self._homes[port.piece]
        return Heading(line, self._lines[line].pieces[index].aligned != port.high)

    def spot(self, piece: int, pos: float = 0.0) -> Spot:
        """After `network`: where the position `pos` of a piece has come to lie."""
        line, index = self._homes[piece]
        placed = self._lines[line].pieces[index]
        return Spot(line, round(placed.offset + abs(pos - placed.pos), 6), index)

    def _add_line(self, start: Port) -> None:
        pieces: list[Piece] = []
        offset = 0.0
        port: Port | None = start
        while port is not None and port.piece not in self._homes:
            track, low, high = self._pieces[port.piece]
            self._homes[port.piece] = len(self._lines), len(pieces)
            pieces.append(
                Piece(track, offset, high - low, high if port.high else low, not port.high)
            )
            offset += high - low
            port = self._joined.get(port.other)
        self._lines.append(Line(round(offset, 6), tuple(pieces)))
