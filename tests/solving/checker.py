"""Proofs as others read them: by `drup`, a verified checker that we did not write, or a solver."""

import drup
from pysat.formula import CNF
from pysat.solvers import Minisat22


def accepts(formula, refutation):
    """Whether the checker accepts these two texts."""
    return drup.check_proof_from_strings(formula, refutation).outcome is drup.Outcome.VALID


def accepts_files(files):
    return accepts(*(path.read_text() for path in files))


def has_model(formula):
    with Minisat22(bootstrap_with=CNF(from_string=formula)) as solver:
        return solver.solve()
