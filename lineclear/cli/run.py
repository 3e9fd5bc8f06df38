"""`lineclear run`: play a tournament and show how it went."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lineclear.cli.exits import FINDING, FINE, UNDECIDED
from lineclear.cli.options import folder_name
from lineclear.cli.report import print_leaderboard
from lineclear.inputs.errors import InputError
from lineclear.inputs.files import NO_ROOM
from lineclear.inputs.phrases import printable

if TYPE_CHECKING:
    from lineclear.evaluation.episode.row import EpisodeResult

_MAX_WORKERS = 1024
_FAILURES_SHOWN = 8
_RESUME = "finished episodes are kept, and the same command plays the rest"


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The results folder.  [default: results/NAME]",
)
@click.option(
    "--workers",
    type=click.IntRange(1, _MAX_WORKERS),
    metavar="N",
    help="How many episodes to play at once on this machine.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Play on the Dask cluster at this address.")
@click.option("--retry-failed", is_flag=True, help="Play failed episodes again.")
@click.option("--fresh", is_flag=True, help="Discard the stored episodes and play them all again.")
@click.option("--no-report", is_flag=True, help="Leave the report to `lineclear report`.")
def run(
    config: Path,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    retry_failed: bool,
    fresh: bool,
    no_report: bool,
) -> None:
    """Play the tournament that the YAML file CONFIG describes.

    Each episode is stored as it ends, and running again plays only those that are missing. Exits
    with 1 if an episode failed, or else with 3 if the oracle could not decide one.
    """
    from lineclear.evaluation.runner import run_tournament
    from lineclear.evaluation.tournament.config import load_tournament
    from lineclear.evaluation.tournament.store import LOG, REPORT, TABLE

    tournament = load_tournament(config)
    out = out or Path("results", folder_name(tournament.name or ""))
    try:
        results = run_tournament(
            tournament,
            out,
            workers=workers,
            scheduler=scheduler,
            retry_failed=retry_failed,
            fresh=fresh,
            report=not no_report,
            progress=True,
        )
    except KeyboardInterrupt:
        click.echo(f"Stopped; {_RESUME}.", err=True)
        raise
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise InputError(f"{error.filename or out}: {error.strerror}; {_RESUME}") from None
    print_leaderboard(out)
    _print_failures(results.rows)
    click.echo()
    for label, name in (("Episodes", TABLE), ("Log", LOG), ("Report", REPORT)):
        if (out / name).exists():
            click.echo(f"{label + ':':9} {click.format_filename(out / name)}")
    outcomes = {row.outcome for row in results.rows}
    code = FINDING if "failed" in outcomes else UNDECIDED if "unknown" in outcomes else FINE
    click.get_current_context().exit(code)


def _print_failures(rows: "list[EpisodeResult]") -> None:
    failures = Counter((row.policy, row.error) for row in rows if row.error)
    if failures:
        click.echo(f"\nFailed episodes ({failures.total()}); the log has their tracebacks:")
    for (policy, error), times in failures.most_common(_FAILURES_SHOWN):
        click.echo(
            f"  {policy}" + (f", {times} times" if times > 1 else "") + f": {printable(error)}"
        )
