"""Compare the oracle, and SAT alone, with a plain exhaustive search on random tiny states.

python -m benchmarks.agreement --states 20000
"""

import random
from collections import Counter

import click

from lineclear import Oracle
from tests.oracle.grid.exhaustive import is_live, random_state

FIRST_SEED = 1_000_000  # clear of the seeds in the test suite


@click.command()
@click.option("--states", default=20_000, show_default=True)
def main(states: int) -> None:
    tally: Counter[str] = Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + states):
        state = random_state(random.Random(seed))
        truth = "live" if is_live(state) else "dead"
        verdict = Oracle(None).check(state)
        right = {
            "oracle": verdict.status == truth,
            "SAT alone": Oracle(None, sat_only=True).status(state) == truth,
        }
        if verdict.core:
            core = state.only(verdict.core)
            smaller = (core.without({train}) for train in verdict.core)
            right["minimal core"] = not is_live(core) and all(map(is_live, smaller))
            tally[f"cores of {len(verdict.core)}"] += 1
        tally[truth] += 1
        for name, is_right in right.items():
            tally[f"{name}: {'right' if is_right else 'WRONG'}"] += 1
            if not is_right:
                print(f"seed {seed}: {name} is wrong", flush=True)
    for name, number in sorted(tally.items()):
        print(f"{number:>7,}  {name}")
    raise SystemExit(any("WRONG" in name for name in tally))


if __name__ == "__main__":
    main()
