"""Options, and defaults for them, that several commands share."""

import re
import sys

import click

from lineclear.inputs.errors import brief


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
