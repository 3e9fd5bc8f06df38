"""`lineclear train`: train an agent, or go on with an interrupted run."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lineclear.cli.options import folder_name
from lineclear.inputs.phrases import printable

if TYPE_CHECKING:
    from lineclear.training.run import Run


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for the agent, its checkpoints and logs.  [default: runs/NAME]",
)
@click.option(
    "--subprocesses",
    is_flag=True,
    help="Where a scenario needs the real Flatland, step each env in a process of its own.",
)
def train(config: Path, out: Path | None, subprocesses: bool) -> None:
    """Train the agent that the YAML file CONFIG describes, with PPO.

    Running it again goes on from the last checkpoint, and ends with the same agent.
    """
    from lineclear.inputs.config import load_config
    from lineclear.training.config import TrainingConfig
    from lineclear.training.run import Run

    settings = load_config(config, TrainingConfig)
    run = Run(settings, out or Path("runs", folder_name(settings.name or config.stem)))
    if run.refusal:
        click.echo(f"The batch env cannot play {run.refusal}, so this runs on the slower Flatland.")
    if run.done >= run.total:
        click.echo(f"This run has finished its {run.done:,} steps; raise `steps` to train on.")
    elif run.done:
        click.echo(f"Going on from the checkpoint at step {run.done:,}.")
    try:
        _train_with_a_bar(run, subprocesses)
    except KeyboardInterrupt:
        click.echo(f"Stopped; the same command goes on from step {run.done:,}.", err=True)
        raise
    agent, logs = (printable(path) for path in (run.agent_path, run.logs))
    click.echo(f"Agent: {agent}")
    click.echo(f"Logs:  tensorboard --logdir {shlex.quote(logs)}")
    click.echo(f"Try:   lineclear audit --policy {shlex.quote(agent)}")


def _train_with_a_bar(run: "Run", subprocesses: bool) -> None:
    from tqdm import tqdm

    with tqdm(
        total=run.total, initial=run.done, unit=" steps", disable=run.done >= run.total
    ) as bar:

        def show(steps: int, means: dict[str, float]) -> None:
            shares = [key for key in ("arrived", "deadlock") if f"episode/{key}" in means]
            if shares:
                bar.set_postfix({key: f"{means[f'episode/{key}']:.0%}" for key in shares}, False)
            bar.update(steps - bar.n)

        run.train(show, subprocesses)
