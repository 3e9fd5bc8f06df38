"""What a worker is asked to do: build a map, play an episode on it, or bound its score."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import Scenario
from lineclear.envs.scenarios.snapshots import Snapshot, snapshot_of
from lineclear.evaluation.episode.playing import play
from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.episode.stopwatch import Deadline
from lineclear.evaluation.tournament.store import StoredBound
from lineclear.inputs.errors import InputError
from lineclear.policies.registry.spec import PolicySpec

_FAULT_REPORT = re.compile(r"(?:(Timeout) \([\d:., days]+\)!\n|Fatal Python error: ).*", re.DOTALL)


class Played(NamedTuple):
    row: EpisodeResult
    recording: bytes


@dataclass(frozen=True)
class BuildMap:
    scenario: Scenario
    seed: int

    def do(self, _: int) -> Snapshot:
        try:
            return snapshot_of(self.scenario, self.seed)
        finally:
            clear_caches()

    def after_death(self, cause: str, output: str) -> InputError:
        return InputError(
            f"scenario {self.scenario.name!r}, seed {self.seed}: "
            f"the process that was building the map {cause}{_last_words(output)}"
        )


@dataclass(frozen=True)
class PlayEpisode:
    scenario: Scenario
    policy: PolicySpec
    seed: int
    snapshot: Snapshot
    oracle_budget: int
    step_timeout: float

    def do(self, report_to: int) -> Played:
        row, recording = play(
            self.scenario,
            self.policy,
            self.seed,
            oracle_budget=self.oracle_budget,
            snapshot=self.snapshot,
            deadline=Deadline(self.step_timeout, report_to),
        )
        return Played(row, recording.to_bytes())

    def after_death(self, cause: str, output: str) -> Played:
        """The failed row, with the traceback that faulthandler wrote as the process ended."""
        report = _FAULT_REPORT.search(output)
        error = f"the process {cause}"
        if report and report[1]:
            error = f"timed out: step_timeout is {self.step_timeout:g} s"
        row = EpisodeResult(
            self.policy.name,
            self.scenario.name,
            self.seed,
            trains=self.snapshot.trains,
            horizon=self.snapshot.horizon,
            error=error,
            traceback=report[0] if report else output,
        )
        return Played(row, b"")


@dataclass(frozen=True)
class FindBound:
    scenario: Scenario
    seed: int
    snapshot: Snapshot
    budget: int | None
    """None for the default."""

    def do(self, _: int) -> tuple[StoredBound, bytes]:
        """The bound, and the recording of the run that attains it."""
        from lineclear.evaluation.episode.bound import DEFAULT_BOUND_BUDGET, bound_of

        budget = DEFAULT_BOUND_BUDGET if self.budget is None else self.budget
        bound, run = bound_of(self.scenario, self.seed, snapshot=self.snapshot, budget=budget)
        return StoredBound(
            bound.score, bound.attained, bound.reason
        ), run.to_bytes() if run else b""

    def after_death(self, cause: str, output: str) -> tuple[StoredBound, bytes]:
        return StoredBound(
            None, reason=f"the process {cause}{_last_words(output)}", failed=True
        ), b""


def _last_words(output: str) -> str:
    return "".join(f": {line}" for line in output.strip().splitlines()[-1:])


Job = BuildMap | PlayEpisode | FindBound
