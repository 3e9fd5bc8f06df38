"""Read the episodes of a trajectory folder. The logged positions are trusted over the actions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.actions import DO_NOTHING, STOP_MOVING
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.bridge.fleet import Fleet, Phase, Service
from lineclear.envs.bridge.positions import ARRIVED, broken_of, nodes_of
from lineclear.envs.files.saved_env import load_env
from lineclear.envs.files.trajectories import event_logs, layout
from lineclear.envs.files.trajectories.event_logs import Events
from lineclear.envs.files.trajectories.position_checks import check_rows, full_table, nodes_from
from lineclear.inputs.errors import InputError, brief, located
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.track import NOWHERE, Track


@dataclass(frozen=True)
class Trajectory:
    """One episode, as tables `[step, train]` whose step 0 is the saved env's present."""

    name: str
    track: Track
    services: list[Service]
    first_step: int
    """How many steps the env had been played when it was saved."""
    nodes: Ints
    """Each train's node, NOWHERE or ARRIVED."""
    broken: Flags
    actions: NDArray[np.uint8]
    unseen_malfunction: int
    """If malfunctions were neither logged nor reproducible: how long one may last."""
    steps_left: int
    """How many steps before the episode's end the recording was stopped."""


class _Ending(NamedTuple):
    place: str
    time: int
    share_arrived: float


class _Logs(NamedTuple):
    positions: Events
    actions: Events | None
    infos: Events | None
    ending: _Ending | None


def read_trajectories(folder: Path) -> Iterator[Trajectory]:
    """The folder's episodes, in the order of its positions table."""
    positions = event_logs.read_events(
        folder / layout.POSITIONS, "position", event_logs.parse_position
    )
    if not positions:
        raise InputError(f"{folder / layout.POSITIONS}, line 1: the file has no rows")
    actions = _optional_events(folder / layout.ACTIONS, "action", event_logs.parse_action)
    infos = _optional_events(folder / layout.INFOS, "info", event_logs.parse_info)
    endings = _read_endings(folder / layout.ARRIVALS)
    for name in (*endings, *actions, *infos):
        if name not in positions:
            last = max(events.rows[-1][0] for events in positions.values())
            other = actions.get(name) or infos.get(name)
            place = f"{other.path}, line {other.rows[0][0]}" if other else endings[name].place
            raise InputError(
                f"{folder / layout.POSITIONS}, line {last}: the file ends with no row for "
                f"episode {brief(name)}, which is named in {place}"
            )
    for name, events in positions.items():
        logs = _Logs(events, actions.get(name), infos.get(name), endings.get(name))
        yield _read_episode(folder, name, logs)
        clear_caches()


def _optional_events(path: Path, column: str, parse: Callable[[str], int]) -> dict[str, Events]:
    return event_logs.read_events(path, column, parse) if path.exists() else {}


def _read_endings(path: Path) -> dict[str, _Ending]:
    endings = {}
    columns = ("episode_id", "env_time", "success_rate")
    for line, (name, time, rate) in event_logs.read_rows(path, columns) if path.exists() else ():
        place = f"{path}, line {line}"
        with located(place):
            last_time = event_logs.whole_number(time, "env_time")
            endings[name] = _Ending(place, last_time, event_logs.parse_share(rate))
    return endings


def _read_episode(folder: Path, name: str, logs: _Logs) -> Trajectory:
    path = layout.env_file(folder, name)
    if path.parent != folder / layout.ENVS or not path.is_file():
        cause = f"episode {brief(name)} has no saved env {path}"
        raise logs.positions.error(logs.positions.rows[0][0], cause)
    env = load_env(path)
    with located(path):
        fleet = Fleet(env)
    first_step = fleet.now
    nodes, lines = nodes_from(logs.positions, fleet)
    steps = len(nodes) - 1
    _check_length(logs, first_step + steps, int(lines.max()))
    actions = _action_table(logs, fleet, steps)
    flags = _flag_table(logs.infos, fleet, steps)
    arrived = _arrivals(nodes, flags)
    if logs.infos is None:
        _add_arrivals_on_entry(arrived, fleet, actions)
    _check_ending(logs, arrived[-1], int(lines.max()))
    nodes[arrived] = ARRIVED

    broken, unseen = (flags & event_logs.BROKEN) > 0, 0
    if logs.infos is None and (longest := _longest_malfunction(fleet)):
        replayed = _replay_malfunctions(fleet, nodes, actions)
        broken, unseen = (broken, longest) if replayed is None else (replayed, 0)
    finished = logs.ending is not None or arrived[-1].all() or fleet.horizon is None
    steps_left = 0 if finished else (fleet.horizon or 0) - first_step - steps
    return Trajectory(
        name,
        fleet.track,
        fleet.services,
        first_step,
        nodes,
        broken,
        actions,
        unseen,
        steps_left,
    )


def _check_length(logs: _Logs, last_time: int, last_line: int) -> None:
    """Refuse positions that stop before one of the other tables does."""
    claims = [(logs.ending.time, logs.ending.place)] if logs.ending else []
    for events, lag in ((logs.actions, 1), (logs.infos, 0)):
        if events:
            line, time, *_ = max(events.rows, key=lambda row: row[1])
            claims.append((time + lag, f"{events.path}, line {line}"))
    for time, place in claims:
        if time > last_time:
            cause = f"the positions are cut short at env_time {last_time}, but {place} needs {time}"
            raise logs.positions.error(last_line, cause)


def _check_ending(logs: _Logs, arrived: Flags, last_line: int) -> None:
    # Half a train of slack allows for a spreadsheet's rounding.
    if logs.ending and abs(logs.ending.share_arrived * len(arrived) - arrived.sum()) > max(
        0.5, 0.005 * len(arrived)
    ):
        raise InputError(
            f"{logs.ending.place}: success_rate is {logs.ending.share_arrived:g}, but by line "
            f"{last_line} of {layout.POSITIONS.name}, {arrived.sum()} of {len(arrived)} trains "
            "have arrived"
        )


def _action_table(logs: _Logs, fleet: Fleet, steps: int) -> NDArray[np.uint8]:
    """A missing action is DO_NOTHING, as `env.step` takes it."""
    count = len(fleet.services)
    table = np.full((steps, count), DO_NOTHING, dtype=np.uint8)
    if logs.actions:
        check_rows(logs.actions, fleet, fleet.now)
        lines, times, trains, values = logs.actions.columns()
        table[times - fleet.now, trains] = values
        logged_steps = int(times.max()) - fleet.now + 1
        had_no_gaps = len(lines) > max(logged_steps - 1, 1) * count
        if had_no_gaps and logged_steps < steps:
            cause = f"the actions are cut short at env_time {times.max()}, but the positions go on"
            raise logs.actions.error(lines.max(), cause)
    return table


def _flag_table(infos: Events | None, fleet: Fleet, steps: int) -> Ints:
    flags = np.zeros((steps + 1, len(fleet.services)), dtype=np.int32)
    flags[0] = [
        event_logs.BROKEN * (train.malfunction > 0) | event_logs.DONE * (train.phase is Phase.DONE)
        for train in fleet.progress()
    ]
    if infos:
        values, lines = full_table(infos, fleet, fleet.now + 1)
        if len(values) < steps:
            time = fleet.now + len(values)
            cause = f"the file is cut short at env_time {time}, but the positions go on"
            raise infos.error(lines.max(), cause)
        flags[1:] = values
    return flags


def _arrivals(nodes: Ints, flags: Ints) -> Flags:
    has_entered = np.logical_or.accumulate((nodes != NOWHERE) | ((flags & event_logs.DONE) > 0))
    arrived: Flags = has_entered & (nodes == NOWHERE)
    return arrived


def _add_arrivals_on_entry(arrived: Flags, fleet: Fleet, actions: NDArray[np.uint8]) -> None:
    """A train whose start is its target is never seen on the map. It arrives when told to go."""
    for train, service in enumerate(fleet.services):
        if fleet.track.position_of[service.start][0] == service.target:
            goes = (actions[:, train] != DO_NOTHING) & (actions[:, train] != STOP_MOVING)
            goes[: max(service.earliest_departure - fleet.now, 1)] = False
            arrived[1:, train] |= np.logical_or.accumulate(goes)


def _longest_malfunction(fleet: Fleet) -> int:
    rate, _, longest = fleet.env.malfunction_process_data
    return int(longest) + 1 if rate else 0


def _replay_malfunctions(fleet: Fleet, nodes: Ints, actions: NDArray[np.uint8]) -> Flags | None:
    """Play the env on to see its malfunctions; None if it does not repeat the logged positions."""
    broken = [broken_of(fleet.env)]
    for step, row in enumerate(actions.tolist(), start=1):
        if fleet.env.dones["__all__"]:
            return None
        fleet.env.step(dict(enumerate(row)))
        if nodes_of(fleet.env, fleet.track) != nodes[step].tolist():
            return None
        broken.append(broken_of(fleet.env))
    return np.array(broken, dtype=np.bool_)
