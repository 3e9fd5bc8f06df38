"""Who is ahead of whom: the statistics of a set of rows, like for like."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Literal, TypeVar

from lineclear.evaluation.episode.row import FAILED, EpisodeResult
from lineclear.evaluation.statistics import (
    Comparison,
    Mean,
    Rate,
    Strata,
    compare,
    mean_of,
    rate_of,
)
from lineclear.evaluation.tournament.store import Results

Measure = Literal["arrived", "score"]
MEASURES: dict[Measure, str] = {"arrived": "trains arrived", "score": "score"}

_Key = TypeVar("_Key", bound=Hashable)


def grouped(
    rows: Iterable[EpisodeResult], key: Callable[[EpisodeResult], _Key]
) -> dict[_Key, list[EpisodeResult]]:
    groups: dict[_Key, list[EpisodeResult]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def is_undecided(row: EpisodeResult) -> bool:
    """Whether nobody can say if the episode, played to its end, was live or dead."""
    return row.outcome in ("unknown", FAILED)


@dataclass(frozen=True)
class Record:
    """How one policy did in some episodes."""

    policy: str
    rows: Sequence[EpisodeResult]

    @cached_property
    def arrived(self) -> Mean:
        return mean_of(self.strata("arrived"))

    @cached_property
    def score(self) -> Mean:
        return mean_of(self.strata("score"))

    @property
    def dead(self) -> Rate:
        return self._rate(lambda row: row.dead_at is not None)

    @property
    def stalled(self) -> Rate:
        return self._rate(lambda row: row.outcome == "stalled")

    @cached_property
    def bounded(self) -> list[EpisodeResult]:
        """The episodes that have a bound on their score."""
        return [row for row in self.rows if row.score_bound is not None]

    @property
    def undecided(self) -> int:
        return sum(map(is_undecided, self.rows))

    @property
    def step_times(self) -> list[float]:
        """Milliseconds per step in each episode that was timed."""
        return [row.policy_ms for row in self.rows if row.policy_ms is not None]

    def mean(self, measure: Measure) -> Mean:
        return self.arrived if measure == "arrived" else self.score

    def count(self, outcome: str) -> int:
        return sum(row.outcome == outcome for row in self.rows)

    def strata(self, measure: Measure) -> Strata:
        return self._strata(attrgetter(measure))

    def _strata(self, value_of: Callable[[EpisodeResult], float]) -> Strata:
        by_scenario = grouped(self.rows, lambda row: row.scenario)
        return [
            {row.seed: value_of(row) for row in by_scenario[scenario]}
            for scenario in sorted(by_scenario)
        ]

    def _rate(self, counts: Callable[[EpisodeResult], bool]) -> Rate:
        possible = self._strata(lambda row: counts(row) or is_undecided(row))
        return rate_of(self._strata(counts), possible)


class Standings:
    """The policies, best first, judged on the episodes that all of them have played.

    Attributes:
        records: Each policy on those shared episodes. If there are none, each policy on its own
            episodes, and then `is_ranked` is false and nothing may be compared.
        played: In the same order, each policy on every episode that it played.
        idle: The name of the policy that never moves a train, if it took part.
    """

    def __init__(
        self, rows: Iterable[EpisodeResult], rank_by: Measure = "arrived", idle: str | None = None
    ) -> None:
        self._rows = list(rows)
        by_policy = grouped(self._rows, lambda row: row.policy)
        meetings = grouped(self._rows, lambda row: (row.scenario, row.seed))
        shared = {episode for episode, met in meetings.items() if len(met) == len(by_policy)}
        self.rank_by = rank_by
        self.idle = idle if idle in by_policy else None
        self.is_ranked = bool(shared)
        self.records = [
            Record(policy, [row for row in own if not shared or (row.scenario, row.seed) in shared])
            for policy, own in by_policy.items()
        ]
        if self.is_ranked:
            self.records.sort(key=self._merit, reverse=True)
        self.played = [Record(record.policy, by_policy[record.policy]) for record in self.records]
        self._comparisons: dict[tuple[str, str, Measure], Comparison] = {}

    @classmethod
    def of(cls, results: Results, rank_by: Measure = "arrived") -> "Standings":
        idlers = (  # the shield would drive the trains of a shielded one
            name
            for name, entry in results.policies.items()
            if entry["use"] == "idle" and entry.get("shield") is not True
        )
        return cls(results.rows, rank_by, next(idlers, None))

    @property
    def left_out(self) -> int:
        """How many rows count for nothing yet, because some policy has still to play the same."""
        return len(self._rows) - sum(len(record.rows) for record in self.records)

    @cached_property
    def scenarios(self) -> dict[str, "Standings"]:
        by_scenario = grouped(self._rows, lambda row: row.scenario)
        return {name: Standings(own, self.rank_by, self.idle) for name, own in by_scenario.items()}

    def rank(self, record: Record) -> int | None:
        """From 1. Policies that are level on both measures share a rank."""
        if not self.is_ranked:
            return None
        return 1 + sum(self._merit(other) > self._merit(record) for other in self.records)

    def compare(self, ours: Record, theirs: Record, measure: Measure | None = None) -> Comparison:
        measure = measure or self.rank_by
        if reverse := self._comparisons.get((theirs.policy, ours.policy, measure)):
            return reverse.reversed()
        key = (ours.policy, theirs.policy, measure)
        if key not in self._comparisons:
            self._comparisons[key] = compare(ours.strata(measure), theirs.strata(measure))
        return self._comparisons[key]

    @property
    def floor(self) -> Record | None:
        """The record of doing nothing, if the others can be held against it."""
        return next((r for r in self.records if self.is_ranked and r.policy == self.idle), None)

    def is_below_idle(self, record: Record) -> bool:
        floor = self.floor
        return floor is not None and record.score.value < floor.score.value

    def _merit(self, record: Record) -> tuple[float, ...]:
        return record.mean(self.rank_by).value, record.arrived.value, record.score.value
