"""An episode at step 0, read out of Flatland as plain data. What cannot be copied is refused."""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

from lineclear.envs.bridge.fleet import Fleet, Phase, Progress, Service, Stop
from lineclear.envs.bridge.malfunctions import effects_of
from lineclear.envs.bridge.rewards import Penalties, has_known_rewards, penalties_of
from lineclear.envs.bridge.state import RailEnv
from lineclear.inputs.errors import InputError
from lineclear.railway.track import NOWHERE, Arrivals, Track

_FINEST_UNIT = 2**61


class NotCompiledError(InputError):
    """The scenario has something that only the real Flatland can play."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        self.what = what

    def __str__(self) -> str:
        return (
            f"the batch env cannot play {self.what}; "
            "with vectorization_mode='sync' or 'async', the real Flatland does"
        )


class Train(NamedTuple):
    service: Service
    progress: Progress
    speed: Fraction
    """At step 0."""
    stop_count: int
    can_enter: bool

    @property
    def cell_length(self) -> int:
        """The least number of units to a cell in which all its speeds and distances are whole."""
        return lcm(
            *(x.denominator for x in (self.service.speed, self.speed, self.progress.distance))
        )


@dataclass(frozen=True)
class Outset:
    track: Track
    trains: list[Train]
    horizon: int
    penalties: Penalties
    strikes: list[tuple[int, int, int]]
    """Each malfunction's step, train and length."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "grid": self.track.grid.tolist(),
            "level_free": sorted(self.track.level_free),
            "trains": [_train_to_dict(train) for train in self.trains],
            "horizon": self.horizon,
            "penalties": self.penalties._asdict(),
            "strikes": self.strikes,
        }

    @staticmethod
    def from_dict(data: dict[str, Any]) -> "Outset":
        return Outset(
            Track.of(data["grid"], map(tuple, data["level_free"])),
            [_train_from_dict(train) for train in data["trains"]],
            data["horizon"],
            Penalties(**data["penalties"]),
            [tuple(strike) for strike in data["strikes"]],
        )


def outset_of(env: RailEnv) -> Outset:
    """Read a fresh env. That uses up its malfunctions, so it is not to be played afterwards."""
    fleet = Fleet(env)
    if not has_known_rewards(env):
        raise NotCompiledError(f"the reward {type(env.rewards).__name__}")
    trains = [
        Train(
            service,
            progress,
            agent.speed_counter.speed,
            len(agent.waypoints[1:-1]),
            agent.initial_configuration in fleet.track.nodes,
        )
        for agent, service, progress in zip(
            env.agents, fleet.services, fleet.progress(), strict=True
        )
    ]
    for handle, train in enumerate(trains):
        if env.acceleration_delta < train.service.speed:
            raise NotCompiledError(f"an acceleration_delta of {float(env.acceleration_delta):g}")
        if not train.service.speed or train.cell_length > _FINEST_UNIT:
            raise NotCompiledError(f"the speed {train.service.speed} of train {handle}")
        if train.stop_count and train.progress.node != NOWHERE:
            raise NotCompiledError(f"the stops of train {handle}, which is on the map at step 0")
    horizon = int(env._max_episode_steps)
    return Outset(fleet.track, trains, horizon, penalties_of(env), _strikes_of(env, horizon))


def _strikes_of(env: RailEnv, horizon: int) -> list[tuple[int, int, int]]:
    """Make the draws of every step, with Flatland's own generators."""
    from flatland.core.effects_generator import EffectsGenerator
    from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
    from flatland.envs.malfunction_generators import ParamMalfunctionGen
    from flatland.envs.record_steps_effects_generator import RecordStepsEffectsGenerator

    draws = []
    for effect in effects_of(env):
        kind = type(effect)
        if kind is MalfunctionEffectsGenerator:
            if not isinstance(generator := effect.malfunction_generator, ParamMalfunctionGen):
                raise NotCompiledError(f"the malfunctions of {type(generator).__name__}")
            draws.append(generator.generate)
        elif kind is not RecordStepsEffectsGenerator and (
            kind is not EffectsGenerator or any(vars(effect).values())
        ):
            raise NotCompiledError(f"the effect {kind.__name__}")
    random, handles = env.np_random, env.get_agent_handles()
    return [
        (step, handle, int(strike.num_broken_steps))
        for step in range(1, horizon + 1)
        for draw in draws
        for handle in handles
        if (strike := draw(random))
    ]


def _train_to_dict(train: Train) -> dict[str, Any]:
    service, progress = train.service, train.progress
    narrowed = isinstance(service.target, Arrivals)
    return {
        "start": service.start,
        "target": list(service.target),
        "headings": sorted(h for _, h in service.target.positions) if narrowed else None,  # type: ignore[attr-defined]
        "times": [service.earliest_departure, service.latest_arrival],
        "stops": service.stops,
        "fractions": [str(each) for each in (service.speed, train.speed, progress.distance)],
        "progress": [int(progress.phase), progress.node, int(progress.malfunction)],
        "stop_count": train.stop_count,
        "can_enter": train.can_enter,
    }


def _train_from_dict(data: dict[str, Any]) -> Train:
    (top_speed, speed, covered), target = map(Fraction, data["fractions"]), tuple(data["target"])
    if data["headings"] is not None:
        target = Arrivals(frozenset((target, heading) for heading in data["headings"]))
    stops = tuple(Stop(tuple(nodes), *times) for nodes, *times in data["stops"])
    (departure, arrival), (phase, node, malfunction) = data["times"], data["progress"]
    return Train(
        Service(data["start"], target, top_speed, departure, arrival, stops),
        Progress(Phase(phase), node, covered, malfunction),
        speed,
        data["stop_count"],
        data["can_enter"],
    )
