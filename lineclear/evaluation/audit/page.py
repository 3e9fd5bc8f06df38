"""The audit page: one HTML file that holds its styles, scripts and episodes."""

from collections.abc import Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Template

from lineclear.drawing.pages import templates_in
from lineclear.evaluation.audit.examination import examine
from lineclear.evaluation.audit.explanations import paragraphs
from lineclear.evaluation.audit.findings import Findings
from lineclear.evaluation.audit.replay import packed_replay
from lineclear.evaluation.episode.recording import Recording
from lineclear.inputs.files import write_atomically


class Listing(NamedTuple):
    """An episode in a page. It has a `replay`, a `link` to another page, or (failed) neither."""

    name: str
    outcome: str
    caption: str
    replay: str = ""
    link: str = ""
    map: int = 0
    """Episodes on the same track have the same number."""


def listing_of(name: str, findings: Findings) -> Listing:
    recording = findings.recording
    titles = [paragraph.title for paragraph in paragraphs(findings)]
    caption = titles[0] if titles else f"{recording.arrived} of {len(recording.services)} arrived"
    return Listing(name, findings.judgement.outcome, caption, packed_replay(findings))


def write_replay(recording: Recording, path: str | PathLike[str], title: str) -> None:
    """Audit one episode, with little effort on deadlocks after its first, and write its page."""
    write_page(Path(path), title, [listing_of(title, examine(recording, quick=True))])


def write_page(
    path: Path,
    title: str,
    episodes: Sequence[Listing],
    summary: Mapping[str, Any] | None = None,
    gaps: Sequence[str] = (),
) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    page = _template().render(title=title, episodes=episodes, summary=summary, gaps=gaps)
    write_atomically(path, page.encode(errors="replace"))


@cache
def _template() -> Template:
    return templates_in(__package__, "assets").get_template("page.html")
