"""The ECML 2026 suite scored as the competition did: a sum that ends at the first weak level."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from lineclear.evaluation.episode.row import SCORE_TOLERANCE, EpisodeResult
from lineclear.evaluation.report.standings import Standings, grouped
from lineclear.evaluation.report.table_formats import Cell, Table
from lineclear.inputs.phrases import counted

LEAST_HOME = 0.25
STAND_IN = (
    "These scenarios are stand-ins for the competition's private ones, so the sum must not be set "
    "beside its leaderboard."
)


def summed_scores(standings: Standings, scenarios: Mapping[str, Mapping[str, Any]]) -> list[Table]:
    """A table for each use of the suite among the stored entries `scenarios`."""
    suites: dict[str, dict[str, int]] = {}
    for name, entry in scenarios.items():
        if entry.get("in_suite", {}).get("suite") == "ecml2026":
            suites.setdefault(name.rsplit("/", 2)[0], {})[name] = entry["in_suite"]["level"]
    return [_table(standings, name, levels) for name, levels in suites.items()]


def counted_levels(rows: Sequence[EpisodeResult], levels: Mapping[str, int]) -> dict[int, float]:
    """The sum of each level that counts, for one policy and seed. The weak level is the last."""
    sums = {}
    for level, played in sorted(grouped(rows, lambda row: levels[row.scenario]).items()):
        sums[level] = sum(row.score for row in played)
        home = sum(row.arrived * row.trains for row in played)
        if home < LEAST_HOME * sum(row.trains for row in played) - SCORE_TOLERANCE:
            break
    return sums


def _table(standings: Standings, name: str, levels: Mapping[str, int]) -> Table:
    columns = sorted(set(levels.values()))
    found = {}
    for record in standings.records:
        seeds = grouped((row for row in record.rows if row.scenario in levels), lambda r: r.seed)
        whole = [rows for rows in seeds.values() if len(rows) == len(levels)]
        if whole:
            found[record.policy] = [counted_levels(rows, levels) for rows in whole]
    totals = {policy: fmean(sum(run.values()) for run in found[policy]) for policy in found}
    rows = [
        [
            *(Cell(policy), Cell(str(len(found[policy]))), Cell(f"{totals[policy]:.2f}")),
            *(_level_cell(found[policy], level) for level in columns),
        ]
        for policy in sorted(totals, key=totals.__getitem__, reverse=True)
    ]
    return Table(
        f"Summed score of {name}",
        ["Policy", "Seeds", "Sum", *(f"L{level}" for level in columns)],
        "l" + "r" * (2 + len(columns)),
        rows,
        f"Over {counted(len(levels), 'scenario')} and for each level (L), as a mean of the seeds "
        "that have them all. Scoring ends after the first level with under 25% of its trains home.",
        [STAND_IN],
    )


def _level_cell(runs: Sequence[Mapping[int, float]], level: int) -> Cell:
    if not any(level in run for run in runs):
        return Cell("out")
    return Cell(f"{fmean(run.get(level, 0) for run in runs):.2f}")
