"""A tournament's results in a terminal of 80 columns, or in a pipe."""

from collections.abc import Sequence
from itertools import pairwise

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lineclear.evaluation.report import competition, notable_episodes, notes, tables
from lineclear.evaluation.report.standings import MEASURES, Measure, Standings
from lineclear.evaluation.report.table_formats import Cell, shortened
from lineclear.evaluation.tournament.store import Results
from lineclear.inputs.phrases import counted, printable

_DEADLOCKS = 12
_NARROWEST = 72  # below this the figures would be cut, so the terminal may as well wrap
_NAME_LETTERS = 19


def show(results: Results, rank_by: Measure) -> None:
    console = Console(highlight=False)
    console.width = max(console.width, _NARROWEST) if console.is_terminal else 80
    with console.capture() as captured:
        _everything(console, results, Standings.of(results, rank_by))
    for line in captured.get().splitlines():
        click.echo(line.rstrip(), color=console.is_terminal)


def _everything(console: Console, results: Results, standings: Standings) -> None:
    _say(console, f"{results.name}: {notes.extent(results)}", "bold")
    cautions = notes.progress(results)
    if standings.records:
        _leaderboard(console, standings)
        _gaps(console, standings)
        _regret(console, standings)
        _competition(console, results, standings)
        _deadlocks(console, standings)
        cautions += [*notes.cautions(standings), *notes.below_idle(standings)]
        cautions += notes.missing_bounds(results)
    if cautions:
        console.print()
    for caution in cautions:
        _say(console, caution, "yellow")


def _leaderboard(console: Console, standings: Standings) -> None:
    rows = [
        [
            Cell(str(standings.rank(record) or "")),
            Cell(tables.policy_label(standings, record)),
            *(tables.mean_cell(record.mean(measure), measure) for measure in MEASURES),
            Cell(f"{record.count('dead')}{'?' if record.undecided else ''}"),
            Cell(str(record.count("stalled"))),
        ]
        for record in standings.records
    ]
    _table(console, ["#", "Policy", *tables.UNITS.values(), "Dead", "Stalled"], "rlrrrr", rows)
    key = "Brackets hold 95% intervals."
    if standings.is_ranked:
        each = counted(len(standings.records[0].rows), "episode")
        key = f"{each} each, ranked by {MEASURES[standings.rank_by]}. {key}"
    _say(console, key, "dim")
    if any(record.undecided for record in standings.records):
        _say(console, "? Some more may be dead: they failed, or are unknown.", "dim")


def _gaps(console: Console, standings: Standings) -> None:
    rows = []
    for pair in pairwise(standings.records if standings.is_ranked else []):
        gap = standings.compare(*pair)
        names = (Cell(shortened(record.policy, _NAME_LETTERS)) for record in pair)
        difference = tables.mean_cell(gap.difference, standings.rank_by, "+")
        rows.append([*names, difference, Cell(tables.finding_in_words(gap))])
    if rows:
        headings = ["Policy", "Against", tables.UNITS[standings.rank_by], "Finding"]
        _table(console, headings, "llrl", rows)


def _regret(console: Console, standings: Standings) -> None:
    table = tables.regret(standings)
    if table.rows:
        _table(console, table.headings, table.alignment, table.rows)
        _say(
            console,
            "Regret is the best possible score, or a mere bound on it, less the score.",
            "dim",
        )


def _competition(console: Console, results: Results, standings: Standings) -> None:
    for table in competition.summed_scores(standings, results.scenarios):
        if table.rows:
            _table(console, table.headings, table.alignment, table.rows)
            _say(console, " ".join([f"{table.title}.", table.caption, *table.cautions]), "dim")


def _deadlocks(console: Console, standings: Standings) -> None:
    table = tables.deadlocks(notable_episodes.deadlocks(standings, _DEADLOCKS))
    if not table.rows:
        console.print()
        _say(console, "No episode was proven dead.")
        return
    _table(console, ["Deadlocked by", *table.headings[1:]], table.alignment, table.rows)
    if more := len(notable_episodes.deadlocks(standings)) - len(table.rows):
        _say(console, f"These are each policy's earliest; the report lists {more:,} more.", "dim")


def _table(
    console: Console, headings: Sequence[str], alignment: str, rows: Sequence[Sequence[Cell]]
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    columns = []
    for heading, side, cells in zip(headings, alignment, zip(*rows, strict=True), strict=True):
        if side == "l":
            table.add_column(heading, overflow="fold")
            columns.append([Text(_safe(console, cell.text)) for cell in cells])
        else:
            has_intervals = any(cell.aside for cell in cells)
            table.add_column(heading, justify="left" if has_intervals else "right", no_wrap=True)
            columns.append(_lined_up(cells))
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    console.print()
    console.print(table)


def _lined_up(cells: Sequence[Cell]) -> list[Text]:
    width = max(len(cell.text) for cell in cells)
    return [Text.assemble(c.text.rjust(width), (f" {c.aside}".rstrip(), "dim")) for c in cells]


def _say(console: Console, sentence: str, style: str = "") -> None:
    console.print(Text(_safe(console, sentence), style))


def _safe(console: Console, text: str) -> str:
    return printable(text).encode(console.encoding, "backslashreplace").decode(console.encoding)
