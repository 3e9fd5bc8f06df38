"""One train's chain of routes, laid out along its path. Distances are from where it enters."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from lineclear.planning.capacity.constants import STOPPING_GAP
from lineclear.planning.capacity.scenario import Movement
from lineclear.planning.capacity.simulation.visits import VisitsMade, visits_on
from lineclear.planning.capacity.station.routes import Route


class Zone(NamedTuple):
    """A piece of the path over which the front may go at one top speed."""

    end: float
    speed: float
    vanishing_point: float
    """Where the train would come to rest, braking as the lower limits ahead demand."""


class Course:
    def __init__(self, movement: Movement, routes: Sequence[Route]) -> None:
        self.movement, self.routes = movement, routes
        *self.starts, self.length = accumulate((route.length for route in routes), initial=0.0)
        self.authorities = [max(0.0, start - STOPPING_GAP) for start in self.starts[1:]]
        self.authorities.append(math.inf)
        """How far the front may go once the driver knows of each route."""
        self.visit_distances: list[float] = []
        self.visit_routes: list[int] = []
        made = VisitsMade()
        for index, route in enumerate(routes):
            distances, made = visits_on(route, movement.visits, made)
            self.visit_distances += [max(0.0, self.starts[index] + at) for at in distances]
            self.visit_routes += [index] * len(distances)
        self.sighting_points = self._sighting_points()
        """Where each route's signal comes into sight."""
        self.zones = self._zones()

    @property
    def makes_its_visits(self) -> bool:
        return len(self.visit_distances) == len(self.movement.visits)

    def _sighting_points(self) -> list[float]:
        points = []
        facing_switch = -math.inf
        given: dict[str, float] = {}
        for start, route in zip(self.starts, self.routes, strict=True):
            given |= {signal: start + at for at, signal in route.sighting_points if at == 0}
            if route.signal is None:
                points.append(0.0)
            else:
                derived = max(start - route.signal.sight, facing_switch)
                points.append(min(given.pop(route.entry, derived), start - STOPPING_GAP))
            given |= {signal: start + at for at, signal in route.sighting_points}
            if route.last_facing_switch is not None:
                facing_switch = start + route.last_facing_switch
        return points

    def _zones(self) -> list[Zone]:
        """A limit holds from when the front reaches it until the tail has passed the next."""
        length, _, braking, top_speed = self.movement.vehicle
        end = self.length + length
        changes = [(0.0, top_speed)]
        for start, route in zip(self.starts, self.routes, strict=True):
            for at, limit in route.limits:
                if (speed := min(limit, top_speed)) != changes[-1][1]:
                    changes.append((start + at, speed))
        lifted = [*(at + length for at, _ in changes[1:]), end]
        borders = sorted({*(at for at, _ in changes), *lifted})
        speeds = []
        first = last = 0
        for border in borders[:-1]:
            while last < len(changes) and changes[last][0] <= border:
                last += 1
            while lifted[first] <= border:
                first += 1
            speeds.append(min(speed for _, speed in changes[first:last]))
        zones, vanishing_point = [], math.inf
        for index in reversed(range(len(speeds))):
            zones.append(Zone(borders[index + 1], speeds[index], vanishing_point))
            at_rest = borders[index] + speeds[index] ** 2 / (2 * braking)
            vanishing_point = min(vanishing_point, at_rest)
        return zones[::-1]
