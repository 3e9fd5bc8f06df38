"""Pairs of legs on which two trains cannot keep a bound, however the other trains run."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lineclear.planning.capacity.constants import STOPPING_GAP
from lineclear.planning.capacity.scenario import Scenario, Timing, Vehicle
from lineclear.planning.capacity.simulation.timetable import ratio
from lineclear.planning.capacity.verification.legs import Leg, Legs

_MOST_PAIRS = 2500
_ROUNDING = 1e-3


class Headway(NamedTuple):
    least_cost: float
    legs: tuple[tuple[int, Leg], ...]
    """Trains, each with the leg of its visit."""


def headways(scenario: Scenario, legs: Sequence[Legs]) -> list[Headway]:
    """For the bounds between two trains, with the costliest last."""
    found = (
        headway
        for bound in scenario.bounds
        if bound.is_hold
        for headway in _of_bound(scenario, bound, legs)
    )
    return sorted(found, key=lambda headway: headway.least_cost)


def _of_bound(scenario: Scenario, bound: Timing, legs: Sequence[Legs]) -> Iterator[Headway]:
    """The second visit's route is reserved only after the first visit.

    If the routes of the two share a section, the first train must also have cleared that.
    """
    (leader, first), (follower, second), _ = bound
    ahead, behind = (scenario.movements[train].vehicle for train in (leader, follower))
    before = [leg for leg in legs[leader].all if first in leg.visits]
    after = [leg for leg in legs[follower].all if second in leg.visits]
    room = _room_before(legs[follower])
    for its in after:
        running = _from_authority(its.visits[second] + room[its], behind) - _ROUNDING
        yield Headway(ratio(bound, running), ((follower, its),))
        needed = {use.section for use in its.route.uses}
        for leg in before if len(before) * len(after) <= _MOST_PAIRS else ():
            shared = [use.last for use in leg.route.uses if use.section in needed]
            if shared and (way := max(shared) + ahead.length - leg.visits[first]) > 0:
                cost = ratio(bound, way / ahead.top_speed + running)
                yield Headway(cost, ((leader, leg), (follower, its)))


def _room_before(legs: Legs) -> dict[Leg, float]:
    """How far before each leg the earlier authority ends at the least."""
    room = dict.fromkeys(legs.all, STOPPING_GAP) | dict.fromkeys(legs.first, 0.0)
    for leg in reversed(legs.all):
        for ahead in leg.following:
            room[ahead] = min(room[ahead], room[leg] + leg.route.length)
    return room


def _from_authority(distance: float, vehicle: Vehicle) -> float:
    """The least time to a point `distance` beyond the end of authority, from when that is lifted.

    At best the train is somewhere on its braking curve. The best place on it gives the same time
    as a start from rest with the acceleration and the braking added up.
    """
    rate, top = vehicle.acceleration + vehicle.braking, vehicle.top_speed
    if distance <= top * top / (2 * rate):
        return math.sqrt(2 * max(0.0, distance) / rate)
    return distance / top + top / (2 * rate)
