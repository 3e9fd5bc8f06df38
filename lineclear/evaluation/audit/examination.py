"""Audit one recording."""

from lineclear.evaluation.audit.deadlocks import deadlocks_in
from lineclear.evaluation.audit.findings import Findings
from lineclear.evaluation.audit.stalls import stall_of
from lineclear.evaluation.outcome import Outcome, judge
from lineclear.evaluation.recording import Recording
from lineclear.oracle.oracle import Oracle


def examine(recording: Recording, oracle: Oracle | None = None) -> Findings:
    """Judge the episode, and explain its deadlocks or its stall."""
    oracle = oracle or Oracle()
    judgement = judge(recording, oracle)
    if judgement.outcome is Outcome.DEAD:
        return Findings(recording, judgement, *deadlocks_in(recording, judgement, oracle))
    if judgement.outcome is Outcome.STALLED:
        return Findings(recording, judgement, stall=stall_of(recording, judgement.stalled, oracle))
    return Findings(recording, judgement)
