"""Read the episodes of trajectory folders, and name those that are incomplete or damaged."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.files.trajectories import event_logs, layout
from lineclear.envs.files.trajectories.event_logs import Events
from lineclear.envs.files.trajectories.trajectory import Ending, Logs, trajectory_from
from lineclear.envs.files.trajectories.trajectory import Trajectory as Trajectory
from lineclear.inputs.errors import InputError, brief, located
from lineclear.inputs.phrases import printable


class Reading(NamedTuple):
    trajectories: list[Trajectory]
    gaps: list[str]
    """For each episode or folder that was left out, a line with its name and the cause."""


def read_folders(folders: Iterable[Path]) -> Reading:
    """Each folder's episodes, in the order of its positions. If none can be read, InputError."""
    reading, errors = Reading([], []), []
    for folder in folders:
        for what, found in _contents_of(folder):
            if isinstance(found, Trajectory):
                reading.trajectories.append(found)
            else:
                errors.append(found)
                reading.gaps.append(f"{what} was left out: {found}")
    if errors and not reading.trajectories:
        raise errors[0]
    return reading


def read_trajectories(folder: Path) -> Iterator[Trajectory]:
    """The folder's episodes, of which none may be incomplete."""
    for _, found in _contents_of(folder):
        if isinstance(found, InputError):
            raise found
        yield found


def _contents_of(folder: Path) -> Iterator[tuple[str, Trajectory | InputError]]:
    try:
        tables = _Tables(folder)
    except InputError as error:
        yield f"the folder {folder}", error
        return
    for name in tables.episodes():
        try:
            yield name, trajectory_from(name, *tables.parts_of(name))
        except InputError as error:
            yield f"episode {name[:200]!r}", error
        clear_caches()


class _Tables:
    """A folder's event logs, by episode."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / layout.POSITIONS
        self._positions = event_logs.read_events(self._path, "position", event_logs.parse_position)
        if not self._positions:
            raise InputError(f"{self._path}, line 1: the file has no rows")
        self._actions = _optional_events(folder / layout.ACTIONS, "action", event_logs.parse_action)
        self._infos = _optional_events(folder / layout.INFOS, "info", event_logs.parse_info)
        self._endings = _read_endings(folder / layout.ARRIVALS)

    def episodes(self) -> list[str]:
        """Every episode of which there is any trace."""
        logged = (*self._positions, *self._endings, *self._actions, *self._infos)
        return list(dict.fromkeys((*logged, *layout.saved_episodes(self._folder))))

    def parts_of(self, name: str) -> tuple[Path, Logs]:
        """The episode's saved env and its rows."""
        positions, ending = self._positions.get(name), self._endings.get(name)
        actions, infos = self._actions.get(name), self._infos.get(name)
        for events in (positions, actions, infos):
            if events and events.fault:
                raise events.fault
        if isinstance(ending, InputError):
            raise ending
        path = layout.env_file(self._folder, name)
        if positions is None:
            other = actions or infos
            place = f"{other.path}, line {other.rows[0][0]}" if other else ending and ending.place
            raise InputError(
                f"{self._path}: there is no row for episode {brief(name)}, which "
                + (f"is named in {place}" if place else f"has the saved env {path}")
            )
        if path.parent != self._folder / layout.ENVS or not os.path.isfile(path):
            cause = f"episode {brief(name)} has no saved env {printable(path)}"
            raise positions.error(positions.rows[0][0], cause)
        return path, Logs(positions, actions, infos, ending)


def _optional_events(path: Path, column: str, parse: Callable[[str], int]) -> dict[str, Events]:
    return event_logs.read_events(path, column, parse) if path.exists() else {}


def _read_endings(path: Path) -> dict[str, Ending | InputError]:
    endings: dict[str, Ending | InputError] = {}
    columns = ("episode_id", "env_time", "success_rate")
    rows = event_logs.read_rows(path, columns) if path.exists() else ()
    for line, (name, time, rate), damage in rows:
        place = f"{path}, line {line}"
        try:
            with located(place):
                if damage:
                    raise InputError(damage)
                last_time = event_logs.whole_number(time, "env_time")
                endings[name] = Ending(place, last_time, event_logs.parse_share(rate))
        except InputError as error:
            endings[name] = error
    return endings
