"""`lineclear signals`."""

from pathlib import Path

import click

from lineclear.cli import capacity_printing as printing
from lineclear.cli.capacity_options import progress_on_stderr, result_options
from lineclear.planning.capacity.constants import SIGNALS_BUDGET
from lineclear.planning.capacity.files.outputs import require_folder, require_not_input


@click.command(short_help="Find the fewest signals that let a station run some scenarios.")
@click.argument("station")
@click.argument("usages", nargs=-1, required=True, metavar="USAGE...")
@click.option("--suggest", is_flag=True, help="Keep the layout, and suggest single changes to it.")
@result_options("station.railml, the JSON and the pictures", SIGNALS_BUDGET)
@click.pass_context
def signals(
    context: click.Context,
    station: str,
    usages: tuple[str, ...],
    suggest: bool,
    as_json: bool,
    out: Path | None,
    pdf: bool,
    budget: int | None,
) -> None:
    """Place the fewest signals with which the track of STATION can run the scenario in each USAGE.

    STATION is a railML 2.x file, whose own signals and detectors are dropped unless you give
    --suggest. This is a design aid, and no safety approval.

    Exits with 0 if met, 1 if impossible or too slow, 2 if a file is bad, and 3 if unknown.
    """
    from lineclear.planning.capacity.questions import place_signals, suggest_signals

    require_folder(out, pdf)
    if out and not suggest:
        require_not_input(out, Path(station))
    with progress_on_stderr() as progress:
        question = suggest_signals if suggest else place_signals
        result = question(station, usages, budget=budget, progress=progress)
    written = result.save(out, pdf) if out else []
    context.exit(printing.report(result, printing.signals_lines(result, out), written, as_json))
