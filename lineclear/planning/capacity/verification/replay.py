"""Checking a timetable with the route oracle's validator, which is apart from the encoding."""

from collections import defaultdict
from itertools import combinations

from lineclear.inputs.errors import BugError
from lineclear.oracle.routes import model
from lineclear.oracle.routes.validator import InvalidRoutePlanError, check_route_plan
from lineclear.planning.capacity.constants import STOPPING_GAP, TOLERANCE
from lineclear.planning.capacity.simulation.timetable import Timetable
from lineclear.planning.capacity.station.routes import Route, Section
from lineclear.planning.capacity.verification.partial_routes import micrometres


class PlanBugError(BugError):
    def __init__(self, fault: str) -> None:
        super().__init__(
            f"{fault}. This is a bug in Lineclear; please send us the station and usage"
        )


def replay(timetable: Timetable) -> None:
    """Raise PlanBugError unless the reservations, in order of time, are a plan that keeps order."""
    scenario = timetable.plan.scenario
    names = {route: "" for course in timetable.plan.courses for route in course.routes}
    names = {
        route: f"{number}: {route.entry} to {route.exit}" for number, route in enumerate(names)
    }
    allocations = [
        (scenario.movements[each.train].name, names[timetable.route(each)])
        for each in timetable.reservations
    ]
    try:
        check_route_plan(_instance(timetable, names), allocations)
    except InvalidRoutePlanError as error:
        raise PlanBugError(f"a plan does not replay: {error}") from None
    for timing in scenario.timings:
        if timetable.elapsed(timing) < -TOLERANCE:
            first, second = (scenario.visit(visit).name for visit in timing[:2])
            raise PlanBugError(f"a plan makes the visit {second} before {first}")


def _instance(timetable: Timetable, names: dict[Route, str]) -> model.Instance:
    """Each section of each route is a partial route, and each train starts on one of its own."""
    parts: list[model.Route] = []
    elementary: dict[str, list[str]] = {}
    users: dict[Section, list[str]] = defaultdict(list)
    for route, name in names.items():
        own = elementary[name] = [f"{name}, part {n}" for n in range(len(route.uses) + 1)]
        ends = [micrometres(min(use.last, route.length)) for use in route.uses]
        borders = [0, *ends, micrometres(route.length)]
        delimiters = [
            None if route.signal is None else f"signal {route.entry}",
            *own[1:],
            None if route.leaves else f"signal {route.exit}",
        ]
        for n, part in enumerate(own):
            entry, exit = delimiters[n : n + 2]
            parts.append(model.Route(part, borders[n + 1] - borders[n], entry, exit))
        for use, part in zip(route.uses, own, strict=False):
            users[use.section].append(part)
    trains = []
    for course in timetable.plan.courses:
        name, vehicle, _ = course.movement
        first, last = elementary[names[course.routes[0]]], elementary[names[course.routes[-1]]]
        length = micrometres(vehicle.length + STOPPING_GAP - 2 * TOLERANCE)
        parts.append(model.Route(name, 0))
        trains.append(model.Train(name, length, [name], last[-1:], {name: first[:1]}))
    conflicts = [pair for sharing in users.values() for pair in combinations(sharing, 2)]
    return model.Instance(parts, trains, conflicts, elementary)
