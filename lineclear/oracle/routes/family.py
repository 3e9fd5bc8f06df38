"""The scaling family of the paper's Table 1."""

from collections.abc import Iterator

from lineclear.inputs.errors import InputError, brief
from lineclear.oracle.routes.model import Instance, Route, Train

_TRACKS = "ab"


def two_train_line(
    stations: int, train_length: float = 10, station_length: float = 5, line_length: float = 100
) -> Instance:
    """Two trains that face each other across a single line with two-track stations.

    It has 8 routes a station. With the default lengths no train fits a station, so it is dead.
    """
    if stations < 1:
        raise InputError(f"stations must be 1 or more, not {brief(stations)}")
    last = stations - 1
    routes = [
        route
        for heading in ("east", "west")
        for route in _routes(heading, stations, station_length, line_length)
    ]
    facing = [("in", "out"), ("out", "in"), *zip(_TRACKS, _TRACKS, strict=True)]
    conflicts = [
        (f"east {station} {eastbound}", f"west {last - station} {westbound}")
        for station in range(stations)
        for eastbound, westbound in facing
    ]
    trains = [
        Train(heading, train_length, [f"{heading} 0 in"], [f"{heading} {last} out"])
        for heading in ("east", "west")
    ]
    return Instance(routes, trains, conflicts)


def _routes(heading: str, stations: int, in_station: float, on_line: float) -> Iterator[Route]:
    """The stations are counted in the direction of travel."""
    for station in range(stations):
        name = f"{heading} {station}"
        beyond = f"{heading} {station + 1} block" if station + 1 < stations else None
        yield Route(f"{name} in", on_line, f"{name} block" if station else None, f"{name} home")
        for track in _TRACKS:
            yield Route(f"{name} {track}", in_station, f"{name} home", f"{name} starter")
        yield Route(f"{name} out", on_line, f"{name} starter", beyond)
