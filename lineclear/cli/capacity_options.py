"""The options and the progress display that `capacity` and `signals` share."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from lineclear.cli.options import Command, budget_option
from lineclear.inputs.phrases import printable

_SECONDS_BETWEEN_LOG_LINES = 5.0


def result_options(files: str, budget: int) -> Callable[[Command], Command]:
    options = (
        click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
        click.option(
            "--out", type=click.Path(path_type=Path), metavar="DIR", help=f"Write {files} here."
        ),
        click.option("--pdf", is_flag=True, help="Write each picture as PDF as well as SVG."),
        budget_option(budget),
    )

    def decorated(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorated


@contextmanager
def progress_on_stderr() -> Iterator[Callable[[str], None]]:
    """One line that is rewritten on a terminal, and a line now and then in a log."""
    on_terminal, shown_at = sys.stderr.isatty(), None

    def show(text: str) -> None:
        nonlocal shown_at
        if on_terminal:
            width = shutil.get_terminal_size().columns - 1
            click.echo(f"\r{printable(text)[-width:]:<{width}}", err=True, nl=False)
        elif shown_at is None or time.monotonic() >= shown_at + _SECONDS_BETWEEN_LOG_LINES:
            click.echo(printable(text), err=True)
        else:
            return
        shown_at = time.monotonic()

    try:
        yield show
    finally:
        if on_terminal and shown_at is not None:
            show("")
            click.echo("\r", err=True, nl=False)
