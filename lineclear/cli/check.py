"""`lineclear check`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from lineclear.cli.exits import BAD_INPUT, FINDING, FINE, UNDECIDED, complain
from lineclear.cli.options import budget_option
from lineclear.inputs.errors import InputError, located
from lineclear.inputs.file_kinds import head_of, starts_like_json
from lineclear.inputs.files import read_json
from lineclear.inputs.phrases import printable
from lineclear.oracle.verdict import Confirmation, Status
from lineclear.solving.budget import DEFAULT_BUDGET
from lineclear.solving.proof_files import ProofNames, make_folder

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
@budget_option(DEFAULT_BUDGET, "Work allowed for each file")
@click.option("--sat-only", is_flag=True, help="Decide grids by SAT alone, as a cross-check.")
@click.option(
    "--proof",
    "proof_folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write a DIMACS formula and a DRAT refutation there for each dead file.",
)
@click.pass_context
def check(
    context: click.Context,
    /,
    files: tuple[str, ...],
    as_json: bool,
    proof_folder: Path | None,
    **options: Any,
) -> None:
    """Say whether each FILE is live or bound for deadlock, with a plan or a core.

    A FILE is a state file (.json), a saved Flatland env (.pkl or .mpk), or a route instance (.json
    or any one of its .tab tables). SAT confirms each core, with a budget of its own.

    Exits with 2 if a file is bad, else 1 if one is dead, else 3 if one is unknown, else 0.
    """
    names = None
    if proof_folder is not None:
        make_folder(proof_folder)
        names = ProofNames(proof_folder)
    codes = []
    for file in files:
        try:
            verdict, lines, confirm = _decide(Path(file), **options)
            confirmation = None
            if verdict.status is Status.DEAD:
                confirmation = confirm(names.stem(Path(file).stem) if names else None)
        except InputError as error:
            complain(error)
            codes.append(BAD_INPUT)
            if as_json:
                click.echo(json.dumps({"file": file, "error": str(error)}))
            continue
        codes.append(_EXIT_CODES[verdict.status])
        if as_json:
            confirmed = {} if confirmation is None else confirmation.to_dict()
            click.echo(json.dumps({"file": file, **verdict.to_dict(), **confirmed}))
        else:
            status = click.style(verdict.status.value, fg=_COLOURS[verdict.status], bold=True)
            lines += [] if confirmation is None else _describe(confirmation)
            click.echo("\n  ".join([f"{printable(file)}: {status}", *lines]))
    context.exit(min(codes, key=_GRAVEST_FIRST.index))


def _describe(confirmation: Confirmation) -> list[str]:
    if not confirmation.confirmed:
        return ["not confirmed by SAT, and so without a proof: raise --budget, or give none"]
    files = {} if confirmation.proof is None else confirmation.proof.to_dict()
    return ["confirmed by SAT", *(f"{name}: {printable(path)}" for name, path in files.items())]


def _decide(
    path: Path, algorithm: int, budget: int | None, sat_only: bool
) -> tuple[Any, list[str], Callable[[Path | None], Confirmation]]:
    """A verdict, the lines that describe it, and what confirms its core, given a proof's path."""
    from lineclear.oracle import routes

    saved_env = _is_saved_env(path)
    tables = not saved_env and path.suffix.lower() != ".json" and routes.is_route_file(path, None)
    data = None if saved_env or tables else read_json(path)
    if tables or (data is not None and routes.is_route_file(path, data)):
        from lineclear.cli import check_routes

        instance = routes.load_instance(path)
        with located(path):
            found = routes.check_instance(instance, algorithm, budget)
        confirm = partial(routes.confirm_core, instance, found.core or (), budget=budget)
        return found, check_routes.describe(instance, found), confirm

    from lineclear import Oracle, State, state_of
    from lineclear.cli import check_grid
    from lineclear.envs.files.saved_env import inspect_env

    env = inspect_env(path).env if saved_env else None
    with located(path):
        state = state_of(env) if saved_env else State.from_dict(data)
    oracle = Oracle(budget, sat_only=sat_only)
    verdict = oracle.check(state)
    lines = check_grid.describe(state, verdict)
    return verdict, lines, partial(oracle.confirm, state, verdict.core or ())


def _is_saved_env(path: Path) -> bool:
    """Route instances are decided without numba, which takes a second to import."""
    if starts_like_json(head_of(path)):
        return False
    from lineclear.envs.files.saved_env import is_saved_env

    return is_saved_env(path)
