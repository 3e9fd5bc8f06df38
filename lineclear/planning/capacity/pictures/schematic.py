"""The schematic of a station: its track, signals and detectors, not to scale."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lineclear.drawing.figures import PAGE_WIDTH
from lineclear.drawing.palette import INK, MUTED, PAPER
from lineclear.planning.capacity.pictures import symbols
from lineclear.planning.capacity.pictures.geometry import Geometry
from lineclear.planning.capacity.pictures.lanes import LONGEST_CROSSOVER
from lineclear.planning.capacity.pictures.spacing import ON_TRACK, Room, scales_for, track_names
from lineclear.planning.capacity.pictures.symbols import beside, caption, inches_of, label, short
from lineclear.planning.capacity.station.layout import Detector, Signal
from lineclear.planning.capacity.station.network import Heading, Junction, Spot
from lineclear.planning.capacity.station.station import Station

_LANE = 0.74
_SLANT = 0.45
_MARGIN = 0.2
_SMALL = 5.5
_LARGEST_SHEET = 200.0
_ZOOMS = (1.0, 1.5, 2.2, 3.3, 5.0, 8.0)


class Style(NamedTuple):
    meaning: str
    colour: str
    hollow: bool = False


class Panel(NamedTuple):
    """One drawing of the track. All panels of a schematic share its scale."""

    title: str
    signals: Sequence[tuple[Signal, Style]]
    detectors: Sequence[Detector]
    detector_style: Style
    is_new: bool = False
    """Whether the positions of detectors are given too."""


def schematic(station: Station, panels: Sequence[Panel], visited: Collection[str]) -> Figure:
    return _Schematic(station, panels, visited).figure()


def _lone_new_detectors(panel: Panel) -> list[Spot]:
    at_signals = {signal.spot for signal, _ in panel.signals}
    return [each.spot for each in panel.detectors if panel.is_new and each.spot not in at_signals]


class _Schematic:
    def __init__(self, station: Station, panels: Sequence[Panel], visited: Collection[str]) -> None:
        self._station, self._panels = station, panels
        network = self._network = station.network
        inner = set(visited) - station.open_ends
        self._places = [place for place in network.places if place.name in inner]
        rooms = list(self._rooms())
        equipped = {room.line for room in rooms if room.row != ON_TRACK}
        equipped |= {n for n in range(len(network.lines)) if self._is_more_than_a_link(n)}
        self._joints = [
            (line, second.offset)
            for line in sorted(equipped)
            for _, second in pairwise(p for p in network.lines[line].pieces if p.track and p.length)
        ]
        rooms += [Room(*joint) for joint in self._joints]
        self._track_names = [name for name in track_names(network, rooms) if name[1] in equipped]
        rooms += [
            Room(line, offset, width=inches_of(short(track), _SMALL) + 0.14)
            for track, line, offset in self._track_names
        ]
        margins = {
            leg: max(0.12, inches_of(short(junction.name), _SMALL) / 2 + 0.02)
            for junction in network.junctions
            for leg in junction.legs
        }
        ends = (inches_of(self._name(end)) for end in network.open_ends)
        self._side = _MARGIN + 0.15 + max(ends, default=0.0)
        for zoom in _ZOOMS:
            scales = scales_for(network, rooms, margins, zoom)
            self._geometry = Geometry(network, scales, equipped, _SLANT, to_scale=False)
            xs, ys = zip(*(at for line in self._geometry.outlines for at in line), strict=True)
            if max(xs) - min(xs) + 2 * self._side > 0.8 * PAGE_WIDTH:
                break
        self._box = min(xs), max(xs), min(ys) - 0.6, max(ys) + 0.6

    def figure(self) -> Figure:
        left, right, bottom, top = self._box
        width = min(_LARGEST_SHEET, max(PAGE_WIDTH, right - left + 2 * self._side))
        each = min(_LARGEST_SHEET / 3, (top - bottom) * _LANE) + 0.25
        foot = 0.4 + each * len(self._panels)
        figure = symbols.sheet(width, foot + 0.55)
        title = symbols.file_name(self._station.name)
        caption(figure, _MARGIN, 0.15, title, size=10, weight="bold")
        for number, panel in enumerate(self._panels):
            caption(figure, _MARGIN, 0.42 + each * number, panel.title)
            box = self._side, 0.62 + each * number, width - 2 * self._side, each - 0.25
            axes = symbols.axes_at(figure, *box)
            axes.set(xlim=(left - 0.03, right + 0.03), ylim=(bottom, top))
            axes.set_axis_off()
            self._draw_track(axes)
            self._draw_layout(axes, panel)
        symbols.key(figure, foot + 0.05, self._keys(), 8)
        figures = " Figures are metres along the track named in italics."
        note = f"Not to scale.{figures if self._track_names else ''} {symbols.DISCLAIMER}"
        caption(figure, _MARGIN, foot + 0.33, note, size=6, color=MUTED)
        return figure

    def _is_more_than_a_link(self, line: int) -> bool:
        network = self._network
        has_free_end = any(Heading(line, up) not in network.junction_behind for up in (True, False))
        return has_free_end or network.lines[line].length > LONGEST_CROSSOVER

    def _rooms(self) -> Iterator[Room]:
        for number, panel in enumerate(self._panels):
            for signal, _ in panel.signals:
                width = max(0.3, inches_of(self._name(signal.id)))
                yield from (
                    Room(*signal.spot[:2], (number, signal.up), width),
                    Room(*signal.spot[:2]),
                )
            yield from (Room(*each.spot[:2]) for each in panel.detectors)
            for spot in _lone_new_detectors(panel):
                yield from (Room(*spot[:2], (number, up), 0.3) for up in (True, False))
            for place in self._places:
                width = inches_of(self._name(place.name))
                yield from (Room(*place.spot[:2], (number, up), width) for up in (True, False))
        yield from (Room(*place.spot[:2]) for place in self._places)

    def _draw_track(self, axes: Axes) -> None:
        geometry = self._geometry
        symbols.track(axes, geometry)
        for name, heading in self._network.open_ends.items():
            side = -1 if geometry.right[heading] else 1
            beside(axes, geometry.end(heading), self._name(name), side, weight="bold")
        for junction in self._network.junctions:
            self._draw_junction(axes, junction)
        backing = {"facecolor": PAPER, "edgecolor": "none", "pad": 1.0}
        for track, line, offset in self._track_names:
            at = geometry.point(line, offset)
            label(
                axes, at, short(track), fontsize=_SMALL, color=MUTED, style="italic", bbox=backing
            )
        for joint in self._joints:
            axes.plot(*geometry.point(*joint), **symbols.JOINT)
        for place in self._places:
            at = geometry.point(*place.spot[:2])
            axes.plot(*at, **symbols.PLACE)
            label(axes, at, self._name(place.name), (0, 4), va="bottom")

    def _draw_junction(self, axes: Axes, junction: Junction) -> None:
        """A switch's name stands on the side that its branch leaves free."""
        at = self._geometry.end(junction.legs[0])
        axes.plot(*at, "o", color=INK, ms=2.4)
        if junction.is_switch:
            outlines = ((self._geometry.outlines[leg.line], leg.up) for leg in junction.legs)
            rise = sum(outline[1 if up else -2][1] - at[1] for outline, up in outlines)
            shift = (0, -6 if rise > 0 else 5.5)
            label(axes, at, short(junction.name), shift, fontsize=_SMALL, color=MUTED)

    def _draw_layout(self, axes: Axes, panel: Panel) -> None:
        geometry = self._geometry
        for line, offset in dict.fromkeys(each.spot[:2] for each in panel.detectors):
            slope = geometry.slope(line) * _LANE
            symbols.detector(axes, geometry.point(line, offset), slope, panel.detector_style.colour)
        for signal, style in panel.signals:
            at = geometry.point(*signal.spot[:2])
            right = geometry.goes_right(signal.heading, signal.spot.offset)
            symbols.signal(axes, at, right, style.colour, style.hollow)
            outwards = -1 if right else 1
            label(axes, at, self._name(signal.id), (0, 14.5 * outwards), color=style.colour)
            self._draw_position(axes, signal.spot, 21.5 * outwards)
        for spot in _lone_new_detectors(panel):
            self._draw_position(axes, spot, -7)

    def _draw_position(self, axes: Axes, spot: Spot, above: float) -> None:
        track, pos, _ = self._network.position(spot)
        if track:
            at, text = self._geometry.point(*spot[:2]), f"{pos:.1f}".removesuffix(".0")
            label(axes, at, text, (0, above), color=MUTED, fontsize=_SMALL)

    def _keys(self) -> dict[str, Artist]:
        keys: dict[str, Artist] = {}
        for panel in self._panels:
            keys |= {s.meaning: symbols.signal_key(s.colour, s.hollow) for _, s in panel.signals}
            if panel.detectors:
                meaning, colour, _ = panel.detector_style
                keys[meaning] = symbols.key_on_track(marker="|", ms=5.2, mec=colour, mew=1.1)
        if self._places:
            keys["place visited"] = symbols.key_on_track(**symbols.PLACE)
        if self._joints:
            keys["end of a track"] = symbols.key_on_track(**symbols.JOINT)
        return keys

    def _name(self, id: str) -> str:
        return short(self._station.label(id))
