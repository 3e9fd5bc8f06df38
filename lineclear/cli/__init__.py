"""The `lineclear` command: argument parsing and printing, nothing else.

Each command's module imports the code that does the work only when it runs, so that `--help`
answers at once.
"""

import sys
from importlib import import_module
from io import TextIOWrapper
from typing import Any

import click

from lineclear.cli.exits import BAD_INPUT, INTERRUPTED, OUR_BUG, complain
from lineclear.inputs.errors import BugError, InputError

_COMMANDS = ("init", "run", "report", "check", "audit", "train", "capacity", "signals", "timing")


class _Commands(click.Group):
    """Finds the command NAME as the function NAME of the module NAME."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            complain(error)
            ctx.exit(BAD_INPUT)
        except BugError as error:
            complain(error)
            ctx.exit(OUR_BUG)
        except BrokenPipeError:
            raise
        except OSError as error:
            complain(f"{error.filename}: {error.strerror}" if error.filename else error)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lineclear")
def main() -> None:
    """Benchmark, audit and train railway dispatch policies with an exact deadlock oracle.

    For planners: verify a station, place its signals, and time a schedule.

    Exit codes: 0 fine, 1 a finding, 2 bad input, 3 undecided.
    """
    if isinstance(sys.stdout, TextIOWrapper):  # a code page may lack the characters of a drawing
        sys.stdout.reconfigure(errors="replace")
