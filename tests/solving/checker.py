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


def accepts_quickly(files):
    """By `dratify`, which is not verified, but takes seconds where `drup` takes hours."""
    import dratify

    formula, refutation = (path.read_text() for path in files)
    result = dratify.check_proof(dratify.parse_dimacs(formula), refutation)
    return result.ok and result.reached_empty
