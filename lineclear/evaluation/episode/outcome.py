"""How an episode ended: the one definition that tournaments and audits share."""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass
from itertools import chain

from lineclear.evaluation.episode.recording import Recording
from lineclear.evaluation.episode.row import Outcome
from lineclear.evaluation.episode.stalls import spell_of, stalled_trains
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status, Verdict


@dataclass(frozen=True, slots=True)
class Judgement:
    outcome: Outcome
    live_until: int | None
    """The last step that is proven live. It is `dead_at - 1` unless an unknown blurs the step."""
    dead_at: int | None = None
    """When dead: the first step that is proven dead."""
    core: tuple[int, ...] | None = None
    """When dead: trains that are dead on their own at `dead_at`."""
    stalled: tuple[int, ...] = ()
    """When stalled: trains that stood with nothing to wait for but each other."""


def judge(recording: Recording, oracle: Oracle | None = None) -> Judgement:
    """Name the outcome, and for a dead episode the step at which it was lost."""
    if recording.arrived == len(recording.services):
        return Judgement(Outcome.COMPLETE, recording.steps)
    oracle = oracle or Oracle()
    last = recording.state_at(recording.steps)
    verdict = oracle.check(last)
    if verdict.status is Status.UNKNOWN:
        judgement = trace_back(recording, oracle, verdict)
        if judgement.outcome is Outcome.DEAD or judgement.live_until is None:
            return judgement
        # The oracle now holds a plan for an earlier step, and may be able to repair it.
        if (verdict := oracle.check(last)).status is Status.UNKNOWN:
            return judgement
    if verdict.status is Status.DEAD:
        return trace_back(recording, oracle, verdict)
    stalled = stalled_trains(recording)
    if stalled and _have_no_choice(recording, stalled, oracle):
        stalled = ()
    return Judgement(Outcome.STALLED if stalled else Outcome.LATE, recording.steps, stalled=stalled)


def _have_no_choice(recording: Recording, trains: Collection[int], oracle: Oracle) -> bool:
    """Whether no policy could safely move any of `trains`, while others may yet make room."""
    recently = recording.steps - spell_of(recording)
    others = [t for t, node in enumerate(recording.nodes[-1]) if node >= 0 and t not in trains]
    if max(recording.last_moved) <= recently and not recording.broken[recently:, others].any():
        return False
    last = recording.state_at(recording.steps)
    statuses = (oracle.safe_moves(last, train).values() for train in trains)
    return all(status is Status.DEAD for status in chain.from_iterable(statuses))


def trace_back(
    recording: Recording, oracle: Oracle, verdict: Verdict, among: Collection[int] | None = None
) -> Judgement:
    """Find where the trains `among` (by default all) stopped being live, by bisection.

    `verdict` is the last step's, and is dead or unknown. Dead stays dead, also for a subset of
    the trains. So a core is traced back on its own, which is cheap, and only the step before it
    formed is put to the oracle whole. If that is dead too, its core is an older one.
    """
    live, in_doubt, step = -1, recording.steps, recording.steps
    dead_at = core = None
    while True:
        if verdict.core is not None:
            core = verdict.core
            in_doubt = dead_at = _first_dead(recording, oracle, core, range(live + 1, step))
        elif verdict.status is Status.LIVE:
            live = step
        else:
            in_doubt = step
        if in_doubt == live + 1:
            outcome = Outcome.UNKNOWN if core is None else Outcome.DEAD
            return Judgement(outcome, live if live >= 0 else None, dead_at, core)
        step = in_doubt - 1 if in_doubt == dead_at else (live + in_doubt) // 2
        verdict = oracle.check(recording.state_at(step, among))


def _first_dead(recording: Recording, oracle: Oracle, core: tuple[int, ...], steps: range) -> int:
    """The first of `steps` at which `core` is proven dead, or else the step after them."""

    def is_dead(step: int) -> bool:
        return oracle.status(recording.state_at(step, core)) is Status.DEAD

    return steps.start + bisect_left(steps, True, key=is_dead)
