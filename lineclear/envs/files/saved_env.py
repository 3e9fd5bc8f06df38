"""Open the files that Flatland's RailEnvPersister saves, without running their code."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from lineclear.envs.bridge.random_streams import global_random_kept
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.files.allow_list import HOW_TO_SAVE, refuse_placeholders, unpickle
from lineclear.envs.files.msgpack_format import unpack
from lineclear.envs.files.saved_effects import UnplayedEffect, settle_effects
from lineclear.envs.files.saved_values import check_values
from lineclear.inputs.errors import InputError, located, one_line
from lineclear.inputs.file_kinds import (
    FileKind,
    head_of,
    kind_of,
    refuse_other_kinds,
    starts_like_json,
)
from lineclear.inputs.files import read_bytes
from lineclear.railway.state import MAX_TRAINS
from lineclear.railway.track import Position, check_size

MAX_SAVED_BYTES = 2**29
MAX_TRAIN_CELLS = 50_000_000
"""The limit on trains x width x height. Flatland's distance map takes 32 bytes for each."""
SUFFIXES = (".pkl", ".pickle", ".mpk")
_FORMATS = (FileKind.PICKLE, FileKind.MSGPACK)


class Inspected(NamedTuple):
    env: RailEnv
    unplayed: list[UnplayedEffect]
    reloaded_targets: list[set[Position]]
    """Each train's targets in Flatland's own load of the file, which may drop some headings."""


@contextmanager
def _blamed_on_the_file() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Flatland cannot load this env: {one_line(error)}") from None


def is_saved_env(path: Path) -> bool:
    """Whether to open the file as a saved env: by its content, or else by its name."""
    head = head_of(path)
    by_name = path.suffix.lower() in SUFFIXES and not starts_like_json(head)
    return by_name or kind_of(head) in _FORMATS


def load_env(path: str | Path) -> RailEnv:
    """The env as it was saved, even in mid-episode. Each of its observations is the env.

    The file may be a pickle or in Flatland's older msgpack format. One that names any code but
    Flatland's data classes and built-in effects is refused with InputError, before any import.
    """
    content = read_bytes(Path(path), MAX_SAVED_BYTES)
    with located(path):
        return env_from(content)


def inspect_env(path: Path) -> Inspected:
    """The env to look at, not to play: effects that `load_env` would refuse are left out."""
    content = read_bytes(path, MAX_SAVED_BYTES)
    with located(path):
        return inspected_from(content)


@_blamed_on_the_file()
def inspected_from(content: bytes) -> Inspected:
    saved, unplayed = _read(content, leave_out_unknown=True)
    # Before 4.3 a target was a cell, whichever heading the last waypoint had.
    has_headings = "agents_static" not in saved and all(map(_has_headings, saved["agents"]))
    env = _restored(saved)
    reloaded = [
        {(point.position, point.direction) for point in agent.waypoints[-1]}
        if has_headings
        else agent.targets
        for agent in env.agents
    ]
    return Inspected(env, unplayed, reloaded)


def env_from(content: bytes) -> RailEnv:
    """The env in the content of a saved file."""
    return _restored(fields_in(content))


def fields_in(content: bytes) -> dict[str, Any]:
    """What the file holds, checked as far as can be without the cost of making an env."""
    return _read(content, leave_out_unknown=False)[0]


def check_extent(trains: int, width: int, height: int) -> None:
    """Refuse an env that would not fit in memory."""
    check_size(height, width)
    if not 0 < trains <= MAX_TRAINS:
        raise InputError(f"there are {trains:,} trains; there should be 1 to {MAX_TRAINS:,}")
    if (size := trains * width * height) > MAX_TRAIN_CELLS:
        raise InputError(f"trains x width x height is {size:,}; the limit is {MAX_TRAIN_CELLS:,}")


@_blamed_on_the_file()
def _read(content: bytes, leave_out_unknown: bool) -> tuple[dict[str, Any], list[UnplayedEffect]]:
    if not content:
        raise InputError("the file is empty")
    refuse_other_kinds(content, *_FORMATS)
    is_msgpack = kind_of(content) is FileKind.MSGPACK
    saved = unpack(content) if is_msgpack else unpickle(content, leave_out_unknown)
    if leave_out_unknown:
        is_dict = isinstance(saved, dict)
        refuse_placeholders(saved | {"effects_generator": None} if is_dict else saved, content)
    if not (isinstance(saved, dict) and "grid" in saved and {"agents", "agents_static"} & {*saved}):
        raise InputError(f"not a Flatland env; {HOW_TO_SAVE}")
    trains = saved["agents_static" if "agents_static" in saved else "agents"]
    check_extent(len(trains), len(saved["grid"][0]), len(saved["grid"]))
    crossings = saved.get("level_free_positions")
    if crossings is not None:  # Flatland would not find a cell in a list of lists
        saved["level_free_positions"] = {(int(row), int(column)) for row, column in crossings}
    return saved, settle_effects(saved, leave_out_unknown)


@_blamed_on_the_file()
@global_random_kept()
def _restored(saved: dict[str, Any]) -> RailEnv:
    from flatland.envs.observations import FullEnvObservation
    from flatland.envs.rail_env import RailEnv as FlatlandEnv

    # isort: split
    from flatland.envs.malfunction_generators import FileMalfunctionGen
    from flatland.envs.persistence import RailEnvPersister

    is_static, trains = "agents_static" in saved, saved.get("agents", ())
    env = FlatlandEnv(
        width=len(saved["grid"][0]),
        height=len(saved["grid"]),
        malfunction_generator=FileMalfunctionGen(env_dict=saved),
    )
    RailEnvPersister.load(env, env_dict=saved, obs_builder=FullEnvObservation())
    if is_static:
        _place_static_trains(env, trains)
    else:
        for agent, train in zip(env.agents, trains, strict=True):
            # Flatland's loader narrows the targets to the heading of the last waypoint.
            targets = train.targets
            if not _has_headings(train):
                targets = [(targets, heading) for heading in range(4)]
            agent.targets |= set(filter(env.rail.is_valid_configuration, targets))
    check_values(env)
    # Every kind of reset() would otherwise erase the level-free crossings.
    crossings = env.resource_map
    env._extract_resource_map_from_optionals = lambda _: crossings
    return env


def _has_headings(train: Any) -> bool:
    return all(isinstance(target, tuple) for target in train.targets)


def _place_static_trains(env: RailEnv, under_way: Any) -> None:
    """Flatland's loader puts each train of a msgpack file on its start, yet leaves it WAITING.

    Here they stand where the file's `agents` has them. Without that, they stand on their starts,
    unless they share some and so have yet to enter. One that faces no track can never enter.
    """
    from flatland.envs.step_utils.states import TrainState

    places = [agent.initial_configuration for agent in env.agents]
    if under_way:
        places = [
            None if cell in (None, target) else (cell, heading)
            for cell, heading, target, *_ in under_way
        ]
    elif len({cell for cell, _ in places}) < len(places):
        places = [None] * len(places)
    for agent, place in zip(env.agents, places, strict=True):
        agent.current_configuration = None
        if place is not None and env.rail.is_valid_configuration(place):
            agent.current_configuration = place
            agent.state_machine.set_state(TrainState.STOPPED)
