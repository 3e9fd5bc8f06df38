"""Options, and defaults for them, that several commands share."""

import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

from lineclear.inputs.errors import brief

Command = TypeVar("Command", bound=Callable[..., Any])


def budget_option(default: int, what: str = "Work allowed") -> Callable[[Command], Command]:
    return click.option(
        "--budget",
        default=str(default),
        callback=read_budget,
        show_default=True,
        metavar="N|none",
        help=f"{what}, in units of roughly a microsecond.",
    )


def read_budget(_context: click.Context, _option: click.Parameter, text: str) -> int | None:
    """The callback for a `--budget` of N or none."""
    if text.strip().lower() == "none":
        return None
    try:
        if (work := int(float(text))) >= 0:
            return work
    except (ValueError, OverflowError):
        pass
    raise click.BadParameter(f"give a number such as 1e8, or none, not {brief(text)}")


def folder_name(name: str) -> str:
    """A user's name for a run, as the name of one folder."""
    encoding = sys.getfilesystemencoding()
    storable = name.encode(encoding, "replace").decode(encoding)
    return re.sub(r"[^\w.-]+", "-", storable)[:60].strip(".-") or "tournament"
