"""One step of flatland-rl 4.3.0, for trains that reach their top speed, or halt, in one step.

The tests hold this to `RailEnv.step` with any actions, also those that the envs never give.
"""

from typing import Any

import numpy as np

from lineclear.envs.bridge.actions import DO_NOTHING, MOVE_FORWARD, STOP_MOVING
from lineclear.envs.learning.batch.charges import final_charge, note_visits
from lineclear.envs.learning.batch.flatland_arrays import FlatlandArrays
from lineclear.envs.learning.episode_arrays import (
    DONE,
    MALFUNCTION,
    MALFUNCTION_OFF_MAP,
    MOVING,
    READY_TO_DEPART,
    STOPPED,
    WAITING,
    EpisodeArrays,
    Records,
)
from lineclear.railway.compiled import Ints, kernel, lean_kernel
from lineclear.railway.track import NOWHERE


@kernel
def step_trains(arrays: EpisodeArrays, flatland: FlatlandArrays, actions: Ints) -> bool:
    """Make the step, leave each train's reward in its engine, and tell whether the episode ends."""
    return _step(arrays, flatland, actions, np.empty(len(arrays.holder), dtype=np.int32))


@lean_kernel
def _step(arrays: EpisodeArrays, flatland: FlatlandArrays, actions: Ints, taker: Ints) -> bool:
    trains, engines, clock = arrays.trains, flatland.engines, arrays.clock[0]
    prices = flatland.prices[0]
    now = clock.now = clock.now + 1
    _break_down(trains, flatland.strikes, now)
    for number, train in enumerate(trains):
        _attempt(flatland.exits, train, engines[number], actions[number], now)
    _hold_back(trains, engines, arrays.resource, taker)
    all_done = True
    for number, train in enumerate(trains):
        engine = engines[number]
        engine.reward = 0.0
        if train.phase != DONE:
            _move(arrays.distances, prices, train, engine, actions[number], now)
            platforms = flatland.platforms[engine.first_platform : engine.end_of_platforms]
            note_visits(platforms, prices, train, now)
            if train.phase == DONE:
                engine.reward -= final_charge(flatland, arrays.distances, train, engine, now)
        train.malfunction = max(train.malfunction - 1, 0)
        all_done &= train.phase == DONE
    if now >= clock.horizon:
        charge_the_rest(arrays, flatland)
    return bool(all_done or now >= clock.horizon)


@lean_kernel
def charge_the_rest(arrays: EpisodeArrays, flatland: FlatlandArrays) -> None:
    """Charge each train that has not arrived as if it stood where it is until time ran out."""
    horizon = arrays.clock[0].horizon
    for number, train in enumerate(arrays.trains):
        if train.phase != DONE:
            engine = flatland.engines[number]
            engine.reward -= final_charge(flatland, arrays.distances, train, engine, horizon)


@lean_kernel
def _break_down(trains: Records, strikes: Records, now: int) -> None:
    low, high = 0, len(strikes)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if strikes[middle].step < now else (low, middle)
    while low < len(strikes) and strikes[low].step == now:
        train = trains[strikes[low].train]
        train.malfunction = train.malfunction or strikes[low].steps
        low += 1


@lean_kernel
def _attempt(exits: Records, train: Any, engine: Any, action: int, now: int) -> None:
    """The train's new speed, and where it would be if it were alone."""
    way = exits[train.start if train.position == NOWHERE else train.position]
    go = DO_NOTHING < action < STOP_MOVING
    engine.valid, engine.new_speed, engine.wanted = way.ahead[action] != NOWHERE, 0, train.position
    if not engine.valid:
        return
    starts = go and train.phase >= STOPPED
    if starts or (action == MOVE_FORWARD and way.straight[action]):
        engine.new_speed = engine.top_speed
    elif action != STOP_MOVING:
        engine.new_speed = engine.speed
    if train.phase == READY_TO_DEPART:
        if go:  # even if it has just broken down, so it can keep another train out of that cell
            engine.wanted = train.start
    elif train.malfunction:
        return
    elif train.phase == MALFUNCTION_OFF_MAP:
        if action != DO_NOTHING and train.earliest_departure <= now:
            engine.wanted = train.start
    elif train.position != NOWHERE and engine.covered + engine.new_speed >= engine.cell_length:
        engine.wanted = way.ahead[action] if starts or train.phase == MOVING else train.position


@lean_kernel
def _hold_back(trains: Records, engines: Records, resource: Ints, taker: Ints) -> None:
    """Of the trains that want one cell, the lowest gets it, unless its holder stays or swaps."""
    for number, train in enumerate(trains):
        engine = engines[number]
        engine.held = engine.wanted == train.position
        if not engine.held:
            taker[resource[engine.wanted]] = NOWHERE
        if train.position != NOWHERE:
            taker[resource[train.position]] = NOWHERE
    for number, engine in enumerate(engines):
        if not engine.held:
            engine.held = taker[resource[engine.wanted]] != NOWHERE
            if not engine.held:
                taker[resource[engine.wanted]] = number
    for number, train in enumerate(trains):
        if train.position == NOWHERE:
            continue
        engine, follower = engines[number], taker[resource[train.position]]
        if follower != NOWHERE and not engine.held and trains[follower].position != NOWHERE:
            engine.held = resource[engine.wanted] == resource[trains[follower].position]
        while engine.held and follower != NOWHERE and not engines[follower].held:
            engines[follower].held, node = True, trains[follower].position
            follower = NOWHERE if node == NOWHERE else taker[resource[node]]


@lean_kernel
def _move(distances: Ints, prices: Any, train: Any, engine: Any, action: int, now: int) -> None:
    on_map, before = train.position != NOWHERE, train.phase
    within_cell = on_map and engine.covered + engine.new_speed < engine.cell_length
    allowed = engine.valid and (within_cell or not engine.held)
    train.phase = _next_phase(train, action, allowed, now)
    if train.phase == MOVING:
        train.position = engine.wanted
        if on_map:
            engine.speed = engine.new_speed
            engine.covered += engine.speed - (0 if within_cell else engine.cell_length)
        if distances[train.goal, train.position] == 0:
            train.phase, train.position = DONE, NOWHERE
    elif train.phase >= STOPPED:
        if before == MOVING and train.phase == STOPPED:
            price = prices.halt if allowed else prices.collision
            engine.reward = -price * (engine.speed / engine.cell_length)
        train.position, engine.speed = train.position if on_map else train.start, 0
    train.at_exit = engine.covered + engine.top_speed >= engine.cell_length


@lean_kernel
def _next_phase(train: Any, action: int, allowed: bool, now: int) -> int:
    goes = allowed and DO_NOTHING < action < STOP_MOVING
    if train.position != NOWHERE:
        if train.malfunction:
            return MALFUNCTION
        runs_on = train.phase == MOVING and allowed and action == DO_NOTHING
        return MOVING if goes or runs_on else STOPPED
    if train.malfunction:
        return MALFUNCTION_OFF_MAP
    if train.phase != READY_TO_DEPART and train.earliest_departure > now:
        return WAITING
    if train.phase == MALFUNCTION_OFF_MAP and allowed and action == STOP_MOVING:
        return STOPPED
    return MOVING if goes and train.phase != WAITING else READY_TO_DEPART
