"""SAT's confirmation of dead cores, and their proofs in the hands of two outside checkers."""

import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.runner import SkipError, cpu_time, header, line, outside_data, part, target
from lineclear import Oracle, State
from lineclear.oracle.routes import check_instance, confirm_core, load_instance
from lineclear.oracle.verdict import Confirmation
from tests.data import labelled_states
from tests.solving.checker import accepts_files, accepts_quickly

MOST_CLAUSES_FOR_DRUP = 500


def report(cores: Iterable[Callable[[Path | None], Confirmation]], drup: int) -> None:
    if find_spec("dratify") is None:
        raise SkipError("the proof checker dratify is not installed")
    rows, dead, verdicts = [], 0, {"dratify": [], "drup": []}
    with tempfile.TemporaryDirectory() as folder:
        for confirm in cores:
            dead += 1
            with cpu_time() as confirming:
                confirmed = confirm(None).confirmed
            if not confirmed:
                continue
            with cpu_time() as writing:
                files = confirm(Path(folder, "proof")).proof
            formula, refutation = (path.read_text().splitlines() for path in files)
            clauses = sum(text[0] not in "cp" for text in formula)
            with cpu_time() as checking:
                verdicts["dratify"].append(accepts_quickly(files))
            if clauses <= drup:
                verdicts["drup"].append(accepts_files(files))
            times = (1000 * each.seconds for each in (confirming, writing, checking))
            rows.append((*times, clauses, len(refutation)))
    header("", "confirm, ms", "with proof, ms", "dratify, ms", "clauses", "lemmas")
    for name, share in (("median", 50), ("90%", 90), ("worst", 100)):
        line(name, *(f"{value:,.0f}" for value in np.percentile(rows, share, axis=0)))
    print()
    target(f"share of the {dead} dead cores that SAT confirms", len(rows) / dead, at_least=0.99)
    for checker, accepted in verdicts.items():
        target(f"of {len(accepted)} proofs, {checker} rejects", accepted.count(False), at_most=0)


@part
def grids(drup: int = MOST_CLAUSES_FOR_DRUP) -> None:
    """The dead ones of the labelled states. Proofs of up to `drup` clauses also go to drup."""
    states = (State.from_dict(entry["state"]) for entry in labelled_states().values())
    cores = ((state, Oracle().check(state).core) for state in states)
    report((partial(Oracle().confirm, state, core) for state, core in cores if core), drup)


@part
def routes(drup: int = MOST_CLAUSES_FOR_DRUP) -> None:
    """The dead ones of the published route instances."""
    folder = outside_data() / "routes"
    files = sorted([*folder.glob("*/json/*.json"), *folder.glob("two-trains/*.json")])
    cores = ((each, check_instance(each).core) for each in map(load_instance, files))
    report((partial(confirm_core, instance, core) for instance, core in cores if core), drup)
