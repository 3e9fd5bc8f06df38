"""The row that one episode gives, and the table of rows as `episodes.csv`."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Outcome(StrEnum):
    """How an episode ended, in the order of every table."""

    COMPLETE = "complete"
    """Every train arrived."""
    LATE = "late"
    """The last state is live, and time ran out."""
    STALLED = "stalled"
    """The last state is live, yet trains stand for good under this policy."""
    DEAD = "dead"
    """The last state is bound for deadlock."""
    UNKNOWN = "unknown"
    """The oracle could not decide the last state."""
    FAILED = "failed"
    """The policy raised or timed out. Only whoever played the episode can know that."""


OUTCOMES = tuple(outcome.value for outcome in Outcome)
FAILED = Outcome.FAILED.value
SCORE_TOLERANCE = 1e-9
"""Scores that differ by less are the same but for rounding."""


@dataclass(frozen=True)
class EpisodeResult:
    """One policy on one scenario with one seed."""

    policy: str
    scenario: str
    seed: int
    score: float = 0.0
    """Flatland's normalised reward. A failed episode has 0."""
    arrived: float = 0.0
    """The share of trains that reached their targets. A failed episode has 0."""
    outcome: str = FAILED
    """One of OUTCOMES."""
    dead_at: int | None = None
    """The number of `env.step` calls after which the state was first dead."""
    core: tuple[int, ...] = ()
    """The trains that were then bound for deadlock by themselves."""
    live_until: int | None = None
    """The last step that is proven live."""
    trains: int = 0
    steps: int = 0
    """How many steps were played. It is 0 if the policy took its process down."""
    horizon: int = 0
    """How many steps the scenario allows."""
    policy_ms: float | None = None
    """Mean wall time of `act_many` per step, without numba's compiling. None if it failed."""
    policy_cpu_ms: float | None = None
    """The same in CPU time, which other load on the machine distorts less."""
    error: str = ""
    """Why the episode failed, in one line."""
    traceback: str = ""
    counters: Mapping[str, float] = field(default_factory=dict)
    """What the policy's own `counters()` gave at the end."""
    confirmed: bool | None = None
    """When dead: whether SAT proved the core dead too. False if its budget ran out."""
    score_bound: float | None = None
    """With `bound: true`: a score that no policy can exceed in this episode."""
    bound_attained: bool | None = None
    """Whether a run with that score was played in Flatland, which makes it the optimum."""

    @property
    def regret(self) -> float:
        """How far the score is below its bound; NaN without one."""
        return math.nan if self.score_bound is None else max(0.0, self.score_bound - self.score)


_COLUMNS = (
    *("policy", "scenario", "seed", "score", "arrived", "outcome", "dead_at", "core"),
    *("live_until", "trains", "steps", "horizon", "policy_ms", "policy_cpu_ms", "error"),
    *("confirmed", "score_bound", "bound_attained"),
)


def csv_of(rows: Iterable[EpisodeResult]) -> str:
    """The rows as CSV, in the order given, with a column `count_NAME` for each counter."""
    rows = list(rows)
    counters = sorted({name for row in rows for name in row.counters})
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_COLUMNS, *(f"count_{name}" for name in counters)])
    for row in rows:
        cells = [_cell(getattr(row, column)) for column in _COLUMNS]
        writer.writerow([*cells, *(row.counters.get(name) for name in counters)])
    return text.getvalue()


def log_of(row: EpisodeResult, output: str) -> str:
    """What the policy printed and how it failed, under a heading; empty if it did neither."""
    parts = [output.removesuffix(row.traceback), row.traceback, row.error]
    body = "\n".join(part.rstrip() for part in parts if part.strip())
    return body and f"== {row.policy} on {row.scenario}, seed {row.seed}\n{body}\n\n"


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # or a spreadsheet would run it as a formula
    return value
