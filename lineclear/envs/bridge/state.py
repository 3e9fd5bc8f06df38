"""Read the track and the state out of a Flatland env."""

from bisect import bisect_left
from collections.abc import Iterable
from copy import copy
from functools import partial
from itertools import compress
from operator import attrgetter
from typing import Any, TypeAlias

from lineclear.inputs.errors import InputError
from lineclear.railway.state import MAX_TRAINS, State, Train
from lineclear.railway.track import Cell, Position, Track

RailEnv: TypeAlias = Any
"""Flatland's RailEnv. It ships no types and takes a second to import, so hints use this name."""

_ENVS_REMEMBERED = 32
_POSITION = attrgetter("current_configuration")
_HANDLE_AND_TARGETS = attrgetter("handle", "targets")
_new_train = partial(tuple.__new__, Train)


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
    reader = _readers.get(id(env))
    state = None if reader is None else reader.read(env)
    if state is None:
        state = _read_in_full(env, track_of(env))
        if len(_readers) >= _ENVS_REMEMBERED:
            _readers.clear()
        _readers[id(env)] = _Reader(env, state)
    return state


def _read_in_full(env: RailEnv, track: Track) -> State:
    trains = []
    for agent in env.agents:
        if agent.current_configuration is not None:
            cell, heading = agent.current_configuration
            trains.append(Train(agent.handle, cell, int(heading), target_of(agent, track)))
    return State(track, trains)


class _Reader:
    """Reads one env again and again, and looks closely only at the trains that have moved.

    It holds copies of all that it relies on, and no part of the env. So it notices however the env
    has been reset, edited or replaced. After `env.step` the processor's caches are cold, and every
    further call or kind of object costs microseconds, which is why `read` is one piece.
    """

    def __init__(self, env: RailEnv, state: State) -> None:
        grid, agents = env.rail.grid, env.agents
        self._settings: tuple[Any, ...] = (
            grid.tobytes(),
            grid.shape,
            env.braking_delta,
            env.remove_agents_at_target,
            copy(env.resource_map.level_free_positions),
            len(agents),
        )
        self._positions = list(map(_POSITION, agents))
        self._on_map = _copies(compress(agents, self._positions))
        self._state = state
        self._ids = [train.id for train in state.trains]
        self._placed = [
            (train, node, state.track.resource_of[node], train.packed())
            for train, node in zip(state.trains, state.nodes, strict=True)
        ]

    def read(self, env: RailEnv) -> State | None:
        """None if more than positions has changed, or one is bad. The reader is then spoilt."""
        agents, grid = env.agents, None if env.rail is None else env.rail.grid
        if grid is None or self._settings != (
            grid.tobytes(),
            grid.shape,
            env.braking_delta,
            env.remove_agents_at_target,
            env.resource_map.level_free_positions,
            len(agents),
        ):
            return None
        positions, before = list(map(_POSITION, agents)), self._positions
        if list(map(_HANDLE_AND_TARGETS, compress(agents, before))) != self._on_map:
            return None
        if positions == before:
            return self._state
        settings, self._settings = self._settings, ()
        track, ids, placed = self._state.track, self._ids, self._placed
        for agent, position, old in zip(agents, positions, before, strict=True):
            if position == old:
                continue
            place, target = bisect_left(ids, agent.handle), None
            if old is None or position is None:
                self._on_map = []
            if old is not None:
                del ids[place]
                target = placed.pop(place)[0][3]
            if position is not None:
                node = track.nodes.get(position)
                if target is None:
                    target = target_of(agent, track)
                    if agent.handle in ids or not track.contains(target):
                        return None
                if node is None:
                    return None
                train = _new_train((agent.handle, *track.position_of[node], target))
                ids.insert(place, agent.handle)
                placed.insert(place, (train, node, track.resource_of[node], train.packed()))
        trains, nodes, held, rows = zip(*placed, strict=True) if placed else ((),) * 4
        if len(set(held)) < len(held) or len(held) > MAX_TRAINS:
            return None
        self._on_map = self._on_map or _copies(compress(agents, positions))
        self._settings, self._positions = settings, positions
        self._state = State.unchecked(track, trains, nodes, b"".join(rows))
        return self._state


def _copies(agents: Iterable[Any]) -> list[tuple[int, set[Position]]]:
    return [(agent.handle, agent.targets.copy()) for agent in agents]


_readers: dict[int, _Reader] = {}
"""By the env's `id`."""
