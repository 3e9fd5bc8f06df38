"""`lineclear report`, and the leaderboard that it and `lineclear run` print."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from lineclear.evaluation.report.standings import Measure


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--rank-by",
    type=click.Choice(["arrived", "score"], case_sensitive=False),
    default="arrived",
    show_default=True,
    help="What decides the order. Doing nothing can win on score.",
)
@click.option(
    "--replays",
    type=click.IntRange(min=0),
    metavar="N",
    help="How many of the worst episodes, and of the optima, get a replay.  [default: 6]",
)
def report(folder: Path, rank_by: "Measure", replays: int | None) -> None:
    """Rebuild the report of the results in DIR.

    Writes DIR/report.html, and into DIR/report/ its tables as Markdown and LaTeX, its figures as
    SVG and PDF, and replays of the worst episodes. The run need not be finished.
    """
    from lineclear.evaluation.report.page import REPLAYS, write_report

    page = write_report(folder, rank_by, REPLAYS if replays is None else replays)
    print_leaderboard(folder, rank_by)
    click.echo(f"\nReport: {click.format_filename(page)}")


def print_leaderboard(folder: Path, rank_by: "Measure" = "arrived") -> None:
    from lineclear.cli.leaderboard import show
    from lineclear.evaluation.tournament.store import load_results

    show(load_results(folder), rank_by)
