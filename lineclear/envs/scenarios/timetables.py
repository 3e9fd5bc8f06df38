"""Periodic timetables: trains that run lines at a fixed period, and what disturbs them."""

from collections.abc import Mapping
from fractions import Fraction
from math import ceil
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.files.saved_env import check_extent
from lineclear.envs.scenarios.fixed_env import Run, fixed_env
from lineclear.envs.scenarios.generated_maps import Duration, Interval, Speeds
from lineclear.envs.scenarios.lines import Line, draw_lines
from lineclear.envs.scenarios.stations import StationMap
from lineclear.inputs.config import Settings
from lineclear.inputs.errors import InputError
from lineclear.railway.state import MAX_TRAINS
from lineclear.railway.track import NOWHERE, Track


class TimetableSettings(Settings):
    """The lines and the disturbances that replace a map's own trains and malfunctions."""

    other_words: ClassVar[Mapping[str, str]] = {
        "n_agents": "trains",
        "headway": "period",
        "slack": "travel_factor",
        "malfunction_rate": "malfunction_interval",
        "delays": "delay_interval",
    }

    trains: int = Field(default=24, ge=1, le=MAX_TRAINS)
    lines: int = Field(default=6, ge=1, le=MAX_TRAINS)
    """At most one for each train."""
    period: int = Field(default=60, ge=0, le=100_000)
    """The steps between the trains of a line. With 0, all may leave from step 0."""
    stops: int = Field(default=3, ge=0, le=20)
    """The most intermediate stops of a line."""
    dwell: int = Field(default=2, ge=2, le=1000)
    """The steps from arriving at a stop to leaving it. A halt takes 2."""
    travel_factor: float = Field(default=1.32, ge=1, le=100)
    """The time allowed between stops, over the running time."""
    speeds: Speeds = Field(default={1.0: 0.25, 0.8: 0.25, 0.6: 0.25, 0.5: 0.25})
    """The chance that a line has each speed."""
    malfunction_interval: Interval = 0
    malfunction_min: Duration = 20
    malfunction_max: Duration = 50
    delay_interval: Interval = 0
    """Only the steps for which a train stands at a stop count."""
    delay_min: Duration = 2
    delay_max: Duration = 5
    closures: int = Field(default=0, ge=0, le=1000)
    """How many times in an episode a cell on some line is closed."""
    closure_min: int = Field(default=30, ge=1, le=10_000)
    closure_max: int = Field(default=90, ge=1, le=10_000)

    @model_validator(mode="after")
    def _check_durations(self) -> Self:
        for kind in ("malfunction", "delay", "closure"):
            if getattr(self, f"{kind}_min") > (longest := getattr(self, f"{kind}_max")):
                raise InputError(f"{kind}_min is over {kind}_max, {longest}")
        return self


def periodic_env(where: StationMap, settings: TimetableSettings, seed: int) -> RailEnv:
    """The seed gives the lines and all disturbances. The horizon is twice the last arrival."""
    track = where.track
    check_extent(settings.trains, track.width, track.height)
    random = np.random.RandomState(np.random.MT19937(seed))
    lines = draw_lines(where, min(settings.lines, settings.trains), settings.stops, random)
    shares = np.array(list(settings.speeds.values()))
    speeds = random.choice(list(settings.speeds), len(lines), p=shares / shares.sum()).tolist()
    offsets = (random.random_sample(len(lines)) * settings.period).astype(int).tolist()
    runs = []
    for train in range(settings.trains):
        turn, line = divmod(train, len(lines))
        departure = offsets[line] + turn * settings.period
        runs.append(_run_of(lines[line], track, speeds[line], departure, settings))
    last_arrival = max(run.latest_arrivals[-1] for run in runs)
    closures = _draw_closures(where, lines, last_arrival, settings, random)
    return fixed_env(track, runs, 2 * last_arrival, seed, **_disturbances(settings, closures))


def _run_of(
    line: Line, track: Track, speed: float, departure: int, settings: TimetableSettings
) -> Run:
    from flatland.envs.step_utils.speed_counter import SpeedCounter

    steps_a_cell = Fraction(str(settings.travel_factor)) / SpeedCounter(speed).max_speed
    departures, arrivals = [departure], []
    now = max(departure, 1) + 1  # the first step after which Flatland can have it on the map
    for cells in line.legs:
        arrivals.append(now + ceil(cells * steps_a_cell))
        departures.append(now := arrivals[-1] + settings.dwell)
    stops = [[track.position_of[node] for node in platforms] for platforms in line.stops]
    return Run(track.position_of[line.start], stops, line.target, speed, departures[:-1], arrivals)


def _draw_closures(
    where: StationMap,
    lines: list[Line],
    last_arrival: int,
    settings: TimetableSettings,
    random: np.random.RandomState,
) -> list[tuple[int, ...]]:
    """The argument of ClosedTrack. A busier cell is likelier to be closed."""
    if not settings.closures:
        return []
    track, platforms = where.track, {cell for station in where.stations for cell in station}
    candidates = []
    for line in lines:
        for node in track.shortest_path(line.start, track.distances(line.target)):
            cell = track.position_of[node][0]
            inside = [track.nodes[position] for position in sorted(track.positions_in(cell))]
            before = [node for node in track.predecessors[inside].flat if node != NOWHERE]
            # Before a switch, holding a train would also bar its other way.
            if cell not in platforms and all(len(track.ways_on[node]) == 1 for node in before):
                candidates.append(inside + before)
    if not candidates:
        raise InputError("closures: no line runs over plain track that could be closed")
    closures = []
    for _ in range(settings.closures):
        nodes = candidates[random.randint(len(candidates))]
        closes = random.randint(1, last_arrival + 1)
        reopens = closes + random.randint(settings.closure_min, settings.closure_max + 1)
        closures += [(*track.positions[node].tolist(), closes, reopens) for node in nodes]
    return closures


def _disturbances(settings: TimetableSettings, closures: list[tuple[int, ...]]) -> dict[str, Any]:
    """The arguments of RailEnv that give them."""
    from flatland.core.effects_generator import make_multi_effects_generator
    from flatland.envs.malfunction_effects_generators import (
        IntermediateStopMalfunctionEffectsGenerator,
    )
    from flatland.envs.malfunction_generators import MalfunctionParameters, ParamMalfunctionGen

    from lineclear.envs.bridge.effects import ClosedTrack

    effects = [ClosedTrack(closures)] if closures else []
    if settings.delay_interval:
        delays = 1 / settings.delay_interval, settings.delay_min, settings.delay_max
        effects.append(IntermediateStopMalfunctionEffectsGenerator(*delays))
    rate = 1 / settings.malfunction_interval if settings.malfunction_interval else 0.0
    breakdowns = MalfunctionParameters(rate, settings.malfunction_min, settings.malfunction_max)
    return {
        "malfunction_generator": ParamMalfunctionGen(breakdowns),
        "effects_generator": make_multi_effects_generator(*effects) if effects else None,
    }
