"""The track of a railML 2.x file: its tracks, cut at switches and crossings, and joined up."""

import math
from collections import Counter
from typing import NamedTuple

from lineclear.inputs.errors import InputError, brief, located
from lineclear.planning.capacity.constants import LARGEST_NUMBER
from lineclear.planning.capacity.files.xml_document import Document, Element
from lineclear.planning.capacity.station.assembly import Assembly, Port
from lineclear.planning.capacity.station.network import Spot

_LONGEST_NAME = 12
_ROUNDING = 0.5
"""An object may lie this far beyond its track's end, and then counts as at the end."""


class _Cut(NamedTuple):
    """A junction on a track. They sort so that the common sides of two at one position meet."""

    pos: float
    outgoing: bool
    order: int
    element: Element


class _Track(NamedTuple):
    begin: float
    end: float
    cuts: list[_Cut]
    pieces: list[int]


class RailmlTracks:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.elements = track_elements(document)
        self._assembly = Assembly()
        self._tracks: dict[str, _Track] = {}
        self._connections: dict[str, tuple[Element, Port]] = {}
        self._open_ends: set[str] = set()
        self._junction_names = Counter(
            e.get("name") for e in document.root.all("switch", "crossing")
        )
        for element in self.elements:
            self._add_track(element)
        for name in self._connections:
            self._connect(name)
        self.network = self._assembly.network()

    def locate(self, track: Element, element: Element) -> tuple[Spot, bool]:
        """Where an object lies, and whether its track's up is its line's."""
        begin, end, cuts, pieces = self._tracks[track.id]
        pos = self._pos_within(element, track, begin, end)
        # At exactly a switch's position, an object is on the common side.
        piece = pieces[sum(cut.pos < pos or (cut.pos == pos and not cut.outgoing) for cut in cuts)]
        return self._assembly.spot(piece, pos), self._assembly.heading_from(Port(piece, False)).up

    def number(self, element: Element, attribute: str, default: float | None = None) -> float:
        text = element.get(attribute)
        if not text:
            if default is None:
                raise self.document.error(element, f"it has no {attribute}")
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) <= LARGEST_NUMBER:
            cause = f"{attribute} must be a number such as 1250.5, not {brief(text)}"
            raise self.document.error(element, cause)
        return value

    def _add_track(self, track: Element) -> None:
        error = self.document.error
        if not track.id:
            raise error(track, "it has neither an id nor a name")
        if track.id in self._tracks:
            raise error(track, "another track has the same id")
        first, last = (next(track.all(tag), None) for tag in ("trackBegin", "trackEnd"))
        if first is None or last is None:
            raise error(track, "it needs a trackBegin and a trackEnd")
        begin, end = self.number(first, "pos", 0.0), self.number(last, "pos")
        if end < begin:
            raise error(track, f"it ends at {end:g}, before it begins at {begin:g}")
        cuts = sorted(
            _Cut(self._pos_within(each, track, begin, end), self._is_outgoing(each), order, each)
            for order, each in enumerate(track.all("switch", "crossing"))
        )
        borders = [begin, *(cut.pos for cut in cuts), end]
        pieces = [
            self._assembly.piece(track.id, *borders[index : index + 2])
            for index in range(len(cuts) + 1)
        ]
        self._tracks[track.id] = _Track(begin, end, cuts, [low.piece for low, _ in pieces])
        self._add_end(first, pieces[0][0])
        self._add_end(last, pieces[-1][1])
        for index, cut in enumerate(cuts):
            self._add_junction(cut, pieces[index][1], pieces[index + 1][0])

    def _pos_within(self, element: Element, track: Element, begin: float, end: float) -> float:
        pos = self.number(element, "pos")
        if not begin - _ROUNDING <= pos <= end + _ROUNDING:
            extent = f"which runs from {begin:g} to {end:g}"
            cause = f"pos {pos:g} is outside track {brief(track.id)}, {extent}"
            raise self.document.error(element, cause)
        return min(max(pos, begin), end)

    def _is_outgoing(self, junction: Element) -> bool:
        """Whether the branch leaves towards higher positions. Refuses what is not modelled."""
        error, kind = self.document.error, junction.get("type").lower()
        connections = junction.children_named("connection")
        if "switchcrossing" in kind or "slip" in kind:
            raise error(junction, "slips are not supported; draw it as plain switches")
        if junction.tag == "crossing":
            if len(connections) != 2:
                raise error(junction, f"it needs 2 connections, not {len(connections)}")
            return True
        if len(connections) > 1 or "threeway" in kind:
            raise error(junction, "three-way switches are not supported; draw it as two switches")
        if not connections:
            raise error(junction, "it has no connection")
        orientation = connections[0].get("orientation")
        if orientation.lower() not in ("incoming", "outgoing"):
            cause = f"its orientation must be incoming or outgoing, not {brief(orientation)}"
            raise error(junction, cause)
        return orientation.lower() == "outgoing"

    def _add_end(self, end: Element, port: Port) -> None:
        connection, open_end = end.child("connection"), end.child("openEnd")
        if connection is not None:
            self._add_connection(connection, port)
        elif open_end is not None:
            if not open_end.id:
                raise self.document.error(open_end, "it has no id")
            if open_end.id in self._open_ends:
                raise self.document.error(open_end, "another open end has the same id")
            self._open_ends.add(open_end.id)
            self._assembly.open_end(open_end.id, port)

    def _add_junction(self, cut: _Cut, below: Port, above: Port) -> None:
        connections, stubs = cut.element.children_named("connection"), []
        for connection in connections:
            near, far = self._assembly.piece()
            self._add_connection(connection, far)
            stubs.append(near)
        branch = None
        if cut.element.tag == "crossing":
            legs = [below, above, *stubs]
        else:
            common, straight = (below, above) if cut.outgoing else (above, below)
            branch = "right" if connections[0].get("course").lower() == "right" else "left"
            legs = [common, *stubs, straight] if branch == "left" else [common, straight, *stubs]
        with located(self.document.file):
            self._assembly.junction(self._name_of(cut.element), legs, branch)

    def _name_of(self, junction: Element) -> str:
        """For people: its name if that is short and its own, else its id."""
        name = junction.get("name")
        if 0 < len(name) <= _LONGEST_NAME and self._junction_names[name] == 1:
            return name
        return junction.id or f"in line {junction.line}"

    def _add_connection(self, connection: Element, port: Port) -> None:
        if not connection.id:
            raise self.document.error(connection, "it has no id")
        if connection.id in self._connections:
            raise self.document.error(connection, "another connection has the same id")
        self._connections[connection.id] = connection, port

    def _connect(self, name: str) -> None:
        connection, port = self._connections[name]
        ref = connection.get("ref")
        if ref == name or ref not in self._connections:
            cause = f"its ref {brief(ref)} names no other connection"
            raise self.document.error(connection, cause)
        partner, its_port = self._connections[ref]
        if partner.get("ref") != name:
            cause = f"it names {brief(ref)}, but that names {brief(partner.get('ref'))}"
            raise self.document.error(connection, cause)
        self._assembly.join(port, its_port)


def track_elements(document: Document) -> list[Element]:
    root = document.root
    found = [track for tracks in root.all("tracks") for track in tracks.children_named("track")]
    if root.get("version").startswith("3") or next(root.all("netElement"), None):
        raise InputError(f"{document.file}: this is railML 3; export the station as railML 2.x")
    if not found:
        raise InputError(f"{document.file}: there is no <track> in <tracks>; is it railML 2.x?")
    return found
