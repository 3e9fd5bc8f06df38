"""Knots, in which trains can circle for ever, at the default budget."""

import json
import tempfile
from importlib.util import find_spec
from pathlib import Path

from benchmarks.runner import RELEASE, SkipError, cpu_time, header, in_release, line, part, target
from lineclear import Oracle
from tests.oracle.grid.knots import knot
from tests.solving.checker import accepts_quickly

SIZES = ((8, 2), (9, 3), (24, 2), (48, 2), (12, 6))
"""Trains, and free cells."""

STATUS = """
import json, sys
from lineclear import Oracle, State
print(json.dumps(Oracle().status(State.from_dict(json.loads(sys.argv[1])))))
"""


@part
def family(sizes: tuple[tuple[int, int], ...] = SIZES) -> None:
    """Decide each knot, confirm it, and have an outside checker read its proof."""
    if find_spec("dratify") is None:
        raise SkipError("the proof checker dratify is not installed")
    Oracle().status(knot(8))  # loads the kernels
    header("trains", "free", "verdict", "minimal", "work", "s", "confirm, s", "lemmas", "dratify")
    settled = [0]
    for trains, free in sizes:
        state = knot(trains, free)
        with cpu_time() as deciding:
            verdict = Oracle().check(state)
        cells = [verdict.status, verdict.core_is_minimal, f"{verdict.work:,}"]
        cells.append(f"{deciding.seconds:.1f}")
        with cpu_time() as confirming:
            confirmed = verdict.core and Oracle().confirm(state, verdict.core).confirmed
        if not confirmed:
            line(trains, free, *cells, "no", "", "")
            continue
        with tempfile.TemporaryDirectory() as folder:
            files = Oracle().confirm(state, verdict.core, Path(folder, "proof")).proof
            lemmas, accepted = files.refutation.read_text().count("\n"), accepts_quickly(files)
        settled.append(trains * accepted)
        checked = "accepts" if accepted else "REJECTS"
        line(trains, free, *cells, f"{confirming.seconds:.1f}", f"{lemmas:,}", checked)
    print()
    target("trains in the largest knot with a checked proof", max(settled), at_least=8)


@part
def before() -> None:
    """The same family in the last release, up to the first knot that it leaves unknown."""
    header("trains", f"release {RELEASE}")
    for trains in range(8, 100):
        status = in_release(STATUS, json.dumps(knot(trains).to_dict()))
        line(trains, status)
        if status == "unknown":
            break
