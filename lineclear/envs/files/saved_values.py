"""Check a loaded env's values, since Flatland's loader takes whatever it is given."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from lineclear.envs.bridge.fleet import Phase
from lineclear.envs.bridge.state import RailEnv
from lineclear.inputs.errors import InputError

_LARGEST = 2**63 - 1
"""Flatland's latest arrival for a train without one."""
_MOST_STEPS = 2**30


def check_values(env: RailEnv) -> None:
    """Name the first value that no env of Flatland's could have."""
    horizon, trains = env._max_episode_steps, range(len(env.agents))
    of_the_env: dict[str, Callable[[], object]] = {
        "grid": lambda: (
            env.rail.grid.dtype.kind in "iuf"
            and 0 <= env.rail.grid.min() <= env.rail.grid.max() < 2**16
        ),
        "max_episode_steps": lambda: horizon is None or _is_count(horizon, _LARGEST + 1),
        "elapsed_steps": lambda: _is_count(env._elapsed_steps),
        "dones": lambda: env.dones.keys() >= {*trains, "__all__"},
    }
    _check_each(of_the_env, "")
    for train in trains:
        _check_each(_tests_of(env.agents[train], train, env), f"train {train}: ")


def _check_each(tests: dict[str, Callable[[], object]], place: str) -> None:
    for name, holds in tests.items():
        try:
            if holds():
                continue
        except (AttributeError, TypeError, ValueError, LookupError):
            pass
        raise InputError(f"{place}the value of {name} is not one that Flatland saves")


def _tests_of(agent: Any, train: int, env: RailEnv) -> dict[str, Callable[[], object]]:
    def is_place(place: Any) -> bool:
        (row, column), heading = place
        limits = (row, env.height), (column, env.width), (heading, 4)
        numbers = all(isinstance(n, Integral) and _is_count(n, limit) for n, limit in limits)
        return numbers and isinstance(place[0], tuple)

    def has_times(times: Any) -> bool:
        return isinstance(times, list | tuple) and all(map(_is_time, times[1:-1]))

    counter, breakdown = agent.speed_counter, agent.malfunction_handler
    return {
        "handle": lambda: isinstance(agent.handle, Integral) and agent.handle == train,
        "initial_position": lambda: is_place(agent.initial_configuration),
        "position": lambda: all(
            place is None or is_place(place)
            for place in (agent.current_configuration, agent.old_configuration)
        ),
        "targets": lambda: all(map(is_place, agent.targets)),
        "waypoints": lambda: all(
            is_place((point.position, point.direction or 0))
            for points in agent.waypoints
            for point in points
        ),
        "earliest_departure": lambda: (
            _is_time(agent.earliest_departure) and has_times(agent.waypoints_earliest_departure)
        ),
        "latest_arrival": lambda: (
            _is_time(agent.latest_arrival) and has_times(agent.waypoints_latest_arrival)
        ),
        "arrival_time": lambda: agent.arrival_time is None or _is_time(agent.arrival_time),
        "speed_counter": lambda: (
            0 < counter.max_speed <= 1 and 0 <= counter.speed <= 1 and 0 <= counter.distance <= 1
        ),
        "malfunction_handler": lambda: (
            _is_count(breakdown.malfunction_down_counter) and _is_count(breakdown.num_malfunctions)
        ),
        "state_machine": lambda: agent.state_machine.state.value in tuple(Phase),
    }


def _is_count(value: Any, limit: int = _MOST_STEPS) -> bool:
    return _is_time(value) and 0 <= value < limit and value == int(value)


def _is_time(value: Any) -> bool:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    return is_number and bool(abs(value) <= _LARGEST)
