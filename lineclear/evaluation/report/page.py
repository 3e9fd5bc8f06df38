"""Put the report together and write its files."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment
from matplotlib.figure import Figure

from lineclear.drawing.figures import pdf_of, styled, svg_of
from lineclear.drawing.pages import templates_in
from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.report import (
    competition,
    line_figures,
    notable_episodes,
    notes,
    policy_figures,
    tables,
)
from lineclear.evaluation.report.files import FILES, remove_report_files
from lineclear.evaluation.report.standings import MEASURES, Measure, Standings
from lineclear.evaluation.report.table_formats import Table, latex, markdown
from lineclear.evaluation.tournament.store import REPORT, Results, load_results
from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.inputs.files import write_atomically
from lineclear.inputs.phrases import counted, printable

if TYPE_CHECKING:
    from lineclear.evaluation.episode.recording import Recording

REPLAYS = 6


def write_report(
    folder: str | PathLike[str], rank_by: Measure = "arrived", replays: int = REPLAYS
) -> Path:
    """Write `report.html` and `report/` into a results folder, and return the page's path.

    Args:
        folder: What `lineclear run` wrote, finished or not.
        rank_by: "arrived" or "score".
        replays: How many of the worst episodes get a page that replays them, and how many optima.
    """
    if rank_by not in MEASURES:
        raise InputError(f"cannot rank by {brief(rank_by)}; {suggestion(rank_by, MEASURES)}")
    if replays < 0:
        raise InputError(f"the number of replays should be 0 or more, not {replays}")
    results = load_results(folder)
    results.check_bounds()
    standings = Standings.of(results, rank_by)
    files = results.folder / FILES
    files.mkdir(exist_ok=True)
    remove_report_files(results.folder)
    all_tables = _tables(results, standings)
    _write_tables(files, all_tables)
    template = _templates().get_template("report.html")
    page = template.render(
        results=results,
        standings=standings,
        extent=notes.extent(results),
        progress=notes.progress(results),
        tables=all_tables,
        figures=_write_figures(files, standings) if standings.records else {},
        replays=_write_replays(
            files / "replay", notable_episodes.worst(standings, replays), results.recording
        ),
        optima=_write_replays(
            files / "optimum",
            notable_episodes.missed_optima(standings, replays),
            lambda row: results.optimum(row.scenario, row.seed),
            "The optimum",
        ),
        unbounded=notes.missing_bounds(results),
        failures=notable_episodes.failures(standings),
        files=FILES,
    )
    write_atomically(results.folder / REPORT, page)
    return results.folder / REPORT


def _tables(results: Results, standings: Standings) -> dict[str, list[Table]]:
    """The tables that go into each file, if they have rows. All say if the run is unfinished."""
    title = f"{results.name}: {notes.extent(results)}"
    found = {
        "leaderboard": [tables.leaderboard(standings, title)],
        "scenarios": [tables.leaderboard(own, name) for name, own in standings.scenarios.items()],
        "competition": competition.summed_scores(standings, results.scenarios),
        "regret": [tables.regret(standings)],
        "outcomes": [tables.outcomes(standings)],
        "comparisons": [tables.comparisons(standings, measure) for measure in MEASURES],
        "deadlocks": [tables.deadlocks(notable_episodes.deadlocks(standings))],
        "times": [tables.times(standings)],
    }
    progress = notes.progress(results)
    return {
        name: [replace(t, cautions=[*progress, *t.cautions]) for t in group if t.rows]
        for name, group in found.items()
    }


@styled()
def _write_figures(files: Path, standings: Standings) -> dict[str, str]:
    """Write each figure that has something to show, and return its SVG."""
    drawers: dict[str, Callable[[Standings], Figure | None]] = {
        "leaderboard": policy_figures.means,
        "regret": policy_figures.regret,
        "outcomes": policy_figures.outcomes,
        "trains": line_figures.against_trains,
        "live": line_figures.still_live,
        "comparisons": policy_figures.head_to_head,
        "times": policy_figures.times,
    }
    svgs = {}
    for name, draw in drawers.items():
        if figure := draw(standings):
            svgs[name] = svg_of(figure)
            write_atomically(files / f"{name}.svg", svgs[name])
            figure.set_layout_engine("none")  # it is laid out now, which takes most of the time
            write_atomically(files / f"{name}.pdf", pdf_of(figure))
    return svgs


def _write_tables(files: Path, all_tables: Mapping[str, list[Table]]) -> None:
    for name, group in all_tables.items():
        for suffix, spell in (("md", markdown), ("tex", latex)) if group else ():
            write_atomically(files / f"{name}.{suffix}", "\n".join(map(spell, group)))


def _write_replays(
    stem: Path,
    rows: list[EpisodeResult],
    recording_of: Callable[[EpisodeResult], "Recording | None"],
    player: str = "",
) -> dict[str, EpisodeResult]:
    """The rows by file name. Files are numbered, so that no name of a user's becomes a path."""
    replays = {}
    for number, row in enumerate(rows, 1):
        if recording := recording_of(row):
            from lineclear.evaluation.audit.page import write_replay  # loads the oracle

            name = f"{stem.name}-{number}.html"
            title = f"{player or row.policy} on {row.scenario}, seed {row.seed}"
            write_replay(recording, stem.with_name(name), title)
            replays[name] = row
    return replays


def _templates() -> Environment:
    templates = templates_in(__package__, "templates")
    templates.filters.update(
        printable=printable, counted=counted, number=tables.number, dead_step=tables.dead_step
    )
    return templates
