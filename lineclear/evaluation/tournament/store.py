"""The results folder. `tournament.json` says what is to be played; `episodes/` holds what was.

Each episode is one zip file, written whole or not at all, and named by a hash of everything that
decides its row. So a changed option, file or library can never find a stale row.
"""

import hashlib
import io
import json
import platform
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.inputs.errors import InputError, brief, located, unknown_version
from lineclear.inputs.files import read_json, write_atomically

if TYPE_CHECKING:
    from lineclear.envs.scenarios.scenario import Scenario
    from lineclear.evaluation.episode.recording import Recording

MANIFEST = "tournament.json"
TABLE = "episodes.csv"
LOG = "episodes.log"
REPORT = "report.html"
FORMAT = "lineclear-results"
VERSION = 1

DECISIVE_LIBRARIES = ("lineclear", "flatland-rl")
"""Rows that were played under other versions of these are never reused. So a change to what an
episode gives needs a new version of Lineclear."""
_LIBRARIES = (*DECISIVE_LIBRARIES, "numpy", "numba", "python-sat")
_DAMAGED = (
    FileNotFoundError,
    NotImplementedError,
    EOFError,
    KeyError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


class Fixture(NamedTuple):
    """One episode of a tournament, played or not."""

    policy: str
    scenario: str
    seed: int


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
        return None if header is None else _row_in(header)

    def header_of(self, episode: Fixture) -> dict[str, Any] | None:
        """The episode's `row`, with the `versions` and the `step_timeout` that it ran under."""
        header = _header_at(self.path_of(episode))
        with suppress(KeyError, TypeError):
            if header and _row_in(header) and "step_timeout" in header:
                return header
        return None

    def recording(self, row: EpisodeResult) -> "Recording | None":
        """What happened, step by step. None if the episode failed before it could be kept."""
        from lineclear.evaluation.episode.recording import Recording

        with zipfile.ZipFile(self.path_of(row)) as archive, located(self.path_of(row)):
            content = archive.read("recording.npz")
            return Recording.from_bytes(content) if content else None

    def output(self, row: EpisodeResult) -> str:
        """The end of what the policy printed."""
        with zipfile.ZipFile(self.path_of(row)) as archive:
            return archive.read("output.txt").decode()

    def scenario(self, row: EpisodeResult) -> "Scenario":
        """The row's scenario: `.build(row.seed)` gives the env that the policy met."""
        from lineclear.envs.scenarios.scenario import scenarios_of

        with located(self.folder / MANIFEST):
            return scenarios_of(self.scenarios[row.scenario], self.folder)[0]

    def path_of(self, episode: Fixture | EpisodeResult) -> Path:
        decisive = [
            episode.policy,
            self.policies[episode.policy]["fingerprint"],
            self.scenarios[episode.scenario],
            episode.seed,
            self.config["oracle_budget"],
            [self.versions[library] for library in DECISIVE_LIBRARIES],
        ]
        digest = hashlib.sha256(json.dumps(decisive).encode()).hexdigest()
        return self.folder / "episodes" / f"{digest[:32]}.zip"

    def save_manifest(self) -> None:
        (self.folder / "episodes").mkdir(exist_ok=True)
        content = _stamped(config=self.config, versions=self.versions)
        write_atomically(self.folder / MANIFEST, content)

    def save(self, row: EpisodeResult, recording: bytes, output: str) -> None:
        header = _stamped(
            row=asdict(row), versions=self.versions, step_timeout=self.config["step_timeout"]
        )
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("result.json", header)
            archive.writestr("recording.npz", recording)
            archive.writestr("output.txt", output)
        write_atomically(self.path_of(row), content.getvalue())


def load_results(folder: str | PathLike[str]) -> Results:
    """Open the folder that `lineclear run` wrote, finished or not."""
    path = Path(folder) / MANIFEST
    if not path.is_file():
        cause = f"not a results folder: it has no {MANIFEST}"
        raise InputError(f"{folder}: {cause if Path(folder).exists() else 'no such folder'}")
    manifest = read_json(path)
    _check_version(manifest, path)
    try:
        results = Results(Path(folder), manifest["config"], manifest["versions"])
        results.path_of(next(results.fixtures()))
    except (KeyError, TypeError, ValueError, StopIteration):
        raise InputError(f"{path}: the file is damaged; delete it and run again") from None
    return results


def library_versions() -> dict[str, str]:
    versions = {library: metadata.version(library) for library in _LIBRARIES}
    return versions | {"python": platform.python_version()}


def _header_at(path: Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged. Only one from a newer release is refused."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("result.json"))
            if archive.testzip() or not isinstance(header, dict) or header["format"] != FORMAT:
                return None
    except _DAMAGED:
        return None
    _check_version(header, path)
    return header


def _row_in(header: Mapping[str, Any]) -> EpisodeResult:
    return EpisodeResult(**header["row"] | {"core": tuple(header["row"]["core"])})


def _stamped(**fields: Any) -> str:
    stamped = {"format": FORMAT, "version": VERSION, **fields}
    return json.dumps(stamped, indent=1, default=str) + "\n"


def _check_version(header: Any, path: Path) -> None:
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(f"{path}: not written by Lineclear")
    if header.get("version") != VERSION:
        raise InputError(f"{path}: {unknown_version(brief(header.get('version')), VERSION)}")
