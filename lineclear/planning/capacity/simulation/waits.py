"""What each train waited for."""

from typing import NamedTuple

from lineclear.planning.capacity.simulation.plan import Release
from lineclear.planning.capacity.simulation.timetable import Reservation, Timetable
from lineclear.planning.capacity.station.station import Station

_TOO_SHORT_TO_TELL = 0.05


class Wait(NamedTuple):
    """A train was kept out, or braked or stood in sight of a signal, as a route was not set."""

    train: int
    route_number: int
    at: str
    start: float
    end: float
    cause: str

    def describe(self, station: Station) -> str:
        return f"waits {self.end - self.start:.1f} s at {station.label(self.at)} for {self.cause}"


def waits_in(timetable: Timetable, station: Station) -> list[Wait]:
    found = []
    causes: dict[int, Reservation] = {}
    for reservation in timetable.reservations:
        train, index, _, set_at, cause = reservation
        if cause is not None:
            causes[train] = reservation
        driver = timetable.drivers[train]
        in_sight = driver.time_at(driver.course.sighting_points[index])
        start = max(driver.checked[index], in_sight, driver.learnt[index - 1]) if index else 0.0
        if set_at > start + _TOO_SHORT_TO_TELL and (index or cause is not None):
            late = causes.get(train) if reservation.reserved > start or not index else None
            why = "the switches to move" if late is None else _cause(late, timetable, station)
            found.append(Wait(train, index, timetable.route(reservation).entry, start, set_at, why))
    return sorted(found)


def _cause(reservation: Reservation, timetable: Timetable, station: Station) -> str:
    cause, scenario = reservation.cause, timetable.plan.scenario
    assert cause is not None
    other = scenario.movements[cause.train].name
    if isinstance(cause, Release):
        return f"{other} to clear {station.routes.describe(cause.section)}"
    return f"{other} to make the visit {scenario.visit(cause).name}"
