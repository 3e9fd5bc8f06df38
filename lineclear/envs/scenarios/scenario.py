"""Scenarios: a map with its trains and timetable, from the suite, the generator or a file."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from lineclear.envs.bridge.random_streams import (
    global_random_kept,
    separate_conditional_malfunctions,
)
from lineclear.envs.bridge.rewards import REWARDS, rewards_named
from lineclear.envs.bridge.state import RailEnv, state_of, target_of
from lineclear.envs.files.saved_env import MAX_SAVED_BYTES, env_from
from lineclear.envs.scenarios.generated_maps import FLATLAND3, MapSettings, generate
from lineclear.inputs.config import Name, OneOrMore, Settings, Sweep, combinations, under
from lineclear.inputs.errors import InputError, brief, located, suggestion
from lineclear.inputs.files import read_bytes
from lineclear.inputs.yaml_document import plain_key

SUITES = {"flatland3": FLATLAND3}
MAX_HORIZON = 100_000


class SavedMap(NamedTuple):
    """A `.pkl` file with its content, so that it can be sent to a worker on another machine."""

    path: str
    content: bytes


@dataclass(frozen=True)
class Scenario:
    name: str
    source: MapSettings | SavedMap = field(repr=False)
    rewards: str = REWARDS[0]
    seeds: tuple[int, ...] = field(default=(), compare=False, repr=False)
    """The seeds that a tournament plays it with, if it has its own."""

    @global_random_kept()
    def build(self, seed: int, observation: Any = None) -> RailEnv:
        """A fresh env at step 0, with its first observations in `env.obs_dict`.

        The seed gives a generated scenario its map and malfunctions, and a saved one its
        malfunctions. `observation` is a Flatland observation builder; without one, each
        observation is the env.
        """
        if isinstance(self.source, SavedMap):
            with located(self.source.path):
                env = _checked(_restarted(env_from(self.source.content), int(seed)))
        else:
            with located(f"scenario {self.name!r}, seed {seed}"):
                env = _checked(generate(self.source, int(seed)))
        env.rewards = rewards_named(self.rewards)
        separate_conditional_malfunctions(env, int(seed))
        if observation is not None:
            observe_with(env, observation)
        return env

    def to_entry(self) -> dict[str, Any]:
        """The config entry with every default filled in. A saved env is named by its content."""
        if isinstance(self.source, SavedMap):
            digest = hashlib.sha256(self.source.content).hexdigest()
            return {"name": self.name, "file": f"maps/{digest[:32]}.pkl", "rewards": self.rewards}
        return {"name": self.name, "generate": self.source.model_dump(), "rewards": self.rewards}


def observe_with(env: RailEnv, builder: Any) -> None:
    """Give an env at step 0 another observation builder."""
    env.obs_builder = builder
    builder.reset(env)
    env._get_observations()


def _restarted(env: RailEnv, seed: int) -> RailEnv:
    from flatland.core.effects_generator import (
        EffectsGenerator,
        find_all_effects_generators,
        make_multi_effects_generator,
    )
    from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
    from flatland.envs.malfunction_generators import ParamMalfunctionGen

    effects = []
    for effect in find_all_effects_generators(env.effects_generator, EffectsGenerator):
        if isinstance(effect, MalfunctionEffectsGenerator):
            # A new generator, because the saved one holds the draws of the saved seed.
            fresh = ParamMalfunctionGen(effect.malfunction_generator.MFP)
            effects.append(MalfunctionEffectsGenerator(fresh))
        elif type(effect).__module__ == MalfunctionEffectsGenerator.__module__:
            effects.append(effect)
    env.effects_generator = make_multi_effects_generator(*effects)
    if env._elapsed_steps:  # reset() would leave a train that was saved standing at speed 0
        for agent in env.agents:
            agent.speed_counter.step(speed=agent.speed_counter.max_speed)
    env.reset(regenerate_rail=False, regenerate_schedule=False, random_seed=seed)
    return env


def _checked(env: RailEnv) -> RailEnv:
    track = state_of(env).track
    for agent in env.agents:
        target_of(agent, track)
    if not 0 < (env._max_episode_steps or 0) <= MAX_HORIZON:
        raise InputError(
            f"max_episode_steps should be 1 to {MAX_HORIZON:,}, not {env._max_episode_steps}"
        )
    return env


class ScenarioEntry(Settings):
    """One entry of a config's `scenarios`."""

    name: Name | None = None
    suite: str | None = None
    tests: Annotated[list[int] | None, OneOrMore] = Field(None, min_length=1)
    generate: MapSettings | None = None
    file: str | None = None
    rewards: str = REWARDS[0]
    sweep: Sweep = Field({})

    @field_validator("generate", mode="before")
    @classmethod
    def _defaults_if_empty(cls, settings: Any) -> Any:
        return {} if settings is None else settings

    @field_validator("suite", "rewards")
    @classmethod
    def _known(cls, name: str | None, info: Any) -> str:
        valid = SUITES if info.field_name == "suite" else REWARDS
        for option in valid:
            if option.lower() == str(name).strip().lower():
                return option
        raise InputError(f"{brief(name)} is not known; {suggestion(name, valid)}")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.suite, self.generate, self.file)) != 1:
            raise InputError("a scenario needs exactly one of the keys suite, generate and file")
        if self.tests and not self.suite:
            raise InputError("tests belongs with suite")
        if self.sweep and self.file is not None:
            raise InputError("a saved env has no options to sweep")
        return self

    @classmethod
    def read(cls, entry: Mapping[str, Any] | str) -> Self:
        """Check an entry, or its short form."""
        return cls.of(_spelled_out(entry) if isinstance(entry, str) else entry)

    def scenarios(self, base: Path) -> list[Scenario]:
        if self.file is not None:
            path = base / os.path.expanduser(self.file.replace("\\", "/"))
            with under("file"):
                source = SavedMap(str(path), read_bytes(path, MAX_SAVED_BYTES))
            return [Scenario(self.name or path.stem, source, self.rewards)]
        return [
            Scenario(name + suffix, _varied(settings, choice), self.rewards)
            for name, settings in _maps_of(self)
            for suffix, choice in combinations(self.sweep)
        ]


def scenarios_of(entry: Mapping[str, Any] | str, base: Path = Path()) -> list[Scenario]:
    """The scenarios of one entry of a config's `scenarios`. Files are relative to `base`.

    Text such as `flatland3/2`, `flatland3` or `olten.pkl` is short for the mapping.
    """
    return ScenarioEntry.read(entry).scenarios(base)


def _spelled_out(text: str) -> dict[str, Any]:
    if text.lower().endswith(".pkl"):
        return {"file": text}
    suite, _, test = text.partition("/")
    if test and not test.strip().isdecimal():
        raise InputError(
            f"for several tests write {{suite: {suite}, tests: [0, 1]}}, not {brief(text)}"
        )
    return {"suite": suite, "tests": test or None}


def _maps_of(entry: ScenarioEntry) -> Iterator[tuple[str, MapSettings]]:
    if entry.generate is not None:
        yield entry.name or "generated", entry.generate
    if entry.suite is not None:
        suite = SUITES[entry.suite]
        for test in entry.tests or range(len(suite)):
            if test not in range(len(suite)):
                with under("tests"):
                    raise InputError(f"{entry.suite} has tests 0 to {len(suite) - 1}, not {test}")
            yield f"{entry.name or entry.suite}/{test}", suite[test]


def _varied(settings: MapSettings, choice: Mapping[str, Any]) -> MapSettings:
    with under("sweep"):
        changes = {str(plain_key(option)): value for option, value in choice.items()}
        return MapSettings.of({**settings.model_dump(), **changes})
