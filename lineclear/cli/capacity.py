"""`lineclear capacity`."""

from pathlib import Path

import click

from lineclear.cli import capacity_printing as printing
from lineclear.cli.capacity_options import progress_on_stderr, result_options
from lineclear.planning.capacity.constants import CAPACITY_BUDGET
from lineclear.planning.capacity.files.outputs import require_folder


@click.command(short_help="Say whether a station can run a scenario in time.")
@click.argument("station")
@click.argument("usage")
@click.option("--routes", metavar="FILE", help="The routes of a STATION in the text format.")
@result_options("the JSON, a schematic and a time-distance diagram", CAPACITY_BUDGET)
@click.pass_context
def capacity(
    context: click.Context,
    station: str,
    usage: str,
    routes: str | None,
    as_json: bool,
    out: Path | None,
    pdf: bool,
    budget: int | None,
) -> None:
    """Say whether STATION can run the scenario in USAGE, in order and within its time bounds.

    STATION is a railML 2.x file, or an infrastructure in the text format. This is a design aid,
    and no safety approval.

    Exits with 0 if met, 1 if impossible or too slow, 2 if a file is bad, and 3 if unknown.
    """
    from lineclear.planning.capacity.questions import verify_capacity

    require_folder(out, pdf)
    with progress_on_stderr() as progress:
        result = verify_capacity(station, usage, routes, budget=budget, progress=progress)
    written = result.save(out, pdf) if out else []
    context.exit(printing.report(result, printing.capacity_lines(result), written, as_json))
