"""`lineclear audit`: say which move lost each episode, and what would have saved it."""

import json
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import click

from lineclear.cli.audit_printing import print_episode, print_summary, stdout_to_stderr
from lineclear.cli.exits import FINDING, FINE, UNDECIDED
from lineclear.cli.options import read_budget
from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.phrases import printable
from lineclear.planning.timing import SLACK_BUDGET

if TYPE_CHECKING:
    from lineclear.evaluation.audit.sources import Episode

_SCENARIOS = ("flatland3/0", "flatland3/1", "flatland3/2")
_SEEDS = "1-5"
_FOLDER = click.Path(path_type=Path)


def _budget_if_given(
    context: click.Context, option: click.Parameter, text: str | None
) -> int | EllipsisType | None:
    return ... if text is None else read_budget(context, option, text)


@click.command(short_help="Explain why episodes jammed, and what would have saved them.")
@click.argument("folders", nargs=-1, type=_FOLDER, metavar="[FOLDER]...")
@click.option(
    "--policy",
    "policies",
    multiple=True,
    metavar="NAME",
    help="Play this policy: a built-in name, module:Class, a trained agent, or a config entry "
    "such as '{use: random, shield: true}'.",
)
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME",
    help="With --policy: flatland3/TEST, ecml2026/LEVEL, a saved env, a folder or zip of them, "
    "or a config entry such as '{generate: {trains: 30}}'. Repeat it for more.  "
    "[default: flatland3/0, /1 and /2]",
)
@click.option(
    "--seeds",
    "--seed",
    multiple=True,
    metavar="LIST",
    help=f"With --policy: such as 7, 1,4,9 or 1-10.  [default: {_SEEDS}]",
)
@click.option("--only", metavar="PATTERN", help="Just the episodes with such names; * is any text.")
@click.option("--out", type=_FOLDER, metavar="DIR", help="Where to write.  [default: audits/NAME]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each episode.")
@click.option(
    "--export",
    type=_FOLDER,
    metavar="DIR",
    help="Also save each episode as a Flatland trajectory folder in DIR.",
)
@click.option(
    "--proof",
    type=_FOLDER,
    metavar="DIR",
    help="Also write a DIMACS formula and a DRAT refutation for each deadlock, in DIR.",
)
@click.option(
    "--slack", is_flag=True, help="Also say how much later each train could have set out."
)
@click.option(
    "--slack-budget",
    callback=_budget_if_given,
    metavar="N|none",
    help=f"The work on each episode's slack with orders free. It implies --slack.  "
    f"[default: {SLACK_BUDGET}]",
)
@click.option("--fail-on-stall", is_flag=True, help="Exit with 1 for a stalled episode too.")
@click.option(
    "--budget",
    callback=_budget_if_given,
    metavar="N|none",
    help="The oracle's work for each question.",
)
def audit(
    folders: tuple[Path, ...],
    policies: tuple[str, ...],
    scenarios: tuple[str, ...],
    seeds: tuple[str, ...],
    only: str | None,
    out: Path | None,
    as_json: bool,
    export: Path | None,
    proof: Path | None,
    slack: bool,
    slack_budget: int | EllipsisType | None,
    fail_on_stall: bool,
    budget: int | EllipsisType | None,
) -> None:
    """Explain why episodes jammed, in words and in a page that replays them.

    Give Flatland trajectory FOLDERs, a tournament's results FOLDER, or a --policy to play. Exits
    with 1 if an episode is dead, or else with 3 if one is undecided, failed or missing.
    """
    if bool(folders) == bool(policies):
        raise InputError("give either a trajectory or results folder, or --policy NAME")
    if folders and (scenarios or seeds):
        raise InputError("--scenario and --seeds go with --policy; for a folder, use --only")
    from lineclear.evaluation.audit.folder import Audit, Extras
    from lineclear.evaluation.audit.output_paths import check_writable, default_folder
    from lineclear.evaluation.audit.sources import episodes_in

    if out is not None:
        check_writable(out)
    with stdout_to_stderr():
        offered, gaps = episodes_in(folders)
        offered = offered or _episodes_to_play(policies, scenarios, seeds)
    episodes = _chosen(offered, only)
    if budget is not ...:
        episodes = [replace(episode, budget=budget) for episode in episodes]
    title = folders[0].resolve().name if folders else episodes[0].policy
    extras = Extras(export, proof, slack)
    if slack_budget is not ...:
        extras = extras._replace(slack=True, slack_budget=slack_budget)
    run = Audit(out or default_folder(title), episodes, extras, gaps)
    for index in range(len(episodes)):
        with stdout_to_stderr():
            audited = run.audit(index)
        if audited and as_json:
            click.echo(json.dumps(audited.record))
        elif audited:
            print_episode(audited)
    page = run.finish(title)
    if not as_json:
        print_summary(run.summary, page, proof)
    count = run.summary.count
    found = count("dead") or (fail_on_stall and count("stalled"))
    for gap in run.gaps:
        click.echo(f"Warning: {printable(gap)}", err=True)
    undecided = count("unknown") or count("failed") or run.gaps
    click.get_current_context().exit(FINDING if found else UNDECIDED if undecided else FINE)


def _episodes_to_play(
    policies: tuple[str, ...], scenarios: tuple[str, ...], seeds: tuple[str, ...]
) -> "list[Episode]":
    from lineclear.evaluation.audit.sources import episodes_of
    from lineclear.evaluation.tournament.config import Tournament
    from lineclear.evaluation.tournament.pools import Crew

    config = {
        "policies": [_entry_from(text, "--policy") for text in policies],
        "scenarios": [_entry_from(text, "--scenario") for text in scenarios or _SCENARIOS],
        "seeds": _seeds_from(",".join(seeds or [_SEEDS])),
    }
    crew = click.get_current_context().with_resource(closing(Crew()))
    return episodes_of(Tournament.of(config), crew)


def _chosen(episodes: "list[Episode]", pattern: str | None) -> "list[Episode]":
    like = re.compile(".*".join(map(re.escape, (pattern or "*").split("*"))), re.DOTALL)
    chosen = [episode for episode in episodes if like.fullmatch(episode.name)]
    if not chosen:
        raise InputError(
            f"--only: no episode is named like {brief(pattern)}; the first is {episodes[0].name!r}"
        )
    return chosen


def _entry_from(text: str, option: str) -> Any:
    """A name as it is, or the YAML mapping that the text spells."""
    from lineclear.inputs.yaml_document import Document

    return Document(option, text).data if text.lstrip().startswith("{") else text


def _seeds_from(text: str) -> list[int]:
    from lineclear.evaluation.tournament.seeds import MAX_SEEDS

    seeds: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,10})\s*(?:(?:-|\.\.)\s*(\d{1,10})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < len(span) <= MAX_SEEDS:
            raise InputError(
                f"--seeds: expected up to {MAX_SEEDS:,} seeds, such as 7, 1,4,9 or 1-10, "
                f"not {brief(part)}"
            )
        seeds += span
    return seeds
