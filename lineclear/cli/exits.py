"""How commands end."""

import click

FINE = 0
FINDING = 1
BAD_INPUT = 2
UNDECIDED = 3
INTERRUPTED = 130


def complain(message: object) -> None:
    click.echo(f"Error: {message}", err=True)
