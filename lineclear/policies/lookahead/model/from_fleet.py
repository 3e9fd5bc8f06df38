"""The problem that an env poses: its track, its timetable and the prices of its reward."""

from math import ceil

import numpy as np

from lineclear.envs.bridge.fleet import Fleet, Service
from lineclear.envs.bridge.malfunctions import can_break_down, malfunction_rate_of
from lineclear.envs.bridge.rewards import Penalties, penalties_of
from lineclear.inputs.errors import InputError, located
from lineclear.policies.lookahead.model.problem import (
    LAST_TIME,
    OFF_MAP,
    TRAIN,
    WAYPOINT,
    Floats,
    Prices,
    Problem,
)
from lineclear.policies.lookahead.model.speeds import planned_speed
from lineclear.railway.compiled import Ints
from lineclear.railway.track import NOWHERE, UNREACHABLE, Track

_RISK = 0.15
"""The charge for each step by which a train's margin is too thin to absorb a malfunction."""
_EXPOSURE = 80
"""About how many steps of a run there are in which a breakdown eats into the margin."""


def problem_of(fleet: Fleet) -> Problem:
    """The problem before any train has entered."""
    track, services, penalties = fleet.track, fleet.services, penalties_of(fleet.env)
    breaks = can_break_down(fleet.env)
    most = 1 + max((len(service.stops) for service in services), default=0)
    trains = np.zeros(len(services), dtype=TRAIN)
    waypoints = np.zeros((len(services), most), dtype=WAYPOINT)
    legs = np.zeros((len(services), most, most), dtype=np.int32)
    rows: dict[tuple[int, ...], int] = {}
    tables: list[Ints] = []
    for number, service in enumerate(services):
        target = track.arrival_nodes(service.target)
        calls = [*service.stops, (target, service.latest_arrival, 0)]
        for index, (nodes, *times) in enumerate(calls):
            if nodes not in rows:
                rows[nodes] = len(tables)
                tables.append(track.distances_to(nodes))
            waypoints[number, index] = rows[nodes], *(min(t, LAST_TIME) for t in times), True
            for earlier, (origins, _, _) in enumerate(calls[:index]):
                leg = tables[rows[nodes]][list(origins)].min(initial=UNREACHABLE)
                legs[number, earlier, index] = leg
        with located(f"train {number}"):
            trains[number] = _train_of(service, int(tables[rows[target]][service.start]), penalties)
    if breaks:  # no stop is to be skipped for fear of a rare breakdown
        with_stops = min(_RISK, _EXPOSURE * malfunction_rate_of(fleet.env))
        trains["risk"] = np.where(trains["stops"] > 0, with_stops, _RISK)
    return Problem(
        track.successors,
        track.resource,
        _halt_prices(track, penalties),
        np.array(tables, dtype=np.int32).reshape(len(tables), track.node_count),
        legs,
        trains,
        waypoints,
        min(fleet.horizon or LAST_TIME, LAST_TIME),
        # Flatland stops a train right behind one that breaks down. With a headway it can brake.
        int(breaks and penalties.collision_factor > penalties.halt_factor),
        Prices(
            halt=penalties.halt_factor,
            skipped_stop=penalties.intermediate_not_served_penalty,
            late_at_stop=penalties.intermediate_late_arrival_penalty_factor,
            early_from_stop=penalties.intermediate_early_departure_penalty_factor,
            stranded=penalties.target_not_reached_minimum_penalty,
        ),
    )


def _train_of(service: Service, moves: int, penalties: Penalties) -> tuple[float, ...]:
    if service.speed == 0:
        raise InputError("its top speed is 0, so no run can be planned for it")
    speed = planned_speed(service.speed)
    travel = ceil((moves + 1) / speed) if moves < UNREACHABLE else 0
    cancellation = penalties.cancellation_factor * (travel + penalties.cancellation_time_buffer)
    where = OFF_MAP, service.start, 0, 0, True
    return *where, *speed.as_integer_ratio(), len(service.stops), cancellation, 0.0


def _halt_prices(track: Track, penalties: Penalties) -> Floats:
    """Facing a symmetric switch STOP_MOVING is invalid, so that Flatland has to stop the train."""
    headings = track.positions[:, 2]
    first, second = track.successors[:, 0], track.successors[:, 1]
    facing = (second != NOWHERE) & (headings[first] != headings)
    return np.where(facing, penalties.collision_factor, penalties.halt_factor)
