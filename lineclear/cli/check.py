"""`lineclear check`."""

import json
from pathlib import Path
from typing import Any

import click

from lineclear.cli.exits import BAD_INPUT, FINDING, FINE, UNDECIDED, complain
from lineclear.cli.options import read_budget
from lineclear.inputs.errors import InputError, located
from lineclear.inputs.files import read_json
from lineclear.inputs.phrases import printable
from lineclear.oracle.verdict import Status
from lineclear.solving.budget import DEFAULT_BUDGET

_EXIT_CODES = {Status.LIVE: FINE, Status.DEAD: FINDING, Status.UNKNOWN: UNDECIDED}
_COLOURS = {Status.LIVE: "green", Status.DEAD: "red", Status.UNKNOWN: "yellow"}
_GRAVEST_FIRST = (BAD_INPUT, FINDING, UNDECIDED, FINE)


@click.command(short_help="Say whether states are bound for deadlock.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each file.")
@click.option(
    "--algorithm",
    type=click.IntRange(1, 3),
    default=3,
    show_default=True,
    metavar="1|2|3",
    help="The paper's algorithm to use on route instances. Grids always use 3.",
)
@click.option(
    "--budget",
    default=str(DEFAULT_BUDGET),
    callback=read_budget,
    show_default=True,
    metavar="N|none",
    help="Work allowed for each file, in units of roughly a microsecond.",
)
@click.option("--sat-only", is_flag=True, help="Decide grids by SAT alone, as a cross-check.")
@click.pass_context
def check(context: click.Context, /, files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Say whether each FILE is live or bound for deadlock, with a plan or a core.

    A FILE is a state file (.json), a saved Flatland env (.pkl), or a route instance (.json or any
    one of its .tab tables).

    Exits with 2 if a file is bad, else 1 if one is dead, else 3 if one is unknown, else 0.
    """
    codes = []
    for file in files:
        try:
            verdict, lines = _decide(Path(file), **options)
        except InputError as error:
            complain(error)
            codes.append(BAD_INPUT)
            if as_json:
                click.echo(json.dumps({"file": file, "error": str(error)}))
            continue
        codes.append(_EXIT_CODES[verdict.status])
        if as_json:
            click.echo(json.dumps({"file": file, **verdict.to_dict()}))
        else:
            status = click.style(verdict.status.value, fg=_COLOURS[verdict.status], bold=True)
            click.echo("\n  ".join([f"{printable(file)}: {status}", *lines]))
    context.exit(min(codes, key=_GRAVEST_FIRST.index))


def _decide(
    path: Path, algorithm: int, budget: int | None, sat_only: bool
) -> tuple[Any, list[str]]:
    """A grid's or a route instance's verdict, and the lines that describe it."""
    from lineclear.oracle import routes

    saved_env = path.suffix.lower() in (".pkl", ".pickle")
    tables = path.suffix.lower() != ".json" and routes.is_route_file(path, None)
    data = None if saved_env or tables else read_json(path)
    if tables or (data is not None and routes.is_route_file(path, data)):
        from lineclear.cli import check_routes

        instance = routes.load_instance(path)
        with located(path):
            found = routes.check_instance(instance, algorithm, budget)
        return found, check_routes.describe(instance, found)

    from lineclear import Oracle, State, state_of
    from lineclear.cli import check_grid
    from lineclear.envs.files.saved_env import load_env

    env = load_env(path) if saved_env else None
    with located(path):
        state = state_of(env) if saved_env else State.from_dict(data)
    verdict = Oracle(budget, sat_only=sat_only).check(state)
    return verdict, check_grid.describe(state, verdict)
