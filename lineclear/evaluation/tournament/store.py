"""The results folder. `tournament.json` says what is to be played; `episodes/` holds what was.

Each episode is one zip file, named by a hash of everything that decides its row. So a changed
option, file or library can never find a stale row. `bounds/` holds the episodes' bounds likewise.
"""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lineclear.evaluation.episode.row import FAILED, SCORE_TOLERANCE, EpisodeResult
from lineclear.evaluation.tournament.archives import (
    check_version,
    header_in,
    output_in,
    recording_in,
    stamped,
    write_archive,
)
from lineclear.inputs.errors import BugError, InputError, located
from lineclear.inputs.files import read_json, write_atomically

if TYPE_CHECKING:
    from lineclear.envs.scenarios.scenario import Scenario
    from lineclear.evaluation.episode.recording import Recording

MANIFEST = "tournament.json"
TABLE = "episodes.csv"
LOG = "episodes.log"
REPORT = "report.html"

DECISIVE_LIBRARIES = ("lineclear", "flatland-rl", "python-sat")
"""Rows that were played under other versions of these are never reused. So a change to what an
episode gives needs a new version of Lineclear."""
_LIBRARIES = (*DECISIVE_LIBRARIES, "numpy", "numba")
_DECISIVE_IF_UNSTATED = ("lineclear", "flatland-rl")


class Fixture(NamedTuple):
    """One episode of a tournament, played or not."""

    policy: str
    scenario: str
    seed: int


class StoredBound(NamedTuple):
    """What is proved of the best score on one scenario with one seed."""

    score: float | None
    attained: bool = False
    reason: str = ""
    """Why there is no score, or why it was not attained."""
    failed: bool = False
    """Whether the process died, so that another try may help."""


@dataclass(frozen=True)
class Results:
    """A results folder, as its latest run defined it.

    Attributes:
        config: The resolved config: every sweep spelled out and every default filled in. Each
            entry of its `policies` also has the `fingerprint` of the policy's options and files.
        versions: The version of Python and of each library that bears on the results.
    """

    folder: Path
    config: Mapping[str, Any]
    versions: Mapping[str, str]

    @property
    def name(self) -> str:
        return str(self.config["name"])

    @property
    def seeds(self) -> list[int]:
        """The seeds of every scenario that has none of its own."""
        return list(self.config["seeds"])

    def seeds_of(self, scenario: str) -> list[int]:
        return list(self._own_seeds.get(scenario, self.config["seeds"]))

    @cached_property
    def _own_seeds(self) -> dict[str, list[int]]:
        return dict(self.config.get("scenario_seeds", {}))

    @cached_property
    def policies(self) -> dict[str, Mapping[str, Any]]:
        """Each policy's entry by name, in the config's order."""
        return {entry["name"]: entry for entry in self.config["policies"]}

    @cached_property
    def scenarios(self) -> dict[str, Mapping[str, Any]]:
        """Each scenario's entry by name, in the config's order."""
        return {entry["name"]: entry for entry in self.config["scenarios"]}

    def fixtures(self) -> Iterator[Fixture]:
        """Every episode, by policy, then scenario, then seed."""
        return (
            Fixture(policy, scenario, seed)
            for policy in self.policies
            for scenario in self.scenarios
            for seed in self.seeds_of(scenario)
        )

    @cached_property
    def rows(self) -> list[EpisodeResult]:
        """The episodes that have been played, in the order of `fixtures`."""
        return [row for row in map(self.row_of, self.fixtures()) if row is not None]

    @property
    def size(self) -> int:
        """How many episodes the tournament has."""
        return len(self.policies) * sum(len(self.seeds_of(name)) for name in self.scenarios)

    @property
    def missing(self) -> int:
        """How many episodes are still to be played."""
        return self.size - len(self.rows)

    def row_of(self, episode: Fixture) -> EpisodeResult | None:
        """None if the episode was not played, or its file is damaged."""
        header = self.header_of(episode)
        if header is None:
            return None
        row, bound = _row_in(header), self.bounds.get((episode.scenario, episode.seed))
        if bound is None or bound.score is None:
            return row
        return replace(row, score_bound=bound.score, bound_attained=bound.attained)

    def header_of(self, episode: Fixture) -> dict[str, Any] | None:
        """The episode's `row`, with the `versions` and the `step_timeout` that it ran under.

        None also if today's `step_timeout` might have given another row.
        """
        header, timeout = header_in(self.path_of(episode)), self.config.get("step_timeout")
        if header is None:
            return None
        with suppress(KeyError, TypeError):
            failed, played_under = _row_in(header).outcome == FAILED, header["step_timeout"]
            if timeout == played_under or (timeout > played_under and not failed):
                return header
        return None

    def recording(self, row: EpisodeResult) -> "Recording | None":
        """What happened, step by step. None if the episode failed before it could be kept."""
        return recording_in(self.path_of(row))

    def output(self, row: EpisodeResult) -> str:
        """The end of what the policy printed."""
        return output_in(self.path_of(row))

    @cached_property
    def to_bound(self) -> list[tuple[str, int]]:
        """Each scenario and seed, if the tournament asks for bounds."""
        scenarios = self.scenarios if self.config.get("bound") else ()
        return [(scenario, seed) for scenario in scenarios for seed in self.seeds_of(scenario)]

    @cached_property
    def bounds(self) -> dict[tuple[str, int], StoredBound]:
        """The bounds that have been worked out, by scenario and seed."""
        return {key: bound for key in self.to_bound if (bound := self.bound_of(*key))}

    def bound_of(self, scenario: str, seed: int) -> StoredBound | None:
        """None if it was not worked out, or its file is damaged."""
        header = header_in(self.bound_path(scenario, seed))
        with suppress(KeyError, TypeError):
            return StoredBound(**header["bound"]) if header else None
        return None

    def optimum(self, scenario: str, seed: int) -> "Recording | None":
        """The run that attains the bound of this scenario and seed, if one does."""
        return (
            recording_in(self.bound_path(scenario, seed))
            if (scenario, seed) in self.bounds
            else None
        )

    def check_bounds(self) -> None:
        """Raise BugError if a policy has scored more than was proved possible."""
        for row in self.rows:
            if row.score_bound is not None and row.score > row.score_bound + SCORE_TOLERANCE:
                raise BugError(
                    f"{row.policy} scored {row.score} on {row.scenario} with seed {row.seed}, "
                    f"above the bound of {row.score_bound}. Unless the policy alters the env, "
                    f"this is a bug in Lineclear; please send us the folder {self.folder}"
                )

    def scenario(self, row: EpisodeResult) -> "Scenario":
        """The row's scenario: `.build(row.seed)` gives the env that the policy met."""
        from lineclear.envs.scenarios.scenario import scenarios_of

        with located(self.folder / MANIFEST):
            return scenarios_of(self.scenarios[row.scenario], self.folder)[0]

    def path_of(self, episode: Fixture | EpisodeResult) -> Path:
        policy = episode.policy, self.policies[episode.policy]["fingerprint"]
        scenario, budget = self.scenarios[episode.scenario], self.config["oracle_budget"]
        return self._path("episodes", *policy, scenario, episode.seed, budget)

    def bound_path(self, scenario: str, seed: int) -> Path:
        return self._path("bounds", self.scenarios[scenario], seed, self.config["bound_budget"])

    def _path(self, kind: str, *decisive: object) -> Path:
        libraries = self.config.get("decisive_libraries", _DECISIVE_IF_UNSTATED)
        versions = [self.versions[library] for library in libraries]
        digest = hashlib.sha256(json.dumps([*decisive, versions]).encode()).hexdigest()
        return self.folder / kind / f"{digest[:32]}.zip"

    def save_manifest(self) -> None:
        (self.folder / "episodes").mkdir(exist_ok=True)
        content = stamped(config=self.config, versions=self.versions)
        write_atomically(self.folder / MANIFEST, content)

    def save(self, row: EpisodeResult, recording: bytes, output: str) -> None:
        header = stamped(
            row=asdict(row), versions=self.versions, step_timeout=self.config["step_timeout"]
        )
        write_archive(self.path_of(row), header, recording, output)

    def save_bound(self, scenario: str, seed: int, bound: StoredBound, recording: bytes) -> None:
        header = stamped(bound=bound._asdict(), versions=self.versions)
        write_archive(self.bound_path(scenario, seed), header, recording, "")


def load_results(folder: str | PathLike[str]) -> Results:
    """Open the folder that `lineclear run` wrote, finished or not."""
    path = Path(folder) / MANIFEST
    if not path.is_file():
        cause = f"not a results folder: it has no {MANIFEST}"
        raise InputError(f"{folder}: {cause if Path(folder).exists() else 'no such folder'}")
    manifest = read_json(path)
    check_version(manifest, path)
    try:
        results = Results(Path(folder), manifest["config"], manifest["versions"])
        results.path_of(next(results.fixtures()))
    except (KeyError, TypeError, ValueError, StopIteration):
        raise InputError(f"{path}: the file is damaged; delete it and run again") from None
    return results


def library_versions() -> dict[str, str]:
    versions = {library: metadata.version(library) for library in _LIBRARIES}
    return versions | {"python": platform.python_version()}


def _row_in(header: Mapping[str, Any]) -> EpisodeResult:
    return EpisodeResult(**header["row"] | {"core": tuple(header["row"]["core"])})
