"""Sections: the connected pieces of track between detectors."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence

from lineclear.inputs.phrases import listed
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.network import Heading, Network
from lineclear.planning.capacity.station.routes import Section, Span, Use

_AT_JUNCTION = -1


class Sections:
    """A section is (line, number) on plain line, and (-1, one of its junctions) otherwise."""

    def __init__(self, network: Network, layout: Layout) -> None:
        self._network = network
        self._cuts: dict[int, set[float]] = defaultdict(set)
        for spot in [each.spot for each in layout.signals] + [at.spot for at in layout.detectors]:
            self._cuts[spot.line].add(spot.offset)
        self._leaders = list(range(len(network.junctions)))
        for heading, junction in network.junction_behind.items():
            if heading.line not in self._cuts:
                beyond = network.junction_behind.get(heading.reverse, junction)
                self._leaders[self._leader(beyond)] = self._leader(junction)
        self._known: dict[Heading, tuple[list[float], list[Section]]] = {}

    def used_by(self, spans: Sequence[Span], from_signal: bool, to_signal: bool) -> list[Use]:
        extents: dict[Section, list[float]] = {}
        cruxes: dict[Section, float] = {}
        covered = 0.0
        for span in spans:
            heading, start, end, turn = span
            borders, sections = self._along(heading)
            cuts = len(borders) - 1
            first = bisect_right(borders, start, 1, cuts) if from_signal and not turn else 1
            last = bisect_left(borders, end, 1, cuts) if to_signal and span is spans[-1] else cuts
            if turn:
                cruxes.setdefault(sections[0], covered)
            for index in range(first - 1, last):
                extent = extents.setdefault(sections[index], [covered + borders[index] - start, 0])
                extent[1] = covered + borders[index + 1] - start
            covered += end - start
        return [
            Use(section, first, last, cruxes.get(section, (first + last) / 2))
            for section, (first, last) in extents.items()
        ]

    def describe(self, section: Section) -> str:
        assert not isinstance(section, str)
        network, (line, number) = self._network, section
        if line == _AT_JUNCTION:
            names = [
                f"{'switch' if each.is_switch else 'crossing'} {each.name}"
                for index, each in enumerate(network.junctions)
                if self._leader(index) == number
            ]
            return f"the section with {listed(names, most=3)}"
        borders, _ = self._along(Heading(line, True))
        low, high = borders[number : number + 2]
        track, pos, _ = network.position(network.spot(line, (low + high) / 2))
        ends = [network.position(network.spot(line, offset)) for offset in (low, high)]
        if any(end[0] != track for end in ends) or high - low < 2:
            return f"track {track} around {pos:.0f} m"
        first, last = sorted(end[1] for end in ends)
        return f"track {track} from {first:.0f} to {last:.0f} m"

    def _along(self, heading: Heading) -> tuple[list[float], list[Section]]:
        """The distances of a line's ends and detectors, and the sections between them."""
        if heading not in self._known:
            network, line = self._network, heading.line
            cuts = sorted(network.distance(heading, cut) for cut in self._cuts.get(line, ()))
            sections: list[Section] = [(line, number) for number in range(len(cuts) + 1)]
            if not heading.up:
                sections.reverse()
            for index, leg in ((0, heading), (-1, heading.reverse)):
                if leg in network.junction_behind:
                    sections[index] = _AT_JUNCTION, self._leader(network.junction_behind[leg])
            self._known[heading] = [0.0, *cuts, network.lines[line].length], sections
        return self._known[heading]

    def _leader(self, junction: int) -> int:
        while self._leaders[junction] != junction:
            junction = self._leaders[junction]
        return junction
