"""Where the episodes of an audit come from: a policy, a results folder or trajectory folders."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from lineclear.envs.files.trajectories import layout
from lineclear.envs.files.trajectories.reader import Trajectory, read_folders
from lineclear.envs.scenarios.scenario import Scenario
from lineclear.evaluation.episode.recording import Recording, services_from
from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.tournament.config import Tournament
from lineclear.evaluation.tournament.jobs import BuildMap, PlayEpisode
from lineclear.evaluation.tournament.pools import Crew
from lineclear.evaluation.tournament.store import MANIFEST, Results, load_results
from lineclear.inputs.errors import InputError
from lineclear.inputs.files import missing_file
from lineclear.policies.registry.spec import PolicySpec
from lineclear.solving.budget import DEFAULT_BUDGET


class Played(NamedTuple):
    recording: Recording | None
    """None if the policy failed."""
    row: EpisodeResult | None = None
    """The tournament's row; a trajectory has none."""
    note: str = ""
    horizon: int | None = None
    """The episode's last step."""


class DamagedEpisodeError(InputError):
    """One stored episode cannot be read. The others can still be audited."""


@dataclass(frozen=True)
class Episode:
    """An episode that is ready to be audited, but may not have been played or loaded yet."""

    name: str
    policy: str
    """What its outcome is counted under: the policy, or for a trajectory the folder."""
    fetch: Callable[[], Played]
    scenario: Scenario | str = "is a Flatland trajectory already"
    """What builds its env from `seed`, or else words that say why it cannot be exported."""
    seed: int = 0
    budget: int | None = DEFAULT_BUDGET
    """The oracle's, for each question."""

    @property
    def map_name(self) -> str:
        if isinstance(self.scenario, str):
            return self.name
        return self.scenario.name + (f" seed {self.seed}" if self.scenario.varies_with_seed else "")


def episodes_of(tournament: Tournament, crew: Crew) -> list[Episode]:
    """Episodes that a worker plays when they are fetched, just as it would in a tournament."""

    def fetch(policy: PolicySpec, scenario: Scenario, seed: int) -> Played:
        # The audit judges the episode itself, so the row's judgement gets no budget.
        snapshot = BuildMap(scenario, seed).do(0)
        answer = crew.do(PlayEpisode(scenario, policy, seed, snapshot, 0, tournament.step_timeout))
        if isinstance(answer.value, Exception):
            raise answer.value
        sys.stderr.write(answer.output)
        row, recording = answer.value
        return Played(
            None if row.error else Recording.from_bytes(recording), row, horizon=row.horizon
        )

    return [
        Episode(
            _name(policy.name, scenario.name, seed),
            policy.name,
            partial(fetch, policy, scenario, seed),
            scenario,
            seed,
        )
        for policy, scenario in product(tournament.policies, tournament.scenarios)
        for seed in tournament.seeds_of(scenario)
    ]


def episodes_in(paths: Sequence[Path]) -> tuple[list[Episode], list[str]]:
    """The episodes of results folders, trajectory folders, or folders of trajectory folders.

    The second list says what had to be left out. Only if that is everything, or if a path is none
    of those folders, this raises InputError.
    """
    readers = [_reader_of(path) for path in paths]
    alike = len({path.resolve().name for path in paths}) < len(paths)
    episodes, gaps, errors = [], [], []
    for path, read in zip(paths, readers, strict=True):
        try:
            found, lacking = read(str(path) if alike else path.resolve().name)
        except InputError as error:
            errors.append(error)
            found, lacking = [], [f"{path} was left out: {error}"]
        episodes += found
        gaps += lacking
    if errors and not episodes:
        raise errors[0]
    return episodes, gaps


def _reader_of(path: Path) -> Callable[[str], tuple[list[Episode], list[str]]]:
    if not path.exists():
        raise missing_file(path)
    if (path / MANIFEST).is_file():
        return lambda _label: _episodes_of_results(load_results(path))
    if folders := layout.trajectory_folders_in(path):
        return partial(_episodes_of_trajectories, folders)
    around = layout.trajectory_folder_around(path)
    raise InputError(
        f"{path}: this is part of a trajectory; give its folder, {around}"
        if around
        else f"{path}: neither a results folder (with {MANIFEST}) "
        f"nor a trajectory folder (with {layout.LOGS} and {layout.ENVS})"
    )


def _episodes_of_results(results: Results) -> tuple[list[Episode], list[str]]:
    def fetch(row: EpisodeResult) -> Played:
        try:
            recording = None if row.error else results.recording(row)
        except InputError as error:
            raise DamagedEpisodeError(str(error)) from None
        if recording is None and not row.error:
            raise DamagedEpisodeError(f"{results.path_of(row)}: its recording is missing")
        return Played(recording, row, horizon=row.horizon)

    if not results.rows:
        raise InputError(f"{results.folder}: no episode has been played yet")
    origins: dict[str, Scenario | str] = {}
    for name, row in {row.scenario: row for row in results.rows}.items():
        try:
            origins[name] = results.scenario(row)
        except InputError as error:  # a recording holds all that its audit needs
            origins[name] = f"lacks its map: {error}"
    episodes = []
    for row in results.rows:
        origin, name = origins[row.scenario], _name(row.policy, row.scenario, row.seed)
        budget = results.config["oracle_budget"]
        episodes.append(Episode(name, row.policy, partial(fetch, row), origin, row.seed, budget))
    gap = (
        f"{results.folder}: {results.missing} of {results.size} episodes are unplayed or "
        "damaged, and were not audited; run the tournament again to fill them in"
    )
    return episodes, [gap] if results.missing else []


def _name(policy: str, scenario: str, seed: int) -> str:
    return f"{policy} on {scenario} seed {seed}"


def _episodes_of_trajectories(folders: list[Path], label: str) -> tuple[list[Episode], list[str]]:
    """They are read and checked at once, and their outcomes are counted under `label`."""
    trajectories, gaps = read_folders(folders)
    return [
        Episode(t.name, label, partial(Played, recording_of(t), None, t.note, t.horizon))
        for t in trajectories
    ], gaps


def recording_of(trajectory: Trajectory) -> Recording:
    return Recording(
        trajectory.track,
        services_from(trajectory.services, trajectory.first_step),
        trajectory.nodes,
        trajectory.broken,
        trajectory.actions,
        trajectory.unseen_malfunction,
    )
