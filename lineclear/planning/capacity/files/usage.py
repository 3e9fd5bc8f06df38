"""Usage files, each of which holds one scenario."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.inputs.files import read_text
from lineclear.planning.capacity.constants import MOST_TRAINS, MOST_USAGE_BYTES, MOST_VISITS
from lineclear.planning.capacity.files.tokens import Token, Tokens
from lineclear.planning.capacity.scenario import (
    Movement,
    Scenario,
    Timing,
    Vehicle,
    Visit,
    VisitIndex,
)
from lineclear.planning.capacity.station.station import Station

_FIGURES = ("length", "accel", "brake", "maxspeed")
_SMALLEST_FIGURE = 0.001
_FEW_ENOUGH_TO_LIST = 12


class _WrittenVisit(NamedTuple):
    name: Token | None
    places: list[Token]
    wait: float | None


def load_usage(path: Path, station: Station, keeps_layout: bool = True) -> Scenario:
    """The scenario in a file. Unless `keeps_layout`, signals and detectors are no places."""
    return usage_from(read_text(path, MOST_USAGE_BYTES), path, station, keeps_layout)


def usage_from(text: str, path: Path, station: Station, keeps_layout: bool = True) -> Scenario:
    if text.lstrip().startswith("<"):
        raise InputError(f"{path}: this is XML, not a usage file; give the station first")
    return _Reader(Tokens(text, path, "{}[],#"), station, keeps_layout).scenario(str(path))


class _Reader:
    def __init__(self, tokens: Tokens, station: Station, keeps_layout: bool) -> None:
        self._tokens, self._station = tokens, station
        self._vehicles: dict[str, Vehicle] = {}
        self._movements: list[tuple[Token, list[_WrittenVisit]]] = []
        self._timings: list[tuple[Token, Token, float | None]] = []
        self._visits: dict[str, VisitIndex] = {}
        signals, detectors = station.layout
        equipment = {each.id for each in signals} | {each.id for each in detectors if each.id}
        fixed = {place.name for place in station.network.places}
        self._inner_places = fixed | equipment
        self._replaced = set() if keeps_layout else equipment - fixed
        ids = self._inner_places | station.open_ends
        self._places = {label: id for id, label in station.labels.items() if id in ids}
        self._places |= {id: id for id in ids}

    def scenario(self, name: str) -> Scenario:
        readers = {"vehicle": self._vehicle, "movement": self._movement, "timing": self._timing}
        while self._tokens:
            readers[self._tokens.keyword(*readers)]()
        if not self._movements:
            raise InputError(f"{self._tokens.file}: there is no movement, so nothing to check")
        movements = tuple(map(self._bound_movement, range(len(self._movements))))
        timings = (
            Timing(self._visit_index(first), self._visit_index(second), bound)
            for first, second, bound in self._timings
        )
        return Scenario(name, movements, tuple(dict.fromkeys(timings)))

    def _vehicle(self) -> None:
        tokens = self._tokens
        name = tokens.name("the vehicle's name")
        if name.text in self._vehicles:
            raise tokens.error(f"the vehicle {brief(name.text)} is given twice", name)
        figures: dict[str, float] = {}
        while missing := [figure for figure in _FIGURES if figure not in figures]:
            figure = tokens.keyword(*missing)
            figures[figure] = tokens.number(figure, _SMALLEST_FIGURE)
        self._vehicles[name.text] = Vehicle(*(figures[figure] for figure in _FIGURES))

    def _movement(self) -> None:
        tokens = self._tokens
        vehicle = tokens.name("the name of a vehicle")
        visits = tokens.items("{}", self._visit)
        if len(visits) < 2:
            raise tokens.error("a movement needs two visits: where it enters and leaves", vehicle)
        if len(visits) > MOST_VISITS:
            raise tokens.error(f"the movement is over the limit of {MOST_VISITS} visits", vehicle)
        if len(self._movements) == MOST_TRAINS:
            raise tokens.error(f"the scenario is over the limit of {MOST_TRAINS} trains", vehicle)
        self._movements.append((vehicle, visits))

    def _visit(self) -> _WrittenVisit:
        tokens = self._tokens
        tokens.keyword("visit", "}")
        name = tokens.name("the visit's name") if tokens.skip("#") else None
        start = tokens.error("a visit needs at least one place")
        places = tokens.items("[]", lambda: tokens.name("a place or ']'"))
        if not places:
            raise start
        return _WrittenVisit(name, places, tokens.number("wait") if tokens.skip("wait") else None)

    def _timing(self) -> None:
        tokens, names = self._tokens, []
        for _ in range(2):
            tokens.skip("#")
            names.append(tokens.name("the name of a visit"))
        bound = tokens.number("the bound") if tokens.sees_number() else None
        self._timings.append((names[0], names[1], bound))

    def _bound_movement(self, train: int) -> Movement:
        vehicle, written = self._movements[train]
        visits = []
        for number, (given, places, wait) in enumerate(written):
            name = given.text if given else f"t{train + 1}.{number + 1}"
            if name in self._visits:
                raise self._tokens.error(f"two visits are named {brief(name)}", given or places[0])
            self._visits[name] = VisitIndex(train, number)
            at_end = number in (0, len(written) - 1)
            ids = frozenset(self._place(place, at_end) for place in places)
            visits.append(Visit(name, ids, wait))
        figures = self._vehicles[self._known(vehicle, self._vehicles, "vehicle")]
        return Movement(f"t{train + 1}", figures, tuple(visits))

    def _place(self, token: Token, at_end: bool) -> str:
        station, quoted = self._station, brief(token.text)
        fitting = station.open_ends if at_end else self._inner_places - self._replaced
        place = self._places[self._known(token, self._places, "place", fitting)]
        if place in fitting:
            return place
        if at_end:
            cause = (
                f"a train's first and last visits are to open ends, and {quoted} is none"
                + _hint(token.text, station.open_ends)
            )
        elif place in self._replaced:
            cause = (
                f"{quoted} is one of the signals and detectors that are to be replaced; "
                "name a stop post or a cross section, or keep the layout with --suggest"
            )
        else:
            cause = f"{quoted} is an open end, which only a train's first or last visit can name"
        raise self._tokens.error(cause, token)

    def _visit_index(self, token: Token) -> VisitIndex:
        return self._visits[self._known(token, self._visits, "visit")]

    def _known(
        self,
        token: Token,
        known: Mapping[str, object],
        what: str,
        likely: Collection[str] | None = None,
    ) -> str:
        """The name as it is known, which may differ in letter case if only one does."""
        if token.text in known:
            return token.text
        alike = [name for name in known if name.casefold() == token.text.casefold()]
        if len(alike) == 1:
            return alike[0]
        where = f" in {self._station.name}" if what == "place" else ""
        hint = _hint(token.text, known if likely is None else likely)
        raise self._tokens.error(f"unknown {what} {brief(token.text)}{where}{hint}", token)


def _hint(name: str, known: Collection[str]) -> str:
    hint = suggestion(name, known)
    return f"; {hint}" if hint.endswith("?") or 0 < len(known) <= _FEW_ENOUGH_TO_LIST else ""
