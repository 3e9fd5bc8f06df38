"""What `lineclear audit` prints."""

import ctypes
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lineclear.inputs.phrases import printable

if TYPE_CHECKING:
    from lineclear.evaluation.audit.folder import Audited
    from lineclear.evaluation.audit.slack import Slack
    from lineclear.evaluation.audit.summary import Summary
    from lineclear.evaluation.episode.recording import Recording

_COLOURS = {"complete": "green", "late": "blue", "stalled": "yellow", "dead": "red"}
_FINDINGS_TOLD = 3
_CELLS_TOLD = 5
_SLACKS_TOLD = 25


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what a policy prints, from Python, C or a child process, out of our output."""
    stdout = sys.stdout
    stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def print_episode(audited: "Audited") -> None:
    from lineclear.evaluation.audit.explanations import paragraphs

    record, findings = audited.record, audited.findings
    told = paragraphs(findings) if findings else []
    outcome = click.style(record["outcome"], fg=_COLOURS.get(record["outcome"]), bold=True)
    click.echo(f"{printable(record['episode'])}: {outcome}. {printable(audited.headline)}")
    if "traceback" in record:
        lines = map(printable, record["traceback"].splitlines())
        click.echo(textwrap.indent("\n".join(lines), "  "), err=True)
    for title, sentences in told[:_FINDINGS_TOLD]:
        click.secho(f"  {title}", bold=True)
        for sentence in sentences:
            _say(sentence, "    ")
    if (more := len(told) - _FINDINGS_TOLD) > 0:
        click.echo(f"  The page and --json tell of {more} more.")
    if findings and findings.slack:
        _print_slack(findings.slack, findings.recording)
    if told or "slack" in record:
        click.echo()


def _print_slack(slack: "Slack", recording: "Recording") -> None:
    from lineclear.evaluation.audit import slack_wording as wording

    click.secho(f"  {wording.TITLE}", bold=True)
    trains = wording.tightest_first(slack)
    rows = [
        wording.HEADINGS,
        *(wording.row_of(train, recording) for train in trains[:_SLACKS_TOLD]),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *numbers, consequence in rows if trains else ():
        cells = (number.rjust(width) for number, width in zip(numbers, widths, strict=False))
        click.echo(f"    {'  '.join(cells)}  {consequence}")
    if (more := len(trains) - _SLACKS_TOLD) > 0:
        click.echo(f"    The page and --json tell of {more} more.")
    for note in wording.notes_on(slack, recording):
        _say(note, "    ")


def print_summary(summary: "Summary", page: Path, proofs: Path | None) -> None:
    totals = summary.to_dict()
    if sum(policy["episodes"] for policy in totals["policies"]) > 1:
        click.secho("\nOutcomes", bold=True)
        for policy in totals["policies"]:
            shares = ", ".join(
                f"{count} {outcome} ({policy['shares'][outcome]:.0%})"
                for outcome, count in policy["outcomes"].items()
                if count
            )
            _say(f"{policy['policy']}: {shares}", "  ")
        kinds = [(kind["count"], kind["words"]) for kind in totals["kinds"]]
        cells = [
            (spot["count"], f"{spot['cell']} on {spot['map_name']}") for spot in totals["cells"]
        ]
        _print_counts("Kinds of mistake", kinds)
        _print_counts("Where trouble starts", cells[:_CELLS_TOLD])
        click.echo()
    click.echo(f"Page:   {click.format_filename(page)}")
    if totals["kinds"]:
        click.echo(f"States: {click.format_filename(page.with_name('states'))}")
    if proofs and summary.count("dead"):
        click.echo(f"Proofs: {click.format_filename(proofs)}")


def _print_counts(title: str, counts: list[tuple[int, str]]) -> None:
    if counts:
        click.secho(title, bold=True)
    for count, words in counts:
        click.echo(f"  {count:3}  {printable(words)}")


def _say(text: str, indent: str) -> None:
    """Print wrapped, but never inside a [row, column]."""
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    glued = re.sub(r"(\[\d+,) ", "\\1\0", printable(text))
    lines = textwrap.fill(glued, width, initial_indent=indent, subsequent_indent=indent + "  ")
    click.echo(lines.replace("\0", " "))
