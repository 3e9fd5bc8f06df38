"""One episode, from its saved env and its rows. The positions are trusted over the actions."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.actions import DO_NOTHING, STOP_MOVING
from lineclear.envs.bridge.fleet import Fleet, Phase, Service
from lineclear.envs.bridge.malfunctions import can_break_down, malfunctions_of
from lineclear.envs.bridge.positions import ARRIVED, broken_of, nodes_of
from lineclear.envs.files.saved_env import inspect_env
from lineclear.envs.files.trajectories import event_logs, layout
from lineclear.envs.files.trajectories.event_logs import Events
from lineclear.envs.files.trajectories.position_checks import check_rows, full_table, nodes_from
from lineclear.inputs.errors import InputError, located
from lineclear.inputs.phrases import listed, printable
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.track import NOWHERE, Position, Track, arrives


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
    unplayed_effects: tuple[str, ...] = ()
    """The env's effects that are not Flatland's own, of which only the logs tell."""
    horizon: int | None = None
    """The episode's last step, counted from step 0 of the tables."""
    has_narrowed_targets: bool = False

    @property
    def note(self) -> str:
        """What a reader of its audit should know; often nothing."""
        notes = []
        if self.steps_left:
            notes.append(f"The recording stops {self.steps_left} steps before the episode's end.")
        if self.unplayed_effects:
            names = listed((printable(name[:200]) for name in self.unplayed_effects), most=3)
            notes.append(
                f"Its env had effects that are taken to leave the track as saved: {names}."
            )
        if self.has_narrowed_targets:
            notes.append(
                "Some targets are taken to count for one heading only, "
                "as they do once Flatland's runner has reloaded this env."
            )
        return " ".join(notes)


class Ending(NamedTuple):
    place: str
    time: int
    share_arrived: float


class Logs(NamedTuple):
    positions: Events
    actions: Events | None
    infos: Events | None
    ending: Ending | None


def trajectory_from(name: str, env_file: Path, logs: Logs) -> Trajectory:
    saved = inspect_env(env_file)
    with located(env_file):
        fleet = Fleet(saved.env)
    fleet, nodes, lines, narrowed = _as_played(fleet, saved.reloaded_targets, logs.positions)
    first_step = fleet.now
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
    if logs.infos is None:
        unseen = max((effect.longest_malfunction for effect in saved.unplayed), default=0)
        if can_break_down(fleet.env):
            replayed = _replay_malfunctions(fleet, nodes, actions)
            if replayed is None:
                unseen = max([unseen, *(kind.longest for kind in malfunctions_of(fleet.env))])
            else:
                broken = replayed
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
        tuple(effect.name for effect in saved.unplayed),
        None if fleet.horizon is None else fleet.horizon - first_step,
        narrowed,
    )


def _as_played(
    fleet: Fleet, reloaded: list[set[Position]], positions: Events
) -> tuple[Fleet, Ints, Ints, bool]:
    """The fleet that fits the positions, their nodes and lines, and whether targets are narrowed.

    Flatland's runner plays the env that it gets by loading the saved one, in which a target may
    count for fewer headings. Other recorders play the env that they saved.
    """
    agents, saved = fleet.env.agents, [agent.targets for agent in fleet.env.agents]
    if reloaded != saved and all(reloaded):
        for agent, targets in zip(agents, reloaded, strict=True):
            agent.targets = targets
        with suppress(InputError):
            narrowed = Fleet(fleet.env)
            return narrowed, *nodes_from(positions, narrowed), True
        for agent, targets in zip(agents, saved, strict=True):
            agent.targets = targets
    return fleet, *nodes_from(positions, fleet), False


def _check_length(logs: Logs, last_time: int, last_line: int) -> None:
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


def _check_ending(logs: Logs, arrived: Flags, last_line: int) -> None:
    # Half a train of slack allows for a spreadsheet's rounding.
    if logs.ending and abs(logs.ending.share_arrived * len(arrived) - arrived.sum()) > max(
        0.5, 0.005 * len(arrived)
    ):
        raise InputError(
            f"{logs.ending.place}: success_rate is {logs.ending.share_arrived:g}, but by line "
            f"{last_line} of {layout.POSITIONS.name}, {arrived.sum()} of {len(arrived)} trains "
            "have arrived"
        )


def _action_table(logs: Logs, fleet: Fleet, steps: int) -> NDArray[np.uint8]:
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
        if arrives(fleet.track.position_of[service.start], service.target):
            goes = (actions[:, train] != DO_NOTHING) & (actions[:, train] != STOP_MOVING)
            goes[: max(service.earliest_departure - fleet.now, 1)] = False
            arrived[1:, train] |= np.logical_or.accumulate(goes)


def _replay_malfunctions(fleet: Fleet, nodes: Ints, actions: NDArray[np.uint8]) -> Flags | None:
    """Play the env on to see its malfunctions; None if it does not repeat the logged positions."""
    broken = [broken_of(fleet.env)]
    for step, row in enumerate(actions.tolist(), start=1):
        if fleet.env.dones["__all__"]:
            return None
        try:
            fleet.env.step(dict(enumerate(row)))
        except Exception:  # only the positions were checked, and they are all that we rely on
            return None
        if nodes_of(fleet.env, fleet.track) != nodes[step].tolist():
            return None
        broken.append(broken_of(fleet.env))
    return np.array(broken, dtype=np.bool_)
