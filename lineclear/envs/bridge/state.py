"""Read the track and the state out of a Flatland env."""

from copy import copy
from itertools import compress, count
from operator import ne
from typing import Any, TypeAlias

from lineclear.inputs.errors import InputError
from lineclear.railway.state import MAX_TRAINS, State, Train
from lineclear.railway.track import Cell, Position, Track

RailEnv: TypeAlias = Any
"""Flatland's RailEnv. It ships no types and takes a second to import, so hints use this name."""

_ENVS_REMEMBERED = 8


def track_of(env: RailEnv) -> Track:
    """The env's track. An env in which the oracle's model does not hold is refused."""
    if env.rail is None:
        raise InputError("the env has no track yet; call env.reset() first")
    if env.braking_delta > -1:
        raise InputError(
            f"braking_delta is {env.braking_delta}, so trains roll on after a stop; "
            "the oracle needs braking_delta=-1"
        )
    if not env.remove_agents_at_target:
        raise InputError(
            "remove_agents_at_target is False, so trains stay on their targets; "
            "the oracle needs remove_agents_at_target=True"
        )
    return Track.of(env.rail.grid, map(tuple, env.resource_map.level_free_positions))


def target_of(agent: Any, track: Track) -> Cell:
    """The agent's target: a cell, or `Arrivals` if it does not count from every side."""
    targets = agent.targets
    if not targets:
        raise InputError(f"train {agent.handle} has no target on the track")
    (row, column), _ = next(iter(targets))
    if targets == track.positions_in((row, column)):
        return int(row), int(column)
    return track.target_at(targets)


def state_of(env: RailEnv) -> State:
    """The trains that are on the env's map now. A train's id is its handle.

    Raises:
        InputError: The env has a setting under which the oracle's model does not hold.
    """
    reader = _readers.pop(id(env), None)
    if reader is None or not reader.fits(env):
        reader = _Reader(env)
    state = reader.read(env)
    _readers[id(env)] = reader
    if len(_readers) > _ENVS_REMEMBERED:
        _readers.pop(next(iter(_readers)), None)
    return state


class _Reader:
    """Reads one env again and again, and looks closely only at the trains that have moved.

    It holds copies of all that it relies on, and no part of the env. So it is right for any env
    that it `fits`, however that has been reset, edited or replaced.
    """

    def __init__(self, env: RailEnv) -> None:
        self._track = track_of(env)
        self._settings = _settings_of(env)
        self._level_free = copy(env.resource_map.level_free_positions)
        self._handles = [agent.handle for agent in env.agents]
        self._targets = [copy(agent.targets) for agent in env.agents]
        self._is_usual = self._handles == list(range(min(len(env.agents), MAX_TRAINS)))
        self._positions: list[Position | None] = [None] * len(env.agents)
        self._placed: list[tuple[Train, int, int, bytes] | None] = [None] * len(env.agents)
        """For each train on the map: it, its node, its resource and its packed row."""
        self._state = State(self._track, ())

    def fits(self, env: RailEnv) -> bool:
        return bool(
            env.rail is not None
            and self._settings == _settings_of(env)
            and self._level_free == env.resource_map.level_free_positions
            and self._targets == [agent.targets for agent in env.agents]
            and self._handles == [agent.handle for agent in env.agents]
        )

    def read(self, env: RailEnv) -> State:
        positions = [agent.current_configuration for agent in env.agents]
        if positions != self._positions:
            self._state = self._updated(env, positions) or _read_in_full(env, self._track)
            self._positions = positions
        return self._state

    def _updated(self, env: RailEnv, positions: list[Position | None]) -> State | None:
        """None if anything is unusual, which the full reading then accepts or names."""
        if not self._is_usual:
            return None
        track, placed = self._track, self._placed
        for handle in compress(count(), map(ne, positions, self._positions)):
            position, last = positions[handle], placed[handle]
            if position is None:
                placed[handle] = None
                continue
            node = track.nodes.get(position)
            target = last[0].target if last else target_of(env.agents[handle], track)
            if node is None or not (last or track.contains(target)):
                self._is_usual = False
                return None
            train = Train(handle, *track.position_of[node], target)
            placed[handle] = train, node, track.resource_of[node], train.packed()
        if not any(placed):
            return None
        trains, nodes, held, rows = zip(*filter(None, placed), strict=True)
        if len(set(held)) < len(held):
            return None
        return State.unchecked(track, trains, nodes, b"".join(rows))


_readers: dict[int, _Reader] = {}
"""By the env's `id`, with the one that was used last at the end."""


def _settings_of(env: RailEnv) -> tuple[Any, ...]:
    grid = env.rail.grid
    return grid.tobytes(), grid.shape, env.braking_delta, env.remove_agents_at_target


def _read_in_full(env: RailEnv, track: Track) -> State:
    trains = []
    for agent in env.agents:
        if agent.current_configuration is not None:
            cell, heading = agent.current_configuration
            trains.append(Train(agent.handle, cell, int(heading), target_of(agent, track)))
    return State(track, trains)
