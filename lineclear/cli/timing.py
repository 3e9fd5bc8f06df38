"""`lineclear timing`: say for which durations a schedule can be kept."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lineclear.cli.exits import FINDING, FINE, UNDECIDED
from lineclear.cli.options import budget_option
from lineclear.inputs.errors import InputError, brief, located
from lineclear.inputs.phrases import printable
from lineclear.planning.timing import TIMING_BUDGET

if TYPE_CHECKING:
    from lineclear.planning.timing.result import TimingResult

_COLOURS = {FINE: "green", FINDING: "red", UNDECIDED: "yellow"}


@click.command(short_help="Find the durations for which a schedule can be kept.")
@click.argument("file")
@click.option(
    "--at",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Fix a parameter, as in J=20, run=2.5 or run=7/3. Give more after it, or repeat it.",
)
@click.argument("more_settings", nargs=-1, metavar="")
@click.option("--minimise", "--minimize", metavar="NAME", help="Find this parameter's least value.")
@click.option("--maximise", "--maximize", metavar="NAME", help="Find its greatest value.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Also write result.json, timetable.csv and a page with pictures.",
)
@budget_option(TIMING_BUDGET)
def timing(
    file: str,
    settings: tuple[str, ...],
    more_settings: tuple[str, ...],
    minimise: str | None,
    maximise: str | None,
    as_json: bool,
    out: Path | None,
    budget: int | None,
) -> None:
    """Find the exact region of parameter values for which the schedule in FILE can be kept.

    With no parameter left free, print a timetable. If nothing works, name the constraints that
    conflict. Exits with 1 if nothing works, and with 3 if the budget ran out.
    """
    if more_settings and not settings:
        raise InputError(f"give one file; to fix a value, write --at {brief(more_settings[0])}")
    from lineclear.planning.timing.expressions import exact_values
    from lineclear.planning.timing.file_format import load_timing
    from lineclear.planning.timing.synthesis import solve_timing

    problem = load_timing(file)
    with located(f"{file}, --at"):
        at = exact_values(_values_in(settings + more_settings), problem.parameters)
    if out is not None:
        from lineclear.planning.timing.report.folder import prepare_folder, write_timing

        prepare_folder(out)
    result = solve_timing(problem, at=at, minimise=minimise, maximise=maximise, budget=budget)
    code = UNDECIDED if not result.complete else FINE if result.feasible else FINDING
    if as_json:
        click.echo(json.dumps(result.to_dict()))
    else:
        click.echo("\n  ".join(_lines(result, _COLOURS[code])))
    if out is not None:
        page = write_timing(result, out)
        if not as_json:
            click.echo(f"Page: {click.format_filename(page)}")
    click.get_current_context().exit(code)


def _values_in(settings: tuple[str, ...]) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings:
        name, equals, value = map(str.strip, setting.partition("="))
        if not (name and equals and value):
            raise InputError(f"expected NAME=VALUE, such as J=20, not {brief(setting)}")
        if name in values:
            raise InputError(f"{brief(name)} is given twice")
        values[name] = value
    return values


def _lines(result: "TimingResult", colour: str) -> Iterator[str]:
    from lineclear.planning.timing.report import wording

    fixed = f" with {wording.values_in_words(result.at)}" if result.at else ""
    verdict = click.style(wording.verdict(result), fg=colour, bold=True)
    yield f"{printable(result.problem.file)}{fixed}: {verdict}"
    yield wording.headline(result)
    if result.conflict:
        yield from (f"  {printable(wording.cited(c))}" for c in result.conflict.constraints)
    elif result.timetable:
        rows = [wording.COLUMNS, *wording.rows_of(result.timetable)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = zip(row, "<<>><", widths, strict=True)
            yield "".join(f"  {cell:{side}{width}}" for cell, side, width in cells).rstrip()
    elif result.region:
        first, *others = result.region.lines()
        yield f"     {first}" if others else f"  {first}"
        yield from (f"  or {line}" for line in others)
    elif result.example and len(result.parameters) > 1:
        yield f"For instance, {wording.values_in_words(result.example.values)} work together."
    if not result.complete:
        yield "A larger --budget may finish it."
