"""One episode as the data that the page's scripts draw. `assets/journey.js` reads it back."""

import base64
import gzip
import json
from typing import Any

import numpy as np

from lineclear.envs.bridge.positions import ARRIVED
from lineclear.evaluation.audit import slack_wording
from lineclear.evaluation.audit.explanations import headline, paragraphs
from lineclear.evaluation.audit.findings import Deadlock, Findings, Stall
from lineclear.evaluation.audit.slack import Slack, TrainSlack
from lineclear.evaluation.episode.recording import Recording
from lineclear.railway.compiled import Flags
from lineclear.railway.plan import Plan
from lineclear.railway.state import State
from lineclear.railway.track import NOWHERE


def packed_replay(findings: Findings) -> str:
    """JSON, compressed, as base-64 text."""
    text = json.dumps(_replay(findings), separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _replay(findings: Findings) -> dict[str, Any]:
    recording, track = findings.recording, findings.recording.track
    details = (
        [_stall(findings.stall, recording)]
        if findings.stall
        else map(_deadlock, findings.deadlocks)
    )
    blocked = [d.blocked_at for d in findings.deadlocks if d.blocked_at is not None]
    return {
        "cells": [[*cell, track.grid.item(*cell)] for cell in np.argwhere(track.grid).tolist()],
        "levelFree": sorted(track.level_free),
        "steps": recording.steps,
        "trains": [_train(recording, train) for train in range(len(recording.services))],
        "headline": headline(findings),
        "liveUntil": findings.judgement.live_until,
        "deadAt": findings.judgement.dead_at,
        "blockedAt": min(blocked, default=None),
        "stalledAt": findings.stall and findings.stall.since,
        "slack": findings.slack and _slack(findings.slack, recording),
        "findings": [
            paragraph._asdict() | detail
            for paragraph, detail in zip(paragraphs(findings), details, strict=True)
        ],
    }


def _slack(slack: Slack, recording: Recording) -> dict[str, Any]:
    rows = [
        slack_wording.row_of(train, recording)._asdict()
        | {
            "steps": [train.kept, train.free],
            "trains": [train.train, *(held.train for held in train.hold_ups)],
            "cell": train.cell or train.late_at,
            "step": _step_to_show(train, recording),
        }
        for train in slack_wording.tightest_first(slack)
    ]
    return {"rows": rows, "notes": slack_wording.notes_on(slack, recording)}


def _step_to_show(slack: TrainSlack, recording: Recording) -> int:
    """When the late train is where it would be held up or late, or just short of its target."""
    if slack.hold_ups:
        return slack.hold_ups[-1].step
    there = np.isin(recording.nodes[:, slack.train], recording.track.node_at[slack.late_at])
    there &= recording.nodes[:, slack.train] >= 0
    return int(there.argmax()) if there.any() else recording.last_moved[slack.train] - 1


def _train(recording: Recording, train: int) -> dict[str, Any]:
    service, track = recording.services[train], recording.track
    return {
        "start": track.positions[service.start].tolist(),
        "target": service.target,
        "goals": [track.positions[node].tolist() for node in track.arrival_nodes(service.target)],
        "speed": str(service.speed),
        "due": service.earliest_departure,
        "broken": _edges(recording.broken[:, train]),
        "journey": _journey(recording, train),
    }


def _edges(flags: Flags) -> list[int]:
    """The steps at which the flag changes, beginning with a rise."""
    edges: list[int] = np.flatnonzero(np.diff(flags, prepend=False)).tolist()
    return edges


def _journey(recording: Recording, train: int) -> dict[str, Any] | None:
    """Where and when it appears, then the wait before each move and the heading after it."""
    nodes, positions = recording.nodes[:, train], recording.track.positions
    steps = np.flatnonzero(np.diff(nodes, prepend=NOWHERE))
    if not len(steps):
        return None
    visited = nodes[steps]
    arrives = bool(visited[-1] == ARRIVED)
    if arrives:
        last = recording.move_into(steps[-1], train)[1:] if steps[-1] else None
        visited[-1] = recording.track.nodes[last] if last else recording.services[train].start
    return {
        "from": positions[visited[0]].tolist(),
        "gaps": np.diff(steps, prepend=0).tolist(),
        "headings": positions[visited[1:], 2].tolist(),
        "arrives": arrives,
    }


def _deadlock(deadlock: Deadlock) -> dict[str, Any]:
    alternative = deadlock.alternative
    plan = None
    if alternative:
        changed = [alternative.turned.train] if alternative.turned else alternative.held
        plan = _plan(alternative.state, alternative.plan, alternative.step - 1)
        plan["changed"] = changed
    return {
        "type": "deadlock",
        "step": deadlock.step,
        "core": deadlock.core,
        "focus": deadlock.core,
        "lost": deadlock.lost,
        "movers": [move.train for move in deadlock.moves],
        "plan": plan,
    }


def _stall(stall: Stall, recording: Recording) -> dict[str, Any]:
    core = [train for knot in stall.knots for train in knot] or [t.id for t in stall.state.trains]
    plan = None
    if stall.plan is not None:
        plan = _plan(stall.state, stall.plan, recording.steps)
        plan["changed"] = sorted({order.train for order in stall.orders})
    return {
        "type": "stall",
        "step": recording.steps,
        "core": core,
        "focus": stall.knots[0] if stall.knots else core,
        "lost": [wait.train for wait in stall.waits if wait.train not in core],
        "waits": [[wait.train, wait.since, wait.waits_for] for wait in stall.waits],
        "plan": plan,
    }


def _plan(state: State, plan: Plan, start: int) -> dict[str, Any]:
    journeys = {}
    for train in state.trains:
        steps, _, _, _, headings = plan.table[plan.table[:, 1] == train.id].T
        journeys[train.id] = {
            "from": [*train.cell, train.heading],
            "gaps": [0, *np.diff(steps + 1, prepend=0).tolist()],
            "headings": headings.tolist(),
            "arrives": True,
        }
    return {"start": start, "steps": len(plan), "journeys": journeys}
