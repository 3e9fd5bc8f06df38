"""How commands end."""

import click

from lineclear.inputs.phrases import printable

FINE = 0
FINDING = 1
BAD_INPUT = 2
UNDECIDED = 3
OUR_BUG = 70
INTERRUPTED = 130


def complain(message: object) -> None:
    click.echo(f"Error: {printable(message)}", err=True)
