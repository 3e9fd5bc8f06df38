"""Lay a track and its timetable out as EpisodeArrays, and put Flatland's trains on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lineclear.envs.bridge.actions import MOVE_FORWARD, action_towards
from lineclear.envs.bridge.fleet import Progress, Service
from lineclear.envs.learning.episode_arrays import (
    CLAIM,
    CLOCK,
    NEVER,
    NODE,
    STOP,
    TRAIN,
    EpisodeArrays,
    Records,
)
from lineclear.railway.compiled import Ints
from lineclear.railway.track import NOWHERE, UNREACHABLE, Track

SIGHT = 48
"""How many cells of each train's shortest way the first version of the observation looks at."""


def arrays_of(
    track: Track, services: Sequence[Service], horizon: int | None, with_routes: bool
) -> EpisodeArrays:
    """An episode with no train on the map yet. Only `with_routes` are its stops looked at."""
    goals = {target: row for row, target in enumerate(dict.fromkeys(s.target for s in services))}
    distances = [track.distances(target) for target in goals]
    nodes = _nodes_of(track, np.any(np.equal(distances, 0), axis=0))
    trains = np.zeros(len(services), TRAIN)
    trains["goal"] = [goals[service.target] for service in services]
    trains["start"] = [service.start for service in services]
    trains["pace"] = [1 / max(float(service.speed), 1 / NEVER) for service in services]
    trains["earliest_departure"] = [min(s.earliest_departure, 2**30) for s in services]
    trains["latest_arrival"] = [min(service.latest_arrival, NEVER) for service in services]
    for field in ("position", "last_position", "node", "move", "chosen"):
        trains[field] = NOWHERE
    stops = _add_stops(track, services if with_routes else (), trains, distances)
    table = np.stack(distances)
    legs = 1 + int(np.max(trains["end_of_stops"] - trains["next_stop"]))
    longest = (1 + legs) * int(table[table < UNREACHABLE].max()) + SIGHT
    return EpisodeArrays(
        successors=track.successors,
        resource=track.resource,
        reverse=_reverse(track),
        nodes=nodes,
        distances=table,
        stops=stops,
        trains=trains,
        clock=np.array([(0, horizon or NEVER, False, False)], CLOCK),
        holder=np.full(track.resource_count, NOWHERE, dtype=np.int32),
        sought=np.zeros(track.resource_count, dtype=np.bool_),
        routes=np.zeros((len(trains), *((3, longest) if with_routes else (1, SIGHT))), np.int32),
        claims=np.zeros(track.node_count if with_routes else 0, CLAIM),
    )


def put_trains(trains: Records, progress: Sequence[Progress], at_exit: Sequence[bool]) -> None:
    """Fill in what Flatland knows of each train."""
    trains["phase"], trains["position"], _, trains["malfunction"] = zip(*progress, strict=True)
    trains["at_exit"] = at_exit


def _nodes_of(track: Track, is_target: Any) -> Records:
    nodes = np.zeros(track.node_count, NODE)
    sharing = np.bincount(track.resource)[track.resource]
    from_the_toe = (sharing == 3) & (track.successors[:, 1] != NOWHERE)
    nodes["junction"], nodes["signal"] = sharing > 2, (sharing > 2) & ~from_the_toe
    nodes["target"], nodes["actions"] = is_target, MOVE_FORWARD
    for node, ways in enumerate(track.ways_on):
        nodes["actions"][node, : len(ways)] = [action_towards(track, node, way) for way in ways]
    return nodes


def _reverse(track: Track) -> Ints:
    before = track.predecessors[:, 0]
    rows, columns, _ = track.positions[before].T
    turned = track.node_at[rows, columns, (track.positions[:, 2] + 2) % 4]
    return np.where(before == NOWHERE, NOWHERE, turned).astype(np.int32)


def _add_stops(
    track: Track, services: Sequence[Service], trains: Records, distances: list[Ints]
) -> Records:
    """The stops from which their trains can get home. Their rows are added to `distances`."""
    stops: list[tuple[int, ...]] = []
    goals: dict[tuple[int, ...], int] = {}
    for train, service in enumerate(services):
        trains["next_stop"][train], home = len(stops), distances[trains["goal"][train]]
        for stop in service.stops:
            if platforms := tuple(node for node in stop.nodes if 0 < home[node] < UNREACHABLE):
                if platforms not in goals:
                    goals[platforms] = len(distances)
                    distances.append(track.distances_to(platforms))
                times = min(stop.latest_arrival, NEVER), min(stop.earliest_departure, NEVER)
                stops.append((goals[platforms], int(home[list(platforms)].min()), *times))
        trains["end_of_stops"][train] = len(stops)
    return np.array(stops, STOP)
