"""Refute clauses, and keep only the clauses and lemmas that the refutation uses.

Checkers take time for every clause at every lemma, and most of both play no part. CaDiCaL is asked
for an LRAT log, in which each lemma lists the clauses that it follows from, so the rest is easily
dropped. Fewer clauses only have more models, so nothing that is dropped needs to be trusted.
"""

import tempfile
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import pysolvers
from pysat.solvers import Cadical195

from lineclear.solving.budget import Budget
from lineclear.solving.formula import TRUE, Formula

Clause = tuple[int, ...]

_ROUNDS = 4
_WORTH_ANOTHER_ROUND = 0.9


class Refutation(NamedTuple):
    clauses: list[Clause]
    lemmas: list[Clause]
    """Each follows from the clauses and the earlier lemmas by unit propagation; the last is ()."""


def refute(clauses: Sequence[Clause]) -> Refutation | None:
    """A refutation of some of the `clauses`, in which TRUE holds; None if they have a model."""
    for _ in range(_ROUNDS):
        with _LoggedFormula(Budget(None)) as formula:
            given = [clause for clause in clauses if clause != (TRUE,)]
            for clause in given:
                formula.add(*clause)
            if formula.solve():
                return None
            found = _used([(TRUE,), *given], formula.log())
        if len(found.clauses) > _WORTH_ANOTHER_ROUND * len(clauses):
            break
        clauses = found.clauses
    return found


class _LoggedFormula(Formula):
    def _new_solver(self) -> Cadical195:
        # `with_proof` would start the log before its format can be chosen.
        solver = Cadical195()
        solver.configure({"lrat": 1, "binary": 0})
        solver.prfile = tempfile.TemporaryFile()  # noqa: SIM115, the solver closes it
        solver.prfp = pysolvers.cadical195_tracepr(solver.cadical, solver.prfile)
        return solver

    def log(self) -> dict[int, bytes]:
        """By its number, each lemma up to the empty one: its literals, 0, its reasons, 0."""
        pysolvers.flushpr(self._solver.prfp)
        self._solver.prfile.seek(0)
        lemmas = {}
        for line in self._solver.prfile:
            number, _, rest = line.partition(b" ")
            if not rest.startswith(b"d"):
                lemmas[int(number)] = rest
            if rest.startswith(b"0"):
                break
        return lemmas


def _used(clauses: Sequence[Clause], log: dict[int, bytes]) -> Refutation:
    # Clauses and lemmas draw their numbers from one counter.
    known = dict(zip((number for number in count(1) if number not in log), clauses, strict=False))
    reasons: dict[int, list[int]] = {}
    used = {max(log)}
    for number in reversed(log):
        if number in used:
            words = list(map(int, log[number].split()))
            end = words.index(0)
            known[number], reasons[number] = tuple(words[:end]), words[end + 1 : -1]
            used.update(reasons[number])
    # What follows from one clause and some units, a checker's own propagation finds.
    lemmas = [
        known[number]
        for number in reversed(reasons)
        if known[number] and sum(len(known[reason]) > 1 for reason in reasons[number]) > 1
    ]
    return Refutation([known[number] for number in sorted(used - log.keys())], [*lemmas, ()])
