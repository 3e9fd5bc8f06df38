"""A tournament's config: who plays, on what, and with which seeds."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import Field, InstanceOf, ValidationInfo, field_validator, model_validator

from lineclear.envs.scenarios.scenario import SavedMap, Scenario, ScenarioEntry
from lineclear.evaluation.tournament.seeds import Seeds
from lineclear.evaluation.tournament.store import DECISIVE_LIBRARIES
from lineclear.inputs.config import (
    Name,
    SettingError,
    Settings,
    Sweep,
    base_of,
    combinations,
    load_config,
    under,
)
from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.yaml_document import plain_key
from lineclear.policies.registry.entries import policy_of
from lineclear.policies.registry.spec import PolicySpec
from lineclear.solving.budget import DEFAULT_BUDGET

MAX_ENTRANTS = 1000
"""Of scenarios, and of policies, once sweeps are spelled out."""
MAX_EPISODES = 200_000

_Entrant = TypeVar("_Entrant", Scenario, PolicySpec)


class _SeededEntry(ScenarioEntry):
    seeds: Seeds = Field([])


class _Swept(Settings):
    sweep: Sweep


class Tournament(Settings):
    """Every policy plays every scenario with every seed, or with the scenario's own seeds."""

    name: Name | None = None
    seeds: Seeds = Field([1])
    scenarios: list[InstanceOf[Scenario]] = Field(min_length=1)
    policies: list[InstanceOf[PolicySpec]] = Field(min_length=1)
    step_timeout: float = Field(60, gt=0, le=86_400)
    """The seconds that one step may take before its episode fails."""
    oracle_budget: int = Field(DEFAULT_BUDGET, ge=0, le=10**15)
    """The work that the oracle may spend on one state when it judges an episode."""
    bound: bool = False
    """Whether to work out the best possible score of each episode."""
    bound_budget: int | None = Field(None, ge=0, le=10**15)
    """The work that one bound may take, if not the default of `bound_of`."""

    @field_validator("scenarios", mode="before")
    @classmethod
    def _spell_out_scenarios(cls, entries: Any, info: ValidationInfo) -> list[Scenario]:
        return _entrants(entries, _scenarios_of, base_of(info))

    @field_validator("policies", mode="before")
    @classmethod
    def _spell_out_policies(cls, entries: Any, info: ValidationInfo) -> list[PolicySpec]:
        return _entrants(entries, _policies_of, base_of(info))

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        episodes = sum(len(self.seeds_of(each)) for each in self.scenarios) * len(self.policies)
        if episodes > MAX_EPISODES:
            raise InputError(f"that makes {episodes:,} episodes; the limit is {MAX_EPISODES:,}")
        return self

    def seeds_of(self, scenario: Scenario) -> list[int]:
        return list(scenario.seeds or self.seeds)

    def resolved(self) -> dict[str, Any]:
        """The config as it is stored with the results."""
        return {
            "name": self.name or "tournament",
            "seeds": self.seeds,
            "scenarios": [scenario.to_entry() for scenario in self.scenarios],
            "scenario_seeds": {s.name: list(s.seeds) for s in self.scenarios if s.seeds},
            "policies": [_entry_of(policy) for policy in self.policies],
            "step_timeout": self.step_timeout,
            "oracle_budget": self.oracle_budget,
            "bound": self.bound,
            "bound_budget": self.bound_budget,
            "decisive_libraries": list(DECISIVE_LIBRARIES),
        }

    def saved_maps(self) -> dict[str, bytes]:
        """The content of each file that the resolved config names."""
        return {
            scenario.to_entry()["file"]: scenario.source.content
            for scenario in self.scenarios
            if isinstance(scenario.source, SavedMap)
        }


def load_tournament(path: str | PathLike[str]) -> Tournament:
    """Read and check a config file. A tournament without a name takes the file's."""
    tournament = load_config(Path(path), Tournament)
    return tournament.model_copy(update={"name": tournament.name or Path(path).stem})


def _entrants(
    entries: Any, spell_out: Callable[[Any, Path], list[_Entrant]], base: Path
) -> list[_Entrant]:
    if not isinstance(entries, list | tuple):
        entries = [] if entries is None else [entries]
    entrants: list[_Entrant] = []
    owners: dict[str, int] = {}
    for index, entry in enumerate(entries):
        with under(index):
            for entrant in spell_out(entry, base):
                if entrant.name in owners:
                    raise InputError(_name_taken(entrant.name, owners[entrant.name], index))
                owners[entrant.name] = index
                entrants.append(entrant)
            if len(entrants) > MAX_ENTRANTS:
                raise InputError(f"that makes {len(entrants):,}; the limit is {MAX_ENTRANTS:,}")
    return entrants


def _name_taken(name: str, owner: int, index: int) -> str:
    if owner == index:
        return f"the name {brief(name)} comes twice from this entry; list each value once"
    return f"the name {brief(name)} is used twice, first by entry [{owner}]; give one another name"


def _scenarios_of(entry: Any, base: Path) -> list[Scenario]:
    given = _SeededEntry.read(entry, base)
    return [replace(scenario, seeds=tuple(given.seeds)) for scenario in given.scenarios(base)]


def _policies_of(entry: Any, base: Path) -> list[PolicySpec]:
    if not isinstance(entry, Mapping) or "sweep" not in map(plain_key, entry):
        return [policy_of(entry, base)]
    fixed = {plain_key(key): value for key, value in entry.items()}
    sweep = _Swept.of({"sweep": fixed.pop("sweep")}).sweep
    return [_varied(fixed, suffix, choice, base) for suffix, choice in combinations(sweep)]


def _varied(entry: dict[Any, Any], suffix: str, choice: dict[str, Any], base: Path) -> PolicySpec:
    options, swept = entry.get("options") or {}, dict(choice)
    shield = {"shield": swept.pop("shield")} if "shield" in swept else {}
    if isinstance(options, dict):
        options = options | swept
    try:
        policy = policy_of(entry | shield | {"options": options}, base)
    except SettingError as error:
        if error.keys and error.keys[-1] in choice:
            raise type(error)(("sweep", error.keys[-1]), error.cause) from None
        raise
    name = policy.name.partition("+")[0] if shield and not entry.get("name") else policy.name
    return replace(policy, name=name + suffix)


def _entry_of(policy: PolicySpec) -> dict[str, Any]:
    keys = ("name", "use", "options", "shield", "shield_options", "observation")
    files = [path.name for path in policy.listed_files]
    entry = {key: getattr(policy, key) for key in keys}
    return entry | {"files": files, "fingerprint": policy.fingerprint()}
