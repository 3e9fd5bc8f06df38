"""Where the episodes of an audit come from: a policy, a results folder or trajectory folders."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from lineclear.envs.scenarios import SavedMap, Scenario
from lineclear.envs.trajectories import layout
from lineclear.envs.trajectories.reading import Trajectory, read_trajectories
from lineclear.evaluation.config import Tournament
from lineclear.evaluation.episode import play
from lineclear.evaluation.recording import Recording, services_from
from lineclear.evaluation.results import EpisodeResult
from lineclear.evaluation.store import MANIFEST, Results, load_results
from lineclear.inputs.errors import InputError
from lineclear.inputs.files import missing_file
from lineclear.oracle.budget import DEFAULT_BUDGET
from lineclear.policies.registry import PolicySpec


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

    @property
    def map_name(self) -> str:
        if self.origin is None:
            return self.name
        scenario, seed = self.origin
        return scenario.name + ("" if isinstance(scenario.source, SavedMap) else f" seed {seed}")


def episodes_of(tournament: Tournament) -> list[Episode]:
    """Episodes that are played in this process when they are fetched."""

    def fetch(policy: PolicySpec, scenario: Scenario, seed: int) -> Played:
        # The audit judges the episode itself, so the row's judgement gets no budget.
        row, recording = play(scenario, policy, seed, oracle_budget=0)
        return Played(None if row.error else recording, row)

    fixtures = product(tournament.policies, tournament.scenarios, tournament.seeds)
    return [
        _our_episode(policy.name, scenario, seed, partial(fetch, policy, scenario, seed))
        for policy, scenario, seed in fixtures
    ]


def episodes_in(path: Path) -> list[Episode]:
    """The episodes of a results folder, a trajectory folder, or a folder of trajectory folders.

    Trajectories are read and checked at once, so that a bad one is refused before any work.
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
    label = path.resolve().name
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
    return [replace(episode, budget=results.config["oracle_budget"]) for episode in episodes]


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
