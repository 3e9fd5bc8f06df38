"""A map's stations, for lines to run between: of a generated map, a saved env or a scene file."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from lineclear.envs.bridge.state import RailEnv, track_of
from lineclear.envs.files.saved_env import inspected_from
from lineclear.envs.scenarios.generated_maps import MapSettings, generate
from lineclear.envs.scenarios.saved_maps import SavedMap
from lineclear.inputs.config import Settings
from lineclear.inputs.errors import InputError, located
from lineclear.inputs.files import json_from, text_from
from lineclear.railway.glyphs import CODES
from lineclear.railway.track import Cell, Track

_SIDEWAYS = {CODES["─"]: (1, 0), CODES["│"]: (0, 1)}
_WIDEST_STATION = 8


class StationMap(NamedTuple):
    track: Track
    stations: list[list[Cell]]
    """The platforms of each."""


@lru_cache(maxsize=8)
def _generated(track_settings: str, seed: int) -> StationMap:
    return stations_in(generate(MapSettings.model_validate_json(track_settings), seed))


def generated_stations(settings: MapSettings, seed: int) -> StationMap:
    """The track that `generate` gives for this seed. Each city is a station."""
    return _generated(settings.model_copy(update={"trains": 1}).model_dump_json(), seed)


@lru_cache(maxsize=2)
def saved_stations(saved: SavedMap) -> StationMap:
    """The stations of a scene file or of a saved env."""
    path, content = saved
    scene = json_from(text_from(content, path), path) if saved.is_scene else None
    with located(path):
        return _of_scene(scene) if saved.is_scene else stations_in(inspected_from(content).env)


def stations_in(env: RailEnv) -> StationMap:
    """Those that the env lists, or else the places where its trains start, stop and end."""
    track = track_of(env)
    if env.stations_links is not None and env.stations_links.stations:
        listed = env.stations_links.stations.values()
        groups = [[point.node for point in station.stopping_points] for station in listed]
    else:
        calls = {
            frozenset(_plain(point.position) for point in points)
            for agent in env.agents
            for points in agent.waypoints
        }
        groups = [[cell for one in call for cell in _abreast(track, one)] for call in calls]
    return _merged(track, groups)


def _plain(cell: Any) -> Cell:
    return int(cell[0]), int(cell[1])


def _abreast(track: Track, cell: Cell) -> list[Cell]:
    """The cell, and the straight track that lies side by side with it."""
    cells = [cell]
    if track.contains(cell) and (code := int(track.grid[cell])) in _SIDEWAYS:
        down, across = _SIDEWAYS[code]
        for sign in (-1, 1):
            for distance in range(sign, sign * _WIDEST_STATION, sign):
                beside = cell[0] + distance * down, cell[1] + distance * across
                if not track.contains(beside) or track.grid[beside] != code:
                    break
                cells.append(beside)
    return cells


def _merged(track: Track, groups: Iterable[Iterable[Any]]) -> StationMap:
    """Groups of platforms that share one make one station."""
    stations: list[set[Cell]] = []
    for group in groups:
        cells = {cell for cell in map(_plain, group) if track.positions_in(cell)}
        cells = cells.union(*(station for station in stations if station & cells))
        stations = [station for station in stations if not station & cells] + [cells]
    found = sorted(sorted(station) for station in stations if station)
    if len(found) < 2:
        raise InputError(f"a timetable needs two stations, and this map has {len(found)}")
    return StationMap(track, found)


class _Platform(Settings):
    id: int | str
    r: int
    c: int


class _Scene(Settings):
    grid: list[list[Annotated[int, Field(ge=0, lt=2**16)]]] = Field(min_length=1)
    overpasses: list[tuple[int, int]] = Field([])
    stations: list[_Platform]


def _only(model: type[Settings], given: Any) -> Any:
    """A scene holds much that only its editor needs."""
    if not isinstance(given, dict):
        return given
    return {key.lower(): value for key, value in given.items() if key.lower() in model.model_fields}


def _of_scene(data: Any) -> StationMap:
    fields = _only(_Scene, data)
    if isinstance(fields, dict) and isinstance(fields.get("stations"), list):
        fields["stations"] = [_only(_Platform, platform) for platform in fields["stations"]]
    scene = _Scene.of(fields)
    if len({len(row) for row in scene.grid}) > 1 or not scene.grid[0]:
        raise InputError("grid: the rows should have one length, and not be empty")
    track = Track(scene.grid, scene.overpasses)
    platforms: dict[int | str, list[Cell]] = {}
    for index, platform in enumerate(scene.stations):
        cell = platform.r, platform.c
        if not track.positions_in(cell):
            raise InputError(f"stations[{index}]: there is no track at {list(cell)}")
        platforms.setdefault(platform.id, []).append(cell)
    return _merged(track, platforms.values())
