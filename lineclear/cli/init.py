"""`lineclear init`: write a starter config and a policy to go with it."""

import shlex
from importlib.resources import files
from pathlib import Path

import click

from lineclear.inputs.errors import InputError
from lineclear.inputs.files import write_atomically

_CONFIG = "tournament.yaml"
_POLICY = "my_policy.py"


@click.command()
@click.argument("path", type=click.Path(path_type=Path), default=".")
def init(path: Path) -> None:
    """Write a starter config, and a policy to edit.

    PATH is a folder, by default the current one, or the name of the .yaml file to write. Nothing
    is overwritten.
    """
    config = path if path.suffix.lower() in (".yaml", ".yml") else path / _CONFIG
    if config.exists():
        raise InputError(f"{config}: it exists already; give another name or folder")
    config.parent.mkdir(parents=True, exist_ok=True)
    for source, target in ((_POLICY, config.parent / _POLICY), (_CONFIG, config)):
        if target.exists():
            click.echo(f"Kept your {click.format_filename(target)}")
        else:
            write_atomically(target, (files("lineclear.cli") / "starter" / source).read_bytes())
            click.echo(f"Wrote {click.format_filename(target)}")
    click.echo(f"Now run: lineclear run {shlex.quote(click.format_filename(config))}")
