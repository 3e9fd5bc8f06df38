"""A recording as the journeys whose slack `planning.timing.slack` works out."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from lineclear.envs.bridge.fleet import Service, Stop
from lineclear.envs.bridge.positions import ARRIVED
from lineclear.evaluation.episode.recording import Recording
from lineclear.planning.timing.slack.journeys import Journey, WorkingSteps
from lineclear.railway.track import NOWHERE


class Trip(NamedTuple):
    """What one train did."""

    journey: Journey
    nodes: list[int]
    times: list[int]
    """The step at which it entered each node."""


def trips_in(recording: Recording) -> dict[int, Trip]:
    """Of the trains that were on the map at some step. Their dues are the timetable's."""
    trips = {}
    for train, service in enumerate(recording.services):
        column = recording.nodes[:, train]
        moved = np.diff(column, prepend=NOWHERE) != 0
        times, nodes = np.flatnonzero(moved).tolist(), column[moved].tolist()
        if not times or column[0] == ARRIVED:
            continue
        if arrives := nodes[-1] == ARRIVED:
            nodes[-1] = recording.track.nodes[recording.move_into(times[-1], train)[1:]]
        # A malfunction shows in `broken` only once its first step is over.
        broken = recording.broken[:, train]
        held = np.append(broken & ~moved, False) | np.append(False, broken)
        held[0], held[times] = False, False
        working = WorkingSteps(np.flatnonzero(held).tolist())
        places = recording.track.resource[nodes].tolist()
        journey = _journey(service, places, times, working, arrives)
        trips[train] = Trip(_with_stops(journey, service.stops, nodes, times), nodes, times)
    return trips


def _journey(
    service: Service, places: list[int], times: list[int], working: WorkingSteps, arrives: bool
) -> Journey:
    # What a train covers beyond the end of a cell counts towards the next.
    cells, steps = service.speed.numerator, service.speed.denominator
    reached = [-(-index * steps // cells) for index in range(len(places))]
    if times[0] == 0:  # its progress within its first cell is not known, so assume the worst
        reached = [index * ceil(1 / service.speed) for index in range(len(places))]
    stays = [
        min(reached[index + 1] - reached[index], working.between(times[index], times[index + 1]))
        for index in range(len(places) - 1)
    ]
    ready = min(max(service.earliest_departure, 1) + 1, times[0])
    due = {len(stays): service.latest_arrival} if arrives else {}
    return Journey(places, stays, {0: ready}, due | ({} if ready else {0: 0}), working, arrives)


def _with_stops(
    journey: Journey, stops: Sequence[Stop], nodes: list[int], times: list[int]
) -> Journey:
    """A stop that the train served, by standing for a step, must be served no worse."""
    stays, not_before, due = list(journey.stays), dict(journey.not_before), dict(journey.due)
    for stop in stops:
        faults = {
            index: max(0, times[index] - stop.latest_arrival)
            + max(0, stop.earliest_departure - times[index + 1])
            for index, stay in enumerate(journey.stays)
            if nodes[index] in stop.nodes
            and journey.working.between(times[index], times[index + 1]) > stay
        }
        if faults:
            index = min(faults, key=faults.__getitem__)
            stays[index] = journey.stays[index] + 1
            leaves = min(stop.earliest_departure, times[index + 1])
            not_before[index + 1] = max(leaves, not_before.get(index + 1, 0))
            if journey.arrives:
                due[index] = min(stop.latest_arrival, due.get(index, stop.latest_arrival))
    return replace(journey, stays=stays, not_before=not_before, due=due)
