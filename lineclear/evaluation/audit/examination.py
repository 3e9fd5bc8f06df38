"""Audit one recording."""

from lineclear.evaluation.audit.deadlocks import deadlocks_in
from lineclear.evaluation.audit.findings import Findings
from lineclear.evaluation.audit.stalls import stall_of
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recording
from lineclear.evaluation.episode.row import Outcome
from lineclear.oracle.grid.oracle import Oracle

_QUICK_BUDGET = 100_000


def examine(recording: Recording, oracle: Oracle | None = None, *, quick: bool = False) -> Findings:
    """Judge the episode, and explain its deadlocks or its stall.

    Deadlocks after the first get a tenth of the oracle's budget, or if `quick` a small fixed one.
    """
    oracle = oracle or Oracle()
    judgement = judge(recording, oracle)
    if judgement.outcome is Outcome.DEAD:
        later = Oracle(_QUICK_BUDGET if quick else oracle.budget and oracle.budget // 10)
        return Findings(recording, judgement, *deadlocks_in(recording, judgement, oracle, later))
    if judgement.outcome is Outcome.STALLED:
        return Findings(recording, judgement, stall=stall_of(recording, judgement.stalled, oracle))
    return Findings(recording, judgement)
