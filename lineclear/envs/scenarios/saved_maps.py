"""Saved envs as scenarios: one file, or a folder or zip of them, each played from step 0."""

import hashlib
import logging
from collections import Counter
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from lineclear.envs.bridge.malfunctions import effects_of
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.files.saved_env import MAX_SAVED_BYTES, SUFFIXES, env_from, fields_in
from lineclear.envs.files.trajectories.layout import is_snapshot
from lineclear.inputs.archives import files_in, holds_files
from lineclear.inputs.errors import InputError, located
from lineclear.inputs.file_kinds import kind_of, starts_like_json
from lineclear.inputs.files import read_bytes
from lineclear.inputs.phrases import printable

MAX_HORIZON = 100_000
MAX_COLLECTED = 1000
"""The most envs in one folder or zip. Together they may have MAX_SAVED_BYTES."""

_log = logging.getLogger(__name__)


class SavedMap(NamedTuple):
    """A file with its content, so that it can be sent to a worker on another machine."""

    path: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "SavedMap":
        return cls(str(path), read_bytes(path, MAX_SAVED_BYTES))

    @property
    def is_scene(self) -> bool:
        """Whether it is a track with stations in JSON, as ECML 2026 published its map."""
        by_name = self.path.lower().endswith(".json") and kind_of(self.content) is None
        return by_name or starts_like_json(self.content)

    @property
    def stored_name(self) -> str:
        """Where a results folder keeps it."""
        digest = hashlib.sha256(self.content).hexdigest()
        return f"maps/{digest[:32]}{'.json' if self.is_scene else '.pkl'}"


def saved_maps_at(path: Path, needs_horizon: bool) -> dict[str, SavedMap]:
    """A file under the key "", or each env of a folder or zip under a key such as "/easy/3".

    Among many, a file that cannot be played is left out with a warning.
    """
    if not holds_files(path):
        return {"": SavedMap.read(path)}

    def wanted(name: PurePosixPath) -> bool:
        return name.suffix.lower() in SUFFIXES and not is_snapshot(path / name)

    maps, errors = {}, []
    for name, content in files_in(path, wanted, MAX_COLLECTED, MAX_SAVED_BYTES).items():
        place = printable(path / name)
        try:
            with located(place):
                if isinstance(content, InputError):
                    raise content
                fields = fields_in(content)
                if needs_horizon:
                    check_horizon(fields.get("max_episode_steps"))
            maps[name] = SavedMap(place, content)
        except InputError as error:
            errors.append(error)
    if not maps:
        raise errors[0] if errors else InputError(f"{path}: it holds no saved env (.pkl or .mpk)")
    for fault in errors:
        _log.warning("Warning: a scenario is left out: %s", fault)
    uses = Counter(name.with_suffix("") for name in maps)
    return {
        printable(f"/{name.with_suffix('') if uses[name.with_suffix('')] == 1 else name}"): saved
        for name, saved in maps.items()
    }


def check_horizon(steps: int | None) -> None:
    if steps is None:
        raise InputError(
            "it was saved with no horizon (max_episode_steps), so an episode would not end; "
            "add `timetable: {}` to run new trains on its track"
        )
    if not (hasattr(steps, "real") and 0 < steps <= MAX_HORIZON):
        raise InputError(f"max_episode_steps should be 1 to {MAX_HORIZON:,}, not {steps}")


def restarted(saved: SavedMap, seed: int) -> RailEnv:
    """The env at step 0, with the malfunctions of `seed`."""
    from flatland.core.effects_generator import make_multi_effects_generator
    from flatland.envs.malfunction_effects_generators import (
        ConditionalMalfunctionEffectsGenerator,
        MalfunctionEffectsGenerator,
    )
    from flatland.envs.malfunction_generators import ParamMalfunctionGen

    from lineclear.envs.bridge.effects import ClosedTrack

    if saved.is_scene:
        raise InputError("it is JSON, not a saved env; to run trains on a scene, add a `timetable`")
    env, effects = env_from(saved.content), []
    for effect in effects_of(env):
        if isinstance(effect, MalfunctionEffectsGenerator):
            # A new generator, because the saved one holds the draws of the saved seed.
            fresh = ParamMalfunctionGen(effect.malfunction_generator.MFP)
            effects.append(MalfunctionEffectsGenerator(fresh))
        elif isinstance(effect, ConditionalMalfunctionEffectsGenerator | ClosedTrack):
            effects.append(effect)
    env.effects_generator = make_multi_effects_generator(*effects)
    if env._elapsed_steps:  # reset() would leave a train that was saved standing at speed 0
        for agent in env.agents:
            agent.speed_counter.step(speed=agent.speed_counter.max_speed)
    env.reset(regenerate_rail=False, regenerate_schedule=False, random_seed=seed)
    return env
