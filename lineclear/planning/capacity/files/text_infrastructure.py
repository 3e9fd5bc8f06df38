"""The infrastructure file of the text format of Luteberget, Johansen and Steffen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lineclear.inputs.errors import brief, located
from lineclear.planning.capacity.constants import MOST_SIGNALS
from lineclear.planning.capacity.files.tokens import Token, Tokens
from lineclear.planning.capacity.station.assembly import Assembly, Port
from lineclear.planning.capacity.station.layout import Detector, Layout, Signal
from lineclear.planning.capacity.station.network import Heading, Network, Place, Spot

SYMBOLS = "()[]{},-"

Marks = Mapping[Heading, Sequence[tuple[float, str]]]


class Infrastructure(NamedTuple):
    network: Network
    layout: Layout
    sighting_points: Marks
    entries: Marks
    """Where trains enter each section."""
    exits: Marks
    """Where they leave it."""


def read_infrastructure(tokens: Tokens) -> Infrastructure:
    return _Reader(tokens).infrastructure()


class _Reader:
    """A node is a piece without length, whose ports are its sides."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._assembly = Assembly()
        self._sides: dict[str, Port] = {}
        self._objects: list[tuple[str, Token, Port]] = []
        self._edges: list[tuple[Token, Port | None]] = []
        """A side, and what is joined to it; None at a boundary."""
        self._switches: set[str] = set()

    def infrastructure(self) -> Infrastructure:
        tokens = self._tokens
        readers = {
            "node": self._node,
            "linear": self._linear,
            "switch": self._switch,
            "boundary": self._boundary,
        }
        while tokens:
            readers[tokens.keyword(*readers)]()
        self._join_edges()
        places = self._sides.items()
        network = self._assembly.network()
        network = replace(network, places=[Place(n, self._spot(port)) for n, port in places])
        borders = {self._spot(port) for kind, _, port in self._objects if kind in ("enter", "exit")}
        layout = Layout(self._signals(), tuple(Detector("", spot) for spot in sorted(borders)))
        sights, entries, exits = (self._marks(network, kind) for kind in ("sight", "enter", "exit"))
        return Infrastructure(network, layout, sights, entries, exits)

    def _node(self) -> None:
        low, high = self._assembly.piece()
        self._side(low)
        self._tokens.keyword("-")
        self._side(high)

    def _side(self, port: Port) -> None:
        tokens, name = self._tokens, self._side_name()
        if name.text in self._sides:
            raise tokens.error(f"the node side {brief(name.text)} is given twice", name)
        self._sides[name.text] = port
        if tokens.sees("("):
            tokens.items("()", lambda: self._object(port))

    def _object(self, port: Port) -> None:
        tokens = self._tokens
        kind = tokens.keyword("signal", "sight", "enter", "exit")
        self._objects.append((kind, tokens.name(f"a name after {kind!r}"), port))
        if kind == "sight":
            tokens.number("the sight")

    def _boundary(self) -> None:
        self._edges.append((self._side_name(), None))

    def _linear(self) -> None:
        first = self._side_name()
        self._tokens.keyword("-")
        self._edges.append((first, self._edge()))

    def _edge(self) -> Port:
        """Read `SIDE LENGTH`, and return the free end of a piece that leads to the side."""
        side = self._side_name()
        near, far = self._assembly.piece(high=self._tokens.number("the length"))
        self._edges.append((side, far))
        return near

    def _switch(self) -> None:
        tokens = self._tokens
        name, branch = tokens.name("the switch's name"), tokens.keyword("left", "right")
        if name.text in self._switches:
            raise tokens.error(f"the switch {brief(name.text)} is given twice", name)
        self._switches.add(name.text)
        far, common = self._assembly.piece()
        self._edges.append((self._side_name(), far))
        tokens.keyword("-")
        legs = tokens.items("()", self._edge)
        if len(legs) != 2:
            cause = f"switch {brief(name.text)} has {len(legs)} branches; only 2 are supported"
            raise tokens.error(cause, name)
        with located(tokens.file):
            self._assembly.junction(name.text, [common, *legs], branch)

    def _side_name(self) -> Token:
        return self._tokens.name("a node side")

    def _join_edges(self) -> None:
        joined = set()
        for side, port in self._edges:
            if side.text not in self._sides:
                raise self._tokens.error(f"no node has the side {brief(side.text)}", side)
            if side.text in joined:
                raise self._tokens.error(f"the side {brief(side.text)} is connected twice", side)
            joined.add(side.text)
            if port is None:
                self._assembly.open_end(side.text, self._sides[side.text])
            else:
                self._assembly.join(self._sides[side.text], port)

    def _signals(self) -> tuple[Signal, ...]:
        signals: dict[str, Signal] = {}
        for kind, name, port in self._objects:
            if kind == "signal":
                if name.text in signals:
                    raise self._tokens.error(f"the signal {brief(name.text)} is given twice", name)
                if len(signals) == MOST_SIGNALS:
                    cause = f"the station is over the limit of {MOST_SIGNALS:,} signals"
                    raise self._tokens.error(cause, name)
                signals[name.text] = Signal(name.text, self._spot(port), self._leaves_up(port))
        for kind, name, _ in self._objects:
            if kind == "sight" and name.text not in signals:
                raise self._tokens.error(f"sight of the unknown signal {brief(name.text)}", name)
        return tuple(signals.values())

    def _marks(self, network: Network, wanted: str) -> Marks:
        return network.along(
            (self._spot(port), self._leaves_up(port), name.text)
            for kind, name, port in self._objects
            if kind == wanted
        )

    def _spot(self, side: Port) -> Spot:
        return self._assembly.spot(side.piece)

    def _leaves_up(self, side: Port) -> bool:
        """A train reads the objects of the side by which it leaves a node."""
        return self._assembly.heading_from(side.other).up
