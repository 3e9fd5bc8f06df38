"""A station in railML 2.x: the signals, detectors, places and limits along its tracks."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from lineclear.inputs.errors import InputError
from lineclear.inputs.phrases import counted, listed
from lineclear.planning.capacity.constants import DEFAULT_SIGHT, MOST_SIGNALS
from lineclear.planning.capacity.files.railml_tracks import RailmlTracks
from lineclear.planning.capacity.files.xml_document import Document, Element
from lineclear.planning.capacity.station.derived_routes import DerivedRoutes
from lineclear.planning.capacity.station.layout import Detector, Layout, Signal
from lineclear.planning.capacity.station.network import Limit, Place
from lineclear.planning.capacity.station.station import Station

DETECTORS = ("trainDetector", "trackCircuitBorder")
_PLACES = ("stopPost", "crossSection")
_NOT_MODELLED = {
    "gradientChange": "gradients are not modelled",
    "derailer": "flank protection is not modelled",
    "levelCrossing": "level crossings are not modelled",
    "overlap": "overlaps are not modelled",
    "route": "routes are derived from the track",
}
_KMH = 1 / 3.6


def is_main_signal(element: Element) -> bool:
    kind, direction = element.get("type").lower(), element.get("dir").lower()
    return kind in ("main", "combined", "") and direction in ("up", "down")


def read_railml(document: Document) -> Station:
    return _Reader(document).station()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._tracks = RailmlTracks(document)
        self._profiles = {each.id: each for each in document.root.all("infraAttributes")}
        self._signals: dict[str, Signal] = {}
        self._detectors: list[Detector] = []
        self._places: list[Place] = []
        self._limits: list[Limit] = []
        self._ignored: dict[tuple[str, str], list[str]] = defaultdict(list)

    def station(self) -> Station:
        for track in self._tracks.elements:
            for element in track.all("signal", "speedChange", *DETECTORS, *_PLACES):
                self._add(track, element)
        for element in self._document.root.all(*_NOT_MODELLED):
            if element.tag != "gradientChange" or element.get("slope").strip("+-0."):
                self._ignore(element, _NOT_MODELLED[element.tag])
        network = replace(self._tracks.network, places=self._places, limits=self._limits)
        layout = Layout(tuple(self._signals.values()), tuple(self._detectors))
        return Station(
            name=str(self._document.file),
            network=network,
            layout=layout,
            routes=DerivedRoutes(network, layout),
            open_ends=frozenset(network.open_ends),
            warnings=self._warnings(),
            labels=self._labels(),
        )

    def _add(self, track: Element, element: Element) -> None:
        if element.tag == "signal":
            self._add_signal(track, element)
        elif element.tag == "speedChange":
            self._add_limit(track, element)
        elif element.tag in DETECTORS:
            self._detectors.append(Detector(element.id, self._tracks.locate(track, element)[0]))
        elif element.id:
            self._places.append(Place(element.id, self._tracks.locate(track, element)[0]))

    def _add_signal(self, track: Element, element: Element) -> None:
        if not is_main_signal(element):
            self._ignore(element, "only main and combined signals with dir up or down count")
            return
        name = _name_of(element)
        if name in self._signals:
            raise self._document.error(element, "another signal has the same id")
        if len(self._signals) == MOST_SIGNALS:
            limit = f"the station is over the limit of {MOST_SIGNALS:,} signals"
            raise InputError(f"{self._document.file}: {limit}")
        sight = self._tracks.number(element, "sight", DEFAULT_SIGHT)
        if sight < 0:
            raise self._document.error(element, f"sight must be 0 or more, not {sight:g}")
        spot, aligned = self._tracks.locate(track, element)
        up = (element.get("dir").lower() == "up") == aligned
        combined = element.get("type").lower() == "combined"
        self._signals[name] = Signal(name, spot, up, sight, combined)

    def _add_limit(self, track: Element, element: Element) -> None:
        sources, profile = [element], element.get("profileRef")
        if profile in self._profiles:
            sources += self._profiles[profile].all("speed")
        elif profile:
            self._ignored["profileRef", "it names nothing, so vMax holds"].append(profile)
        speeds = [self._speed(source) for source in sources if source.get("vMax")]
        if not speeds:
            self._ignore(element, "it gives no speed")
            return
        spot, aligned = self._tracks.locate(track, element)
        direction = element.get("dir").lower()
        for up in (True, False):
            if direction != ("down" if up else "up"):
                self._limits.append(Limit(spot, up == aligned, min(speeds)))

    def _speed(self, element: Element) -> float:
        if element.get("vMax").lower() == "end":
            return math.inf
        speed = self._tracks.number(element, "vMax")
        if speed < 0.01:
            raise self._document.error(element, f"vMax must be above 0, not {speed:g}")
        return speed * _KMH

    def _ignore(self, element: Element, why: str) -> None:
        self._ignored[element.tag, why].append(_name_of(element))

    def _warnings(self) -> list[str]:
        file = Path(str(self._document.file)).name
        return [
            f"{file}: ignored {counted(len(ids), tag)} ({listed(dict.fromkeys(ids), 4)}): {why}"
            for (tag, why), ids in self._ignored.items()
        ]

    def _labels(self) -> dict[str, str]:
        tags = ("signal", "openEnd", *_PLACES, *DETECTORS)
        named = [each for each in self._document.root.all(*tags) if each.get("name")]
        uses = Counter(each.get("name") for each in named)
        return {each.id: each.get("name") for each in named if uses[each.get("name")] == 1}


def _name_of(element: Element) -> str:
    return element.id or f"{element.tag}@{element.start}"
