"""Which visits a train makes on a route. The planner and the simulator both go by this."""

from collections.abc import Sequence
from typing import NamedTuple

from lineclear.planning.capacity.constants import STOPPING_GAP, TOLERANCE
from lineclear.planning.capacity.scenario import Visit
from lineclear.planning.capacity.station.routes import Route


class VisitsMade(NamedTuple):
    """How far a train is with its visits when it stands at a signal."""

    number: int = 0
    unreached: tuple[tuple[float, str], ...] = ()
    """Places between the end of its authority and the signal, by their distance beyond that."""


def visits_on(
    route: Route, visits: Sequence[Visit], before: VisitsMade
) -> tuple[list[float], VisitsMade]:
    """The distances from the route's start of the visits that belong to it, and what is left.

    A visit is made at the first of its places that the train reaches after the visit before. It
    belongs to the first route whose authority reaches that place.
    """
    made, last = before.number, len(visits) - 1
    distances = []
    authority = route.length - (0.0 if route.leaves else STOPPING_GAP)
    if route.signal is None:
        distances.append(0.0)
        made, authority = 1, max(authority, 0.0)
    unreached = []
    if made < last:
        for distance, place in sorted([*before.unreached, *route.places]):
            if distance > authority + TOLERANCE / 10:
                if any(place in visit.places for visit in visits[made:last]):
                    unreached.append((round(distance - route.length, 6), place))
            else:
                here = _places_at(distance, before, route) if place in visits[made].places else ()
                while made < last and not visits[made].places.isdisjoint(here):
                    distances.append(distance)
                    made += 1
    if route.leaves and made == last and route.exit in visits[last].places:
        distances.append(route.length)
        made += 1
    return distances, VisitsMade(made, tuple(unreached))


def _places_at(distance: float, before: VisitsMade, route: Route) -> set[str]:
    places = (*before.unreached, *route.places)
    return {place for at, place in places if abs(at - distance) < TOLERANCE}
