"""Audit many episodes into one output folder."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.files.trajectories.writer import write_trajectory
from lineclear.evaluation.audit.examination import examine
from lineclear.evaluation.audit.explanations import headline
from lineclear.evaluation.audit.findings import Findings
from lineclear.evaluation.audit.output_paths import check_writable, file_stems
from lineclear.evaluation.audit.page import Listing, listing_of, write_page
from lineclear.evaluation.audit.slack import slack_of
from lineclear.evaluation.audit.sources import DamagedEpisodeError, Episode, Played
from lineclear.evaluation.audit.summary import Summary
from lineclear.evaluation.episode.recording import Recording
from lineclear.evaluation.episode.row import Outcome
from lineclear.inputs.errors import InputError, located
from lineclear.inputs.files import write_atomically
from lineclear.oracle.grid.oracle import Oracle
from lineclear.planning.timing import SLACK_BUDGET
from lineclear.railway.state import State
from lineclear.solving.proof_files import make_folder

FORMAT = "lineclear-audit"
VERSION = 1
PAGE, SUMMARY, STATES, REPLAYS = "audit.html", "audit.json", "states", "replays"
PAGE_BYTES = 8_000_000
"""Episodes that would take the page past this size get pages of their own."""


class Extras(NamedTuple):
    """What an audit does only on request."""

    export: Path | None = None
    """Where to save each episode as a Flatland trajectory."""
    proofs: Path | None = None
    slack: bool = False
    slack_budget: int | None = SLACK_BUDGET


class Audited(NamedTuple):
    """One episode's findings, for programs and for people."""

    record: dict[str, Any]
    headline: str
    findings: Findings | None
    """None if the policy failed."""


class Audit:
    """Call `audit` for each episode in turn, then `finish`.

    It replaces the files of an earlier audit that have the same names, and deletes nothing.
    """

    def __init__(
        self,
        folder: Path,
        episodes: Sequence[Episode],
        extras: Extras | None = None,
        gaps: Sequence[str] = (),
    ) -> None:
        self.folder = folder
        self.gaps = list(gaps)
        """What could not be audited, and why."""
        self.summary = Summary()
        self._episodes = list(zip(file_stems(e.name for e in episodes), episodes, strict=True))
        self._extras = extras = extras or Extras()
        self._listings: list[Listing] = []
        self._page_bytes = 0
        self._check_folder()
        if extras.export is not None:
            self._check_export(extras.export)
        if extras.proofs is not None:
            check_writable(extras.proofs)
            make_folder(extras.proofs)
        folder.mkdir(parents=True, exist_ok=True)

    def audit(self, index: int) -> Audited | None:
        """None if the episode turns out to be damaged, and joins the `gaps`."""
        stem, episode = self._episodes[index]
        try:
            played = episode.fetch()
        except DamagedEpisodeError as error:
            if index == len(self._episodes) - 1 and not self._listings:
                raise
            self.gaps.append(f"episode {episode.name!r} was left out: {error}")
            return None
        return self._audited(stem, episode, played)

    def finish(self, title: str) -> Path:
        """Write the summary and the page, and return the page's path."""
        summary = self.summary.to_dict()
        content = {"format": FORMAT, "version": VERSION, **summary, "gaps": self.gaps}
        write_atomically(self.folder / SUMMARY, json.dumps(content, indent=1) + "\n")
        is_one_replay = len(self._listings) == 1 and self._listings[0].replay
        shown = None if is_one_replay else summary
        write_page(self.folder / PAGE, title, self._listings, shown, self.gaps)
        return self.folder / PAGE

    def _check_folder(self) -> None:
        for folder in (self.folder, self.folder / STATES, self.folder / REPLAYS):
            check_writable(folder)
        for path in (self.folder / PAGE, self.folder / SUMMARY):
            if path.exists():
                with path.open("rb") as file:
                    if FORMAT.encode() not in file.read(500):
                        raise InputError(f"{path}: not an audit's file; move it, or change --out")

    def _check_export(self, export: Path) -> None:
        check_writable(export)
        for stem, episode in self._episodes:
            if isinstance(episode.scenario, str):
                raise InputError(f"--export: {episode.name!r} {episode.scenario}")
            if (export / stem).exists():
                raise InputError(f"{export / stem}: it exists already; export to another folder")

    def _audited(self, stem: str, episode: Episode, played: Played) -> Audited:
        record: dict[str, Any] = {"episode": episode.name}
        if row := played.row:
            record |= {"policy": row.policy, "scenario": row.scenario, "seed": row.seed}
        if played.recording is None:
            assert row is not None
            self.summary.outcomes[episode.policy][Outcome.FAILED] += 1
            self._listings.append(Listing(episode.name, Outcome.FAILED, row.error))
            record |= {"outcome": Outcome.FAILED, "dead_at": None, "core": None}
            return Audited(
                record | {"error": row.error, "traceback": row.traceback}, row.error, None
            )

        extras = self._extras
        proof = extras.proofs and extras.proofs / stem
        findings = examine(played.recording, Oracle(episode.budget), proof=proof)
        if extras.slack:
            slack = slack_of(played.recording, budget=extras.slack_budget, horizon=played.horizon)
            findings = replace(findings, slack=slack)
        self.summary.outcomes[episode.policy][findings.judgement.outcome] += 1
        record |= findings.to_dict() | ({"note": played.note} if played.note else {})
        self._save_states(stem, episode.name, findings, record)
        record["page"] = str(self._list(stem, episode, findings))
        if extras.export is not None:
            record["trajectory"] = str(_export(episode, played.recording, extras.export / stem))
        told = f"{headline(findings)} {played.note}".strip()
        return Audited(record, told, findings)

    def _save_states(
        self, stem: str, name: str, findings: Findings, record: dict[str, Any]
    ) -> None:
        """Write each finding's state files, and name them in `record`."""

        def save(state: State, label: str, note: str) -> str:
            path = self.folder / STATES / f"{stem}-{label}.json"
            path.parent.mkdir(exist_ok=True)
            state.save(path, f"{name}: {note}")
            return str(path)

        for number, deadlock in enumerate(findings.deadlocks, start=1):
            entry, step = record["deadlocks"][number - 1], deadlock.step
            core = deadlock.state.only(deadlock.core)
            entry["file"] = save(core, f"dead{number}", f"the core at step {step}; dead")
            if saving := deadlock.alternative:
                note = f"step {saving.step - 1}, the last before the fatal move; live"
                entry["alternative"]["file"] = save(saving.state, f"before{number}", note)
        if stall := findings.stall:
            note = f"trains stand for good after step {stall.since}; live"
            record["stall"]["file"] = save(stall.state, "stall", note)

    def _list(self, stem: str, episode: Episode, findings: Findings) -> Path:
        """Put the episode in the page, or in one of its own, and return that page's path."""
        listing, page = listing_of(episode.name, findings), PAGE
        number = self.summary.add_findings(episode.name, episode.map_name, findings)
        if self._page_bytes and self._page_bytes + len(listing.replay) > PAGE_BYTES:
            page = f"{REPLAYS}/{stem}.html"
            write_page(self.folder / page, episode.name, [listing])
            listing = listing._replace(replay="", link=page)
        self._page_bytes += len(listing.replay)
        self._listings.append(listing._replace(map=number))
        return self.folder / page


def _export(episode: Episode, recording: Recording, folder: Path) -> Path:
    """Write the trajectory folder whole or not at all."""
    scenario, seed = episode.scenario, episode.seed
    assert not isinstance(scenario, str)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch,
        located(episode.name),
    ):
        draft = Path(scratch, folder.name)
        actions, nodes = recording.actions.tolist(), recording.nodes[1:].tolist()
        write_trajectory(draft, folder.name, scenario.build(seed), actions, nodes)
        draft.rename(folder)
    clear_caches()
    return folder
