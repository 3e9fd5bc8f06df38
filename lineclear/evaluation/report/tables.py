"""The report's tables, from which the page, Markdown, LaTeX and the terminal all print."""

from collections.abc import Iterable, Sequence
from itertools import combinations, zip_longest
from statistics import fmean, median_low

from lineclear.evaluation.episode.row import OUTCOMES, SCORE_TOLERANCE, EpisodeResult
from lineclear.evaluation.report import notes
from lineclear.evaluation.report.standings import MEASURES, Measure, Record, Standings
from lineclear.evaluation.report.table_formats import Cell, Table
from lineclear.evaluation.statistics import MOST_SEEDS_ADVISED, Comparison, Mean, Rate, holm
from lineclear.inputs.phrases import listed

UNITS: dict[Measure, str] = {"arrived": "Arrived %", "score": "Score"}

_WORDS = {"ahead": "clearly ahead", "behind": "clearly behind"}
_INTERVALS = "Brackets hold 95% intervals (Gaffke's, with the seed as the unit)."
_NOTHING = Cell("")


def number(value: float, measure: Measure = "arrived", sign: str = "") -> str:
    """A share in per cent, or a score."""
    return f"{value:{sign}z.3f}" if measure == "score" else f"{100 * value:{sign}z.1f}"


def milliseconds(value: float) -> str:
    """Three significant digits, down to the tenth of a microsecond that rows keep."""
    exponent = int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{min(4, max(0, 2 - exponent))}f}"


def mean_cell(mean: Mean, measure: Measure, sign: str = "") -> Cell:
    return Cell(number(mean.value, measure, sign), _brackets(mean, measure))


def regret_cell(record: Record) -> Cell:
    """The mean regret. It is only an upper limit unless every bound was attained."""
    if not record.bounded:
        return _NOTHING
    exact = all(row.bound_attained for row in record.bounded)
    return Cell(("" if exact else "≤ ") + _mean_regret(record.bounded))


def finding_in_words(comparison: Comparison) -> str:
    return _WORDS.get(comparison.finding, comparison.finding)


def policy_label(standings: Standings, record: Record) -> str:
    return f"{record.policy} {notes.FLAG}" if standings.is_below_idle(record) else record.policy


def leaderboard(standings: Standings, title: str) -> Table:
    rows, bounded = [], any(record.bounded for record in standings.records)
    for record, rival in zip_longest(standings.records, standings.records[1:]):
        lead = standings.compare(record, rival) if rival and standings.is_ranked else None
        rows.append(
            [
                Cell(str(standings.rank(record) or "")),
                Cell(policy_label(standings, record)),
                Cell(str(len(record.rows))),
                *(mean_cell(record.mean(measure), measure) for measure in MEASURES),
                *([regret_cell(record)] if bounded else []),
                _rate_cell(record.dead),
                _rate_cell(record.stalled),
                Cell(finding_in_words(lead)) if lead else _NOTHING,
            ]
        )
    caption = [f"Ranked by {MEASURES[standings.rank_by]}."] if standings.is_ranked else []
    caption.append(_INTERVALS)
    if any(record.undecided for record in standings.records):
        caption.append("A rate is a range where failed or unknown episodes could go either way.")
    if bounded:
        caption.append("Regret is the distance from the best possible score; ≤ marks a mere bound.")
    figures = ["Episodes", *UNITS.values(), *["Regret"] * bounded, "Dead %", "Stalled %"]
    return Table(
        title,
        ["#", "Policy", *figures, "Against the next"],
        "rl" + "r" * len(figures) + "l",
        rows,
        " ".join(caption),
        [*notes.cautions(standings), *notes.below_idle(standings)],
    )


def regret(standings: Standings) -> Table:
    rows = []
    for record in standings.records:
        exact = [row for row in record.bounded if row.bound_attained]
        rest = [row for row in record.bounded if not row.bound_attained]
        optimal = sum(row.regret <= SCORE_TOLERANCE for row in exact)
        if record.bounded:
            cells = (len(exact), _mean_regret(exact), optimal, len(rest), _mean_regret(rest))
            rows.append(_cells(record.policy, *cells))
    return Table(
        "Regret",
        ["Policy", "Optima", "Regret", "Reached", "Mere bounds", "Regret at most"],
        "lrrrrr",
        rows,
        "Regret is the mean of the bound less the score. A bound is an optimum when a run with "
        "that score was played in Flatland; Reached counts the episodes in which the policy "
        "matched it. Bounds foresee malfunctions, which no policy can.",
    )


def outcomes(standings: Standings) -> Table:
    rows = []
    for record in standings.played:
        steps = [row.dead_at for row in record.rows if row.dead_at is not None]
        counts = [*map(record.count, OUTCOMES), median_low(steps) if steps else ""]
        rows.append(_cells(record.policy, len(record.rows), *counts))
    headings = ["Policy", "Episodes", *map(str.capitalize, OUTCOMES), "Median dead step"]
    return Table("Outcomes", headings, "l" + "r" * (len(headings) - 1), rows)


def comparisons(standings: Standings, measure: Measure) -> Table:
    pairs = list(combinations(standings.records, 2)) if standings.is_ranked else []
    found = [standings.compare(ours, theirs, measure) for ours, theirs in pairs]
    corrected = holm([comparison.p_value for comparison in found])
    rows = [
        [
            *_cells(ours.policy, theirs.policy),
            mean_cell(comparison.difference, measure, "+"),
            *_cells(comparison.wins, comparison.ties, comparison.losses),
            *_cells(f"{comparison.p_value:.4f}", f"{p_holm:.4f}", finding_in_words(comparison)),
            _seeds_cell(comparison),
        ]
        for (ours, theirs), comparison, p_holm in zip(pairs, found, corrected, strict=True)
    ]
    unit = ", in percentage points," if measure == "arrived" else ""
    return Table(
        f"Paired comparisons of {MEASURES[measure]}",
        [
            *("Policy", "Against", "Difference", "Won", "Tied", "Lost"),
            *("p", "Holm p", "Finding", "Seeds to try"),
        ],
        "llrrrrrrlr",
        rows,
        f"Mean difference on the same episodes{unit} with its 95% interval. p is from a sign-flip "
        "test by seed. A finding is about its own pair; Holm p allows for the number of pairs. "
        "Seeds to try is about how many would show a gap like this one, if it is real.",
        notes.cautions(standings),
    )


def times(standings: Standings) -> Table:
    rows = []
    for record in standings.records:
        wall = record.step_times
        cpu = [row.policy_cpu_ms for row in record.rows if row.policy_cpu_ms is not None]
        figures = [fmean(wall), min(wall), max(wall), fmean(cpu)] if wall and cpu else []
        rows.append(
            _cells(record.policy, len(wall), *(map(milliseconds, figures) if figures else [""] * 4))
        )
    return Table(
        "Time per step, in milliseconds",
        ["Policy", "Episodes timed", "Mean", "Fastest episode", "Slowest episode", "Mean CPU"],
        "lrrrrr",
        rows,
        "Wall time of the policy's own decisions. Failed episodes have no time.",
    )


def deadlocks(rows: Iterable[EpisodeResult]) -> Table:
    return Table(
        "Deadlocks",
        ["Policy", "Scenario", "Seed", "Dead at step", "Core (trains)"],
        "llrrl",
        [_cells(row.policy, row.scenario, row.seed, dead_step(row), _core(row)) for row in rows],
        "From that step on, no sequence of moves could bring all the trains of the core home.",
    )


def dead_step(row: EpisodeResult) -> str:
    """A range if the oracle could not decide the steps just before."""
    if row.dead_at is None:
        return ""
    earliest = 0 if row.live_until is None else row.live_until + 1
    return str(row.dead_at) if earliest >= row.dead_at else f"{earliest} to {row.dead_at}"


def _core(row: EpisodeResult) -> str:
    return listed(row.core, most=5) if row.core else ""


def _rate_cell(rate: Rate) -> Cell:
    ends = dict.fromkeys(number(share) for share in (rate.least, rate.most))
    return Cell(" to ".join(ends), _brackets(rate))


def _brackets(figure: Mean | Rate, measure: Measure = "arrived") -> str:
    if figure.interval == "one seed":
        return "[one seed]"
    return f"[{', '.join(number(end, measure) for end in figure.interval)}]"


def _mean_regret(rows: Sequence[EpisodeResult]) -> str:
    return number(fmean(row.regret for row in rows), "score") if rows else ""


def _seeds_cell(comparison: Comparison) -> Cell:
    if comparison.finding not in ("within noise", "too few seeds") or comparison.seeds < 2:
        return _NOTHING
    if comparison.seeds_needed is None:
        return Cell(f"over {MOST_SEEDS_ADVISED:,}")
    return Cell(f"{max(comparison.seeds_needed, comparison.seeds + 1):,}")


def _cells(*values: object) -> list[Cell]:
    return [Cell(str(value)) for value in values]
