"""Flatland's rewards, as the charges that they are. `Penalties` describes each price."""

from typing import Any

import numpy as np

from lineclear.envs.learning.batch.flatland_arrays import FlatlandArrays
from lineclear.envs.learning.episode_arrays import DONE, STOPPED, Records
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE


@lean_kernel
def note_visits(platforms: Records, prices: Any, train: Any, now: int) -> None:
    """Keep track of the train's visits to its `platforms`, after its step."""
    for platform in platforms:
        if train.position != NOWHERE and train.position == platform.node:
            platform.halted |= train.phase == STOPPED
            platform.entered = platform.entered or now
        elif platform.entered:
            early = prices.early_departure * max(platform.earliest_departure - now, 0)
            platform.cheapest = min(platform.cheapest, _lateness(platform, prices) + early)
            platform.entered = 0


@lean_kernel
def final_charge(
    flatland: FlatlandArrays, distances: Ints, train: Any, engine: Any, now: int
) -> float:
    """What a train is charged as it arrives, or if the episode ends at `now` without that."""
    prices = flatland.prices[0]
    if train.phase == DONE:
        charge = float(max(now - train.latest_arrival, 0))
    elif train.position == NOWHERE:
        return float(engine.cancellation)
    else:
        moves = distances[train.goal, train.position]
        arrival = now + _steps_for(0 if moves == UNREACHABLE else moves + 1, engine)
        charge = max(prices.not_reached, arrival - train.latest_arrival)
    cheapest = np.inf
    for platform in flatland.platforms[engine.first_platform : engine.end_of_platforms]:
        if platform.halted:
            cheapest = min(cheapest, platform.cheapest)
            if platform.entered:
                cheapest = min(cheapest, _lateness(platform, prices))
        if platform.last:
            charge += prices.not_served if cheapest == np.inf else cheapest
            cheapest = np.inf
    return charge


@lean_kernel
def _lateness(platform: Any, prices: Any) -> float:
    return float(prices.late_arrival * max(platform.entered - platform.latest_arrival, 0))


@lean_kernel
def _steps_for(cells: int, engine: Any) -> int:
    """`cells` over the top speed, rounded up. A product could overflow, so this adds."""
    steps = rest = 0
    for _ in range(cells):
        rest += engine.cell_length
        steps, rest = steps + rest // engine.top_speed, rest % engine.top_speed
    return steps + (rest > 0)
