"""Scenarios: a map with its trains and timetable, from a suite, the generator or a file."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from lineclear.envs.bridge.old_flatland.builders import reset_builder
from lineclear.envs.bridge.old_flatland.scope import flatland_4_2
from lineclear.envs.bridge.random_streams import (
    global_random_kept,
    separate_conditional_malfunctions,
)
from lineclear.envs.bridge.rewards import REWARDS, rewards_named
from lineclear.envs.bridge.state import RailEnv, state_of, target_of
from lineclear.envs.scenarios import ecml2026
from lineclear.envs.scenarios.generated_maps import FLATLAND3, MapSettings, generate
from lineclear.envs.scenarios.saved_maps import SavedMap as SavedMap
from lineclear.envs.scenarios.saved_maps import check_horizon, restarted, saved_maps_at
from lineclear.envs.scenarios.shared_keys import SHARED_KEYS, changed, completed, map_for
from lineclear.envs.scenarios.short_forms import SUITES, path_of, spelled_out
from lineclear.envs.scenarios.stations import generated_stations, saved_stations
from lineclear.envs.scenarios.timetables import TimetableSettings, periodic_env
from lineclear.inputs.config import (
    MAX_NAME_LENGTH,
    Name,
    OneOrMore,
    SettingError,
    Settings,
    Sweep,
    combinations,
    under,
)
from lineclear.inputs.errors import InputError, brief, located, suggestion
from lineclear.inputs.phrases import printable
from lineclear.inputs.yaml_document import plain_key


class PlaceInSuite(Settings):
    """Marks a scenario of a suite with levels, while it has that suite's settings and reward."""

    suite: str
    level: int = Field(ge=0)
    test: int = Field(ge=0)


@dataclass(frozen=True)
class Scenario:
    """What policies are played on. Each seed makes one episode of it."""

    name: str
    source: MapSettings | SavedMap = field(repr=False)
    rewards: str = REWARDS[0]
    seeds: tuple[int, ...] = field(default=(), compare=False, repr=False)
    """The seeds that a tournament plays it with, if it has its own."""
    timetable: TimetableSettings | None = field(default=None, repr=False, kw_only=True)
    """If given, only the track and the stations come from `source`."""
    in_suite: PlaceInSuite | None = field(default=None, repr=False, kw_only=True)

    @property
    def varies_with_seed(self) -> bool:
        """Whether the seed decides more than the malfunctions."""
        return self.timetable is not None or not isinstance(self.source, SavedMap)

    @global_random_kept()
    def build(self, seed: int, observation: Any = None) -> RailEnv:
        """A fresh env at step 0, with its first observations in `env.obs_dict`.

        The seed gives the malfunctions, and the map and the timetable where these are generated.
        `observation` is a Flatland observation builder; without one, each observation is the env.
        """
        seed = int(seed)
        env = self._env_for(seed)
        env.rewards = rewards_named(self.rewards)
        separate_conditional_malfunctions(env, seed)
        if observation is not None:
            observe_with(env, observation)
        return env

    def _env_for(self, seed: int) -> RailEnv:
        source, timetable = self.source, self.timetable
        if isinstance(source, SavedMap):
            stations = saved_stations(source) if timetable else None
            with located(source.path):
                if stations and timetable:
                    return _checked(periodic_env(stations, timetable, seed))
                return _checked(restarted(source, seed))
        with located(f"scenario {self.name!r}, seed {seed}"):
            if timetable:
                return _checked(periodic_env(generated_stations(source, seed), timetable, seed))
            return _checked(generate(source, seed))

    def to_entry(self) -> dict[str, Any]:
        """The config entry with every default filled in. A file is named by its content."""
        entry: dict[str, Any] = {"name": self.name}
        if isinstance(self.source, SavedMap):
            entry["file"] = self.source.stored_name
        else:
            entry["generate"] = self.source.model_dump(
                exclude=SHARED_KEYS if self.timetable else None
            )
        entry["rewards"] = self.rewards
        optional = {"timetable": self.timetable, "in_suite": self.in_suite}
        return entry | {key: value.model_dump() for key, value in optional.items() if value}


def observe_with(env: RailEnv, builder: Any) -> None:
    """Give an env at step 0 another observation builder."""
    env.obs_builder = builder
    with flatland_4_2():
        reset_builder(builder, env)
        env._get_observations()


def _checked(env: RailEnv) -> RailEnv:
    track = state_of(env).track
    for agent in env.agents:
        target_of(agent, track)
    check_horizon(env._max_episode_steps)
    return env


class ScenarioEntry(Settings):
    """One entry of a config's `scenarios`."""

    other_words: ClassVar[Mapping[str, str]] = {"folder": "file", "zip": "file", "path": "file"}

    name: Name | None = None
    suite: str | None = None
    levels: Annotated[list[int] | None, OneOrMore] = Field(None, min_length=1)
    tests: Annotated[list[int] | None, OneOrMore] = Field(None, min_length=1)
    map: str | None = None
    generate: MapSettings | None = None
    file: str | None = None
    timetable: TimetableSettings | None = None
    rewards: str | None = None
    sweep: Sweep = Field({})
    in_suite: PlaceInSuite | None = None

    @field_validator("generate", "timetable", mode="before")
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
        if (self.levels or self.map is not None) and self.suite != ecml2026.NAME:
            raise InputError(f"levels and map belong with suite: {ecml2026.NAME}")
        if self.timetable and self.suite:
            raise InputError("timetable belongs with generate or file; vary a suite with sweep")
        if self.sweep and self.file is not None and not self.timetable:
            raise InputError("a saved env has no options to sweep")
        return self

    @classmethod
    def read(cls, entry: Mapping[str, Any] | str, base: Path = Path()) -> Self:
        """Check an entry, or its short form, which may name a folder in `base`."""
        return cls.of(spelled_out(entry, base) if isinstance(entry, str) else entry)

    def scenarios(self, base: Path) -> list[Scenario]:
        return [
            _varied(scenario, suffix, choice)
            for scenario in self._unswept(base)
            for suffix, choice in combinations(self.sweep)
        ]

    def _unswept(self, base: Path) -> Iterator[Scenario]:
        rewards = self.rewards or REWARDS[0]
        made = partial(Scenario, rewards=rewards, timetable=self.timetable, in_suite=self.in_suite)
        if self.file is not None:
            path = path_of(self.file, base)
            with under("file"):
                maps = saved_maps_at(path, needs_horizon=not self.timetable)
            stem = self.name or printable(path.resolve().name if path.is_dir() else path.stem)
            yield from (made(_fitted(stem + suffix), saved) for suffix, saved in maps.items())
        elif self.generate is not None and self.timetable:
            timetable = completed(self.timetable, self.generate)
            with under("timetable"):
                settings = map_for(timetable, self.generate)
            yield made(self.name or "generated", settings, timetable=timetable)
        elif self.generate is not None:
            yield made(self.name or "generated", self.generate)
        elif self.suite == ecml2026.NAME:
            yield from self._of_ecml2026(base)
        else:
            for test in self._chosen("tests", FLATLAND3):
                yield made(f"{self.name or self.suite}/{test}", FLATLAND3[test])

    def _of_ecml2026(self, base: Path) -> Iterator[Scenario]:
        with under("map"):
            saved = None if self.map is None else SavedMap.read(path_of(self.map, base))
        rewards = self.rewards or ecml2026.REWARDS
        for level in self._chosen("levels", ecml2026.LEVELS):
            for test in self._chosen("tests", ecml2026.LEVELS[level]):
                timetable = ecml2026.LEVELS[level][test]
                place = PlaceInSuite(suite=ecml2026.NAME, level=level, test=test)
                yield Scenario(
                    f"{self.name or self.suite}/{level}/{test}",
                    saved or map_for(timetable, ecml2026.MAP),
                    rewards,
                    timetable=timetable,
                    in_suite=place if rewards == ecml2026.REWARDS else None,
                )

    def _chosen(self, key: str, offered: Sequence[object]) -> Sequence[int]:
        chosen: Sequence[int] = getattr(self, key) or range(len(offered))
        for number in chosen:
            if number not in range(len(offered)):
                cause = f"{self.suite} has {key} 0 to {len(offered) - 1}, not {number}"
                raise SettingError((key,), cause)
        return chosen


def scenarios_of(entry: Mapping[str, Any] | str, base: Path = Path()) -> list[Scenario]:
    """The scenarios of one entry of a config's `scenarios`. Files are relative to `base`.

    Text such as `flatland3/2`, `ecml2026/1`, `olten.pkl` or a folder is short for the mapping.
    """
    return ScenarioEntry.read(entry, Path(base)).scenarios(Path(base))


def _fitted(name: str) -> str:
    """A name that a config could give, from a path of any length."""
    name = unicodedata.normalize("NFC", name).strip()
    return name if len(name) <= MAX_NAME_LENGTH else "…" + name[1 - MAX_NAME_LENGTH :]


def _varied(scenario: Scenario, suffix: str, choice: Mapping[str, Any]) -> Scenario:
    if not choice:
        return scenario
    changes = {str(plain_key(option)): value for option, value in choice.items()}
    with under("sweep"):
        source, timetable = changed(scenario.source, scenario.timetable, changes)
    name = scenario.name + suffix
    return replace(scenario, name=name, source=source, timetable=timetable, in_suite=None)
