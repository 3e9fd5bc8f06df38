"""The two things that a worker is asked to do: build a map, and play an episode on it."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import Scenario
from lineclear.envs.scenarios.snapshots import Snapshot, snapshot_of
from lineclear.evaluation.episode.playing import play
from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.episode.stopwatch import Deadline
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
        last_words = "".join(f": {line}" for line in output.strip().splitlines()[-1:])
        return InputError(
            f"scenario {self.scenario.name!r}, seed {self.seed}: "
            f"the process that was building the map {cause}{last_words}"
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


Job = BuildMap | PlayEpisode
