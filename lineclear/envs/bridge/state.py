"""Read the track and the state out of a Flatland env."""

from typing import Any, TypeAlias

from lineclear.inputs.errors import InputError
from lineclear.railway.state import State, Train
from lineclear.railway.track import Cell, Track

RailEnv: TypeAlias = Any
"""Flatland's RailEnv. It ships no types and takes a second to import, so hints use this name."""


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


def state_of(env: RailEnv) -> State:
    """The trains that are on the env's map now. A train's id is its handle."""
    track = track_of(env)
    trains = []
    for agent in env.agents:
        if agent.current_configuration is not None:
            cell, heading = agent.current_configuration
            trains.append(Train(agent.handle, cell, int(heading), target_of(agent, track)))
    return State(track, trains)


def target_of(agent: Any, track: Track) -> Cell:
    """The agent's target cell, which it must be free to enter from any side."""
    targets = agent.targets
    if not targets:
        raise InputError(f"train {agent.handle} has no target on the track")
    cell = next(iter(targets))[0]
    if targets != track.positions_in(cell) and not (
        targets > track.positions_in(cell) and all(other == cell for other, _ in targets)
    ):
        raise InputError(
            f"train {agent.handle}: targets must be every heading of one cell, "
            "because in the oracle's model a train leaves on touching its target"
        )
    return int(cell[0]), int(cell[1])
