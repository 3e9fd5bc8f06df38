"""A train's legs in the terms of the route oracle, whose rules take and release them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from lineclear.oracle.routes import model
from lineclear.oracle.routes.journeys import Journey
from lineclear.planning.capacity.constants import STOPPING_GAP, TOLERANCE
from lineclear.planning.capacity.station.routes import Section
from lineclear.planning.capacity.verification.legs import Leg, Legs

OUTSIDE = "outside"
"""The private route on which a train waits to enter."""


Holder = tuple[int, str]
"""A train, and one of its partial routes."""


def micrometres(metres: float) -> int:
    """The oracle adds lengths exactly, and is fastest with whole numbers."""
    return round(metres * 1e6)


class PartialRoutes:
    """Each leg, cut where a train of this length can release its sections in different steps."""

    def __init__(self, legs: Legs, train_length: float) -> None:
        self.legs = legs
        self._clearance = train_length + STOPPING_GAP - TOLERANCE / 10
        self.names: dict[Leg, list[str]] = {}
        self.sections: dict[str, list[Section]] = {}
        routes = [model.Route(OUTSIDE, 0)]
        beyond_exit = {}
        for number, leg in enumerate(legs.all):
            self.names[leg], done = [], 0
            for index, (end, sections) in enumerate(self._cuts(leg)):
                name, reach = f"{number}.{index}", micrometres(min(end, leg.route.length))
                routes.append(model.Route(name, reach - done, name, f"{number}.{index + 1}"))
                self.names[leg].append(name)
                self.sections[name], beyond_exit[name] = sections, micrometres(end) - reach
                done = reach
        following: dict[str, list[str] | None] = {OUTSIDE: [self.first(leg) for leg in legs.first]}
        for leg in legs.all:
            following[self.last(leg)] = [self.first(ahead) for ahead in leg.following] or None
        final = [self.last(leg) for leg in legs.all if leg.route.leaves]
        train = model.Train("", micrometres(self._clearance), [OUTSIDE], final, following)
        elementary = {names[0]: names for names in self.names.values()}
        self.journey = Journey(model.Instance(routes, [train], (), elementary), train)
        for name, extra in beyond_exit.items():
            self.journey.release_length[name] += extra
        self.links = {
            (leg, ahead): (self.last(leg) if leg else OUTSIDE, self.first(ahead))
            for leg, ahead in legs.links
        }

    def first(self, leg: Leg) -> str:
        return self.names[leg][0]

    def last(self, leg: Leg) -> str:
        return self.names[leg][-1]

    def _cuts(self, leg: Leg) -> Iterator[tuple[float, list[Section]]]:
        """Where each partial route ends, and its sections."""
        route = leg.route
        shortest = min(
            (ahead.route.length for ahead in leg.following if not ahead.route.leaves),
            default=math.inf,
        )

        def still_needed(end: float) -> float:
            """How much the train must hold beyond the route, where that makes a difference."""
            needed = self._clearance - (route.length - end)
            if needed <= 0 or route.leaves:
                return 0.0
            return max(needed, shortest - TOLERANCE)

        points: list[tuple[float, list[Section]]] = [
            (use.last, [use.section]) for use in route.uses
        ]
        if not points or points[-1][0] < route.length:
            points.append((route.length, []))
        for _, together in groupby(points, key=lambda point: still_needed(point[0])):
            ends, sections = zip(*together, strict=True)
            yield ends[-1], [section for each in sections for section in each]


def rivals_of(trains: Sequence[PartialRoutes]) -> list[list[Holder]]:
    """The holders of each section, unless another section has them all too."""
    holders: dict[Section, list[Holder]] = defaultdict(list)
    for train, routes in enumerate(trains):
        for name, sections in routes.sections.items():
            for section in sections:
                holders[section].append((train, name))
    kept: dict[frozenset[Holder], list[Holder]] = {}
    for group in sorted(holders.values(), key=len, reverse=True):
        members = frozenset(group)
        if len(group) > 1 and not any(members <= larger for larger in kept):
            kept[members] = group
    return list(kept.values())
