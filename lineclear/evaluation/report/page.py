"""Put the report together and write its files."""

import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from jinja2 import Environment

from lineclear.drawing.pages import templates_in
from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.report import curves, episodes, figures, notes, tables
from lineclear.evaluation.report.formats import Table, latex, markdown
from lineclear.evaluation.report.standings import MEASURES, Measure, Standings
from lineclear.evaluation.tournament.store import REPORT, Results, load_results
from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.inputs.files import write_atomically
from lineclear.inputs.phrases import counted, printable

FILES = "report"
REPLAYS = 6
_OUR_FILE = re.compile(
    r"(leaderboard|scenarios|outcomes|comparisons|deadlocks|times|trains|live)\.(md|tex|svg)"
    r"|replay-\d+\.html"
)


def write_report(
    folder: str | PathLike[str], rank_by: Measure = "arrived", replays: int = REPLAYS
) -> Path:
    """Write `report.html` and `report/` into a results folder, and return the page's path.

    Args:
        folder: What `lineclear run` wrote, finished or not.
        rank_by: "arrived" or "score".
        replays: How many of the worst episodes get a page that replays them.
    """
    if rank_by not in MEASURES:
        raise InputError(f"cannot rank by {brief(rank_by)}; {suggestion(rank_by, MEASURES)}")
    if replays < 0:
        raise InputError(f"the number of replays should be 0 or more, not {replays}")
    results = load_results(folder)
    standings = Standings.of(results, rank_by)
    files = results.folder / FILES
    files.mkdir(exist_ok=True)
    remove_report_files(results.folder)
    all_tables, all_figures = _tables(results, standings), _figures(standings)
    _write_exports(files, all_tables, all_figures)
    template = _templates().get_template("report.html")
    page = template.render(
        results=results,
        standings=standings,
        extent=notes.extent(results),
        progress=notes.progress(results),
        tables=all_tables,
        figures=all_figures,
        replays=_write_replays(files, results, episodes.worst(standings, replays)),
        failures=episodes.failures(standings),
        files=FILES,
    )
    write_atomically(results.folder / REPORT, page)
    return results.folder / REPORT


def remove_report_files(folder: Path) -> None:
    """Remove an earlier report's tables, figures and replays, but no file of the user's."""
    for file in (folder / FILES).glob("*"):
        if _OUR_FILE.fullmatch(file.name):
            file.unlink(missing_ok=True)


def _tables(results: Results, standings: Standings) -> dict[str, list[Table]]:
    """The tables that go into each file, if they have rows. All say if the run is unfinished."""
    title = f"{results.name}: {notes.extent(results)}"
    found = {
        "leaderboard": [tables.leaderboard(standings, title)],
        "scenarios": [tables.leaderboard(own, name) for name, own in standings.scenarios.items()],
        "outcomes": [tables.outcomes(standings)],
        "comparisons": [tables.comparisons(standings, measure) for measure in MEASURES],
        "deadlocks": [tables.deadlocks(episodes.deadlocks(standings))],
        "times": [tables.times(standings)],
    }
    progress = notes.progress(results)
    return {
        name: [replace(t, cautions=[*progress, *t.cautions]) for t in group if t.rows]
        for name, group in found.items()
    }


def _figures(standings: Standings) -> dict[str, str]:
    """Each figure's SVG, or nothing where there is nothing to draw."""
    drawers = {
        "leaderboard": figures.means,
        "outcomes": figures.outcomes,
        "trains": curves.against_trains,
        "live": curves.still_live,
        "comparisons": figures.head_to_head,
        "times": figures.times,
    }
    return {name: draw(standings) if standings.records else "" for name, draw in drawers.items()}


def _write_exports(
    files: Path, all_tables: Mapping[str, list[Table]], all_figures: Mapping[str, str]
) -> None:
    contents = {f"{name}.svg": svg for name, svg in all_figures.items()}
    for name, group in all_tables.items():
        contents[f"{name}.md"] = "\n".join(map(markdown, group))
        contents[f"{name}.tex"] = "\n".join(map(latex, group))
    for name, content in contents.items():
        if content:
            write_atomically(files / name, content)


def _write_replays(
    files: Path, results: Results, rows: list[EpisodeResult]
) -> dict[str, EpisodeResult]:
    """The rows by file name. Files are numbered, so that no name of a user's becomes a path."""
    replays = {}
    for number, row in enumerate(rows, 1):
        if recording := results.recording(row):
            from lineclear.evaluation.audit.page import write_replay  # loads the oracle

            name = f"replay-{number}.html"
            title = f"{row.policy} on {row.scenario}, seed {row.seed}"
            write_replay(recording, files / name, title)
            replays[name] = row
    return replays


def _templates() -> Environment:
    templates = templates_in(__package__, "templates")
    templates.filters.update(
        printable=printable, counted=counted, number=tables.number, dead_step=tables.dead_step
    )
    return templates
