"""Explain a dead episode: its first deadlock, and the separate ones that came later."""

from collections.abc import Collection

from lineclear.evaluation.audit.blocked_detector import first_blocked_step
from lineclear.evaluation.audit.fatal_step import Step, alternative_to, fatal_moves, mistake_in
from lineclear.evaluation.audit.findings import Deadlock
from lineclear.evaluation.episode.outcome import Judgement, trace_back
from lineclear.evaluation.episode.recording import Recording
from lineclear.evaluation.episode.stalls import standing_since, ways_of
from lineclear.oracle.grid.losses import write_off
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status
from lineclear.railway.plan import Move
from lineclear.railway.waiting import queue_behind

MAX_DEADLOCKS = 10
"""How many are explained in one episode. A reckless policy makes a hundred on a large map."""


def deadlocks_in(
    recording: Recording, first: Judgement, oracle: Oracle, later: Oracle
) -> tuple[tuple[Deadlock, ...], bool]:
    """The deadlocks in the order in which they formed, and whether there may be more.

    Once one is explained, its core and the trains that end up queued behind it are set aside.
    If the other trains are dead among themselves, that is a separate deadlock. Those
    are questions for the oracle `later`.
    """
    among = set(range(len(recording.services)))
    stretches = ways_of(recording).stretches(
        recording.nodes[-1].tolist(), standing_since(recording)
    )
    found: list[tuple[Judgement, frozenset[int]]] = []
    judgement = first
    while True:
        found.append((judgement, frozenset(among)))
        among -= queue_behind(judgement.core or (), stretches)
        verdict = later.check(recording.state_at(recording.steps, among))
        if verdict.core is None or len(found) == MAX_DEADLOCKS:
            break
        judgement = trace_back(recording, later, verdict, among)

    counted = {train for judgement, _ in found for train in judgement.core or ()}
    deadlocks = []
    for judgement, trains in found:
        asked = oracle if judgement is first else later
        deadlocks.append(_explained(recording, judgement, trains, counted, asked))
        counted.update(deadlocks[-1].lost)
    return tuple(deadlocks), verdict.status is not Status.LIVE


def _explained(
    recording: Recording,
    judgement: Judgement,
    among: Collection[int],
    counted: Collection[int],
    oracle: Oracle,
) -> Deadlock:
    dead_at, core, live_until = judgement.dead_at, judgement.core, judgement.live_until
    assert dead_at is not None and core is not None
    moves: tuple[Move, ...] = ()
    kind = alternative = None
    if dead_at > 0:
        cores_step = Step(recording, dead_at, core)
        moves = fatal_moves(cores_step, oracle)
        kind = mistake_in(cores_step, moves, oracle)
    if live_until is not None:
        alternative = alternative_to(Step(recording, live_until + 1, among), moves, core, oracle)
    lost, _ = write_off(recording.state_at(recording.steps), core)
    return Deadlock(
        step=dead_at,
        live_until=live_until,
        state=recording.state_at(dead_at, among),
        core=core,
        lost=tuple(train for train in lost if train not in counted),
        moves=moves,
        entering=tuple(m.train for m in moves if recording.nodes[dead_at - 1, m.train] < 0),
        kind=kind,
        alternative=alternative,
        blocked_at=first_blocked_step(recording, core, dead_at),
    )
