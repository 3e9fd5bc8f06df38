"""The trains of a running env in the railway's terms, so that policies need not know Flatland."""

from enum import IntEnum
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from lineclear.envs.bridge.state import RailEnv, target_of, track_of
from lineclear.railway.track import NOWHERE, Cell, Track


class Stop(NamedTuple):
    """An intermediate stop. A train serves it by standing still on any one of `nodes`."""

    nodes: tuple[int, ...]
    latest_arrival: int
    earliest_departure: int


class Service(NamedTuple):
    """What the timetable asks of one train. Times count calls of `env.step`."""

    start: int
    """The node at which it enters the map."""
    target: Cell
    speed: Fraction
    """Cells per step, at most 1."""
    earliest_departure: int
    latest_arrival: int
    stops: tuple[Stop, ...]


class Phase(IntEnum):
    """Flatland's TrainState, with the same values."""

    WAITING = 0
    READY_TO_DEPART = 1
    MALFUNCTION_OFF_MAP = 2
    MOVING = 3
    STOPPED = 4
    MALFUNCTION = 5
    DONE = 6


class Progress(NamedTuple):
    """Where one train is now."""

    phase: Phase
    node: int
    """NOWHERE before it has entered the map and after it has arrived."""
    distance: Fraction
    """How much of its cell it has covered, from 0 to below 1."""
    malfunction: int
    """For how many more steps it cannot move."""


_PHASES = tuple(Phase)
_ALWAYS_WAITING = (Phase.WAITING,) * len(Phase)
_NEVER = 1_000_000
_new_progress = partial(tuple.__new__, Progress)


class Fleet:
    """A view of one episode of one env. Lists are indexed by handle.

    With a few seeds, Flatland's generator starts a train facing where there is no track. No action
    gets it onto the map, so it is shown as waiting for a departure that never comes.
    """

    def __init__(self, env: RailEnv) -> None:
        self.env = env
        self.track = track_of(env)
        self.services = [_service_of(agent, self.track) for agent in env.agents]
        self.horizon: int | None = env._max_episode_steps
        self._agents = env.agents
        self._resets = env.num_resets
        self._phases = [
            _PHASES if agent.initial_configuration in self.track.nodes else _ALWAYS_WAITING
            for agent in env.agents
        ]

    def describes(self, env: RailEnv) -> bool:
        """Whether `env` is still in the episode that this view was made for."""
        return env is self.env and env.agents is self._agents and env.num_resets == self._resets

    @property
    def now(self) -> int:
        """How many steps have been played."""
        return int(self.env._elapsed_steps)

    def progress(self) -> list[Progress]:
        node_of = self.track.nodes.get
        return [
            _new_progress(
                (
                    phases[agent.state_machine.state],
                    node_of(agent.current_configuration, NOWHERE),
                    agent.speed_counter.distance,
                    agent.malfunction_handler.malfunction_down_counter,
                )
            )
            for agent, phases in zip(self._agents, self._phases, strict=True)
        ]


def _service_of(agent: Any, track: Track) -> Service:
    if agent.initial_configuration not in track.nodes:
        start = max(0, int(track.node_at[agent.initial_configuration[0]].max()))
        speed = agent.speed_counter.max_speed
        return Service(start, target_of(agent, track), speed, _NEVER, _NEVER, ())
    stops = tuple(
        Stop(_nodes_of(waypoints, track), int(latest_arrival), int(earliest_departure))
        for waypoints, latest_arrival, earliest_departure in zip(
            agent.waypoints[1:-1],
            agent.waypoints_latest_arrival[1:-1],
            agent.waypoints_earliest_departure[1:-1],
            strict=False,
        )
    )
    return Service(
        start=track.nodes[agent.initial_configuration],
        target=target_of(agent, track),
        speed=agent.speed_counter.max_speed,
        earliest_departure=int(agent.earliest_departure),
        latest_arrival=int(agent.latest_arrival),
        stops=stops,
    )


def _nodes_of(waypoints: list[Any], track: Track) -> tuple[int, ...]:
    positions = ((tuple(waypoint.position), waypoint.direction) for waypoint in waypoints)
    return tuple(track.nodes[position] for position in positions if position in track.nodes)
