"""Audit one recording."""

from dataclasses import replace
from os import PathLike

from lineclear.evaluation.audit.deadlocks import deadlocks_in
from lineclear.evaluation.audit.findings import Deadlock, Findings
from lineclear.evaluation.audit.stalls import stall_of
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recording
from lineclear.evaluation.episode.row import Outcome
from lineclear.oracle.grid.oracle import Oracle

_QUICK_BUDGET = 100_000


def examine(
    recording: Recording,
    oracle: Oracle | None = None,
    *,
    quick: bool = False,
    proof: str | PathLike[str] | None = None,
) -> Findings:
    """Judge the episode, and explain its deadlocks or its stall.

    Deadlocks after the first get a tenth of the oracle's budget. SAT confirms each core.

    Args:
        quick: Give later deadlocks a small fixed budget, and confirm none.
        proof: A path without suffix. SAT's proofs go there, with `-dead1.cnf` and so on appended.
    """
    oracle = oracle or Oracle()
    judgement = judge(recording, oracle)
    if judgement.outcome is Outcome.DEAD:
        later = Oracle(_QUICK_BUDGET if quick else oracle.budget and oracle.budget // 10)
        found, unexplained = deadlocks_in(recording, judgement, oracle, later)
        deadlocks: list[Deadlock] = []
        for number, deadlock in enumerate(found, start=1):
            if not quick:
                asked, stem = later if deadlocks else oracle, proof and f"{proof}-dead{number}"
                confirmation = asked.confirm(deadlock.state, deadlock.core, stem)
                deadlock = replace(deadlock, confirmation=confirmation)
            deadlocks.append(deadlock)
        return Findings(recording, judgement, tuple(deadlocks), unexplained)
    if judgement.outcome is Outcome.STALLED:
        return Findings(recording, judgement, stall=stall_of(recording, judgement.stalled, oracle))
    return Findings(recording, judgement)
