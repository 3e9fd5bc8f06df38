"""Hold the oracle, SAT alone and the proofs to a plain exhaustive search, on small states."""

import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import combinations, count, islice
from pathlib import Path

from benchmarks.runner import SkipError, cpu_time, header, line, part, target
from lineclear import Oracle, State, Train
from lineclear.oracle.grid.confirmation import formula_of_windows
from lineclear.oracle.grid.knots.listings import ClosedSet, listings
from lineclear.oracle.grid.network import Atlas
from lineclear.oracle.grid.sat.window import window_of
from lineclear.solving.budget import Budget
from tests.oracle.grid.exhaustive import is_live, narrowed, odd_track, random_track, reachable_cells
from tests.solving.checker import accepts_files, accepts_quickly

FIRST_SEED = 1_000_000  # clear of the seeds in the test suite
STATES_PER_TRACK = 40
SIZES = {(2, 3, 2): 700, (2, 4, 2): 80, (2, 3, 3): 200, (2, 3, 5): 12, (3, 3, 4): 7, (3, 4, 6): 1}
"""Rows, columns and the most trains, with their shares. SAT alone makes the larger ones dear."""
MOST_BYTES_FOR_DRUP = 8000
EVERY = 20
"""The further checks are made on one state in this many."""


def small_states() -> Iterator[tuple[State, bool]]:
    """Different states, some on track that no generator makes, or with one-sided targets.

    Each comes with whether it is live. Of larger states with a dead pair most are passed over, as
    pairs would outnumber all other cores.
    """
    seen = set()
    for seed in count(FIRST_SEED):
        rng = random.Random(seed)
        ((*shape, most),) = rng.choices(list(SIZES), list(SIZES.values()))
        track = (odd_track if seed % 8 == 0 and most < 4 else random_track)(rng, *shape)
        targets = {at: sorted(reachable_cells(track, at) - {at[0]}) for at in track.nodes}
        starts = [at for at in targets if targets[at]]
        for _ in range(STATES_PER_TRACK if len(starts) > most else 0):
            held = {track.resource_of[track.nodes[at]]: at for at in rng.sample(starts, most + 1)}
            chosen = sorted(list(held.values())[:most])
            state = State(
                track, [Train(n, *at, rng.choice(targets[at])) for n, at in enumerate(chosen)]
            )
            state = narrowed(state, rng) if rng.random() < 0.05 else state
            key = hash((track.grid.tobytes(), track.level_free, state.trains))
            if len(chosen) < 2 or key in seen:
                continue
            seen.add(key)
            live = is_live(state)
            pairs = combinations(range(len(chosen)), 2)
            if (
                live
                or most == 2
                or rng.random() < 0.2
                or all(is_live(state.only(pair)) for pair in pairs)
            ):
                yield state, live


def findings(
    state: State, live: bool, oracle: Oracle, stem: Path, further: bool
) -> dict[str, bool]:
    truth, verdict = "live" if live else "dead", oracle.check(state)
    right = {
        f"the oracle says {truth}": verdict.status == truth,
        f"SAT alone says {truth}": Oracle(None, sat_only=True).status(state) == truth,
    }
    if verdict.core:
        core = state.only(verdict.core)
        minimal = not is_live(core) and all(is_live(core.without({t})) for t in verdict.core)
        right[f"a core of {len(verdict.core)} is dead and minimal"] = minimal
        files = oracle.confirm(state, verdict.core, stem).proof
        right["dratify accepts the proof"] = files is not None and accepts_quickly(files)
        if further and files and files.formula.stat().st_size < MOST_BYTES_FOR_DRUP:
            right["drup accepts the proof"] = accepts_files(files)
    if further:
        problem = Atlas(state.track).problem(state)
        *_, last = listings(problem, Budget(100_000))
        right["listing the placements agrees"] = isinstance(last, ClosedSet) != live
        if live:
            windows = [window_of(problem, train, 100) for train in range(len(problem.ids))]
            formula = formula_of_windows(state, problem.ids.tolist(), windows, steps=3)
            right["the formula of a live state has a model"] = formula.has_model(Budget(None))
    return right


@part
def states(states: int = 200_000) -> None:
    """The oracle, SAT alone and the proofs against exhaustive search.

    One oracle answers all questions, so what it remembers is put to the test too.
    """
    if find_spec("dratify") is None:
        raise SkipError("the proof checker dratify is not installed")
    oracle, tally, sizes = Oracle(None), Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder, cpu_time() as spent:
        for number, (state, live) in enumerate(islice(small_states(), states)):
            found = findings(state, live, oracle, Path(folder, "proof"), number % EVERY == 0)
            tally.update(found.items())
            sizes[len(state.trains)] += 1
            if not all(found.values()):
                print(f"state {number}: {found}: {state.to_dict()}", flush=True)
            if number % 10_000 == 9_999:
                checks = f"{tally.total():,} checks, {tally['the oracle says dead', True]:,} dead"
                print(f"{number + 1:,} states, {checks}, {time.process_time():.0f} s", flush=True)
    header("check", "holds", "fails")
    for name in sorted({name for name, _ in tally}):
        line(name, f"{tally[name, True]:,}", tally[name, False])
    print(f"\n{states:,} states in {spent.seconds:.0f} s; by trains: {sorted(sizes.items())}")
    target("checks that fail", sum(n for (_, holds), n in tally.items() if not holds), at_most=0)
