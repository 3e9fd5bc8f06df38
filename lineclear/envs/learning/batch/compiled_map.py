"""An Outset laid out as arrays, from which any number of episodes can start."""

from math import ceil
from typing import Any

import numpy as np

from lineclear.envs.bridge.actions import MOVE_LEFT, MOVE_RIGHT
from lineclear.envs.bridge.fleet import Service
from lineclear.envs.learning.array_setup import arrays_of, put_trains
from lineclear.envs.learning.batch.flatland_arrays import (
    ENGINE,
    EXIT,
    PLATFORM,
    PRICES,
    STRIKE,
    FlatlandArrays,
)
from lineclear.envs.learning.batch.outset import Outset, Train
from lineclear.envs.learning.episode_arrays import Records
from lineclear.oracle.grid.witness import witness_of
from lineclear.railway.track import NOWHERE, UNREACHABLE, Track


class CompiledMap:
    """Its arrays stay at step 0; an episode plays on their `fresh()` copies."""

    def __init__(self, outset: Outset, with_routes: bool) -> None:
        self.track, prices = outset.track, outset.penalties
        self.services: list[Service] = [train.service for train in outset.trains]
        self.arrays = arrays_of(self.track, self.services, outset.horizon, with_routes)
        put_trains(
            self.arrays.trains,
            [train.progress for train in outset.trains],
            [train.progress.distance + train.service.speed >= 1 for train in outset.trains],
        )
        priced = (
            *(prices.collision_factor, prices.halt_factor),
            *(prices.target_not_reached_minimum_penalty, prices.intermediate_not_served_penalty),
            prices.intermediate_late_arrival_penalty_factor,
            prices.intermediate_early_departure_penalty_factor,
        )
        self.flatland = FlatlandArrays(
            _exits_of(self.track),
            np.array([priced], PRICES),
            np.array(outset.strikes, STRIKE),
            *_engines_and_platforms(outset),
        )
        self.witness = witness_of(self.track, [service.target for service in self.services])

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copied witness has lost its read-only flags, which to numba makes it another type."""
        vars(self).update(state)
        self.witness = witness_of(self.track, [service.target for service in self.services])


def _exits_of(track: Track) -> Records:
    """With one way on, any action takes it. Else a turn that is not there counts as straight on."""
    rows, columns, headings = track.positions.T
    codes = track.grid[rows, columns].astype(np.int32) >> (12 - 4 * headings)
    onward = np.where(track.successors == NOWHERE, NOWHERE, headings[track.successors])
    only_one = np.isin(codes & 15, (1, 2, 4, 8))
    exits = np.zeros(track.node_count, EXIT)
    for action in range(5):
        turned = (headings + {MOVE_LEFT: 3, MOVE_RIGHT: 1}.get(action, 0)) % 4
        heading = np.where(codes & (8 >> turned), turned, headings)
        ahead = np.where(onward == heading[:, None], track.successors, NOWHERE).max(axis=1)
        ahead = np.where(only_one, track.successors[:, 0], ahead)
        exits["ahead"][:, action] = ahead
        exits["straight"][:, action] = (headings[ahead] - headings) % 2 == 0
    return exits


def _engines_and_platforms(outset: Outset) -> tuple[Records, Records]:
    engines = np.zeros(len(outset.trains), ENGINE)
    platforms: list[tuple[object, ...]] = []
    for train, engine in zip(outset.trains, engines, strict=True):
        unit = engine["cell_length"] = train.cell_length
        engine["top_speed"], engine["speed"], engine["covered"] = (
            int(share * unit)
            for share in (train.service.speed, train.speed, train.progress.distance)
        )
        engine["cancellation"] = _cancellation(outset, train)
        engine["first_platform"] = len(platforms)
        for stop in train.service.stops:
            nodes, times = stop.nodes or (NOWHERE,), (stop.latest_arrival, stop.earliest_departure)
            platforms += [
                (node, place == len(nodes), *times, False, 0, np.inf)
                for place, node in enumerate(nodes, 1)
            ]
        engine["end_of_platforms"] = len(platforms)
    return engines, np.array(platforms, PLATFORM)


def _cancellation(outset: Outset, train: Train) -> float:
    prices, service = outset.penalties, train.service
    moves = int(outset.track.distances(service.target)[service.start])
    travel = ceil((moves + 1) / service.speed) if train.can_enter and moves < UNREACHABLE else 0
    unserved = train.stop_count * prices.intermediate_not_served_penalty
    return prices.cancellation_factor * (travel + prices.cancellation_time_buffer) + unserved
