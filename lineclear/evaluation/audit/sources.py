"""Where the episodes of an audit come from: a policy, a results folder or trajectory folders."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from lineclear.envs.files.trajectories import layout
from lineclear.envs.files.trajectories.reader import Trajectory, read_trajectories
from lineclear.envs.scenarios.scenario import SavedMap, Scenario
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


@dataclass(frozen=True)
class Episode:
    """An episode that is ready to be audited, but may not have been played or loaded yet."""

    name: str
    policy: str
    """What its outcome is counted under: the policy, or for a trajectory the folder."""
    fetch: Callable[[], Played]
    origin: tuple[Scenario, int] | None = None
    """The scenario and seed, if the episode is ours."""
    budget: int | None = DEFAULT_BUDGET
    """The oracle's, for each question."""
    gap: str = ""
    """What its folder lacks, if that is a tournament with episodes missing."""

    @property
    def map_name(self) -> str:
        if self.origin is None:
            return self.name
        scenario, seed = self.origin
        return scenario.name + ("" if isinstance(scenario.source, SavedMap) else f" seed {seed}")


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
        return Played(None if row.error else Recording.from_bytes(recording), row)

    return [
        _our_episode(policy.name, scenario, seed, partial(fetch, policy, scenario, seed))
        for policy, scenario in product(tournament.policies, tournament.scenarios)
        for seed in tournament.seeds_of(scenario)
    ]


def episodes_in(path: Path, label: str = "") -> list[Episode]:
    """The episodes of a results folder, a trajectory folder, or a folder of trajectory folders.

    Trajectories are read and checked at once, so that a bad one is refused before any work. Their
    outcomes are counted under `label`, by default the folder's name.
    """
    if not path.exists():
        raise missing_file(path)
    if (path / MANIFEST).is_file():
        return _episodes_of_results(load_results(path))
    folders = layout.trajectory_folders_in(path)
    if not folders:
        around = layout.trajectory_folder_around(path)
        raise InputError(
            f"{path}: this is part of a trajectory; give its folder, {around}"
            if around
            else f"{path}: neither a results folder (with {MANIFEST}) "
            f"nor a trajectory folder (with {layout.LOGS} and {layout.ENVS})"
        )
    label = label or path.resolve().name
    return [episode for folder in folders for episode in _episodes_of_folder(folder, label)]


def _episodes_of_results(results: Results) -> list[Episode]:
    def fetch(row: EpisodeResult) -> Played:
        return Played(None if row.error else results.recording(row), row)

    if not results.rows:
        raise InputError(f"{results.folder}: no episode has been played yet")
    examples = {row.scenario: row for row in results.rows}
    scenarios = {name: results.scenario(row) for name, row in examples.items()}
    episodes = (
        _our_episode(row.policy, scenarios[row.scenario], row.seed, partial(fetch, row))
        for row in results.rows
    )
    budget, gap = results.config["oracle_budget"], ""
    if results.missing:
        gap = (
            f"{results.folder}: {results.missing} of {results.size} episodes are unplayed or "
            "damaged, and were not audited; run the tournament again to fill them in"
        )
    return [replace(episode, budget=budget, gap=gap) for episode in episodes]


def _our_episode(
    policy: str, scenario: Scenario, seed: int, fetch: Callable[[], Played]
) -> Episode:
    return Episode(f"{policy} on {scenario.name} seed {seed}", policy, fetch, (scenario, seed))


def _episodes_of_folder(folder: Path, label: str) -> Iterator[Episode]:
    for trajectory in read_trajectories(folder):
        left = trajectory.steps_left
        note = f"The recording stops {left} steps before the episode's end." if left else ""
        yield Episode(trajectory.name, label, partial(Played, recording_of(trajectory), None, note))


def recording_of(trajectory: Trajectory) -> Recording:
    return Recording(
        trajectory.track,
        services_from(trajectory.services, trajectory.first_step),
        trajectory.nodes,
        trajectory.broken,
        trajectory.actions,
        trajectory.unseen_malfunction,
    )
