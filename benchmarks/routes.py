"""The route-based detector beside the two tables of its paper, and on longer lines.

    LINECLEAR_DATA=FOLDER python benchmarks/routes.py [--budget N] [--algorithms 1 2 3]

The paper is Luteberget, "Improving Online Railway Deadlock Detection using a Partial Order
Reduction" (FMAS 2021). FOLDER/routes holds its instances; without it, only the generated family
runs. A time is CPU seconds for `check_instance`: encoding, solving, and the plan's validation or
the core. A dash means that the algorithm itself did not end within the budget, or the paper's 60 s.
"""

import argparse
import math
import os
import sys
import time
from pathlib import Path

from lineclear.oracle.routes import check_instance, load_instance, two_train_line
from lineclear.solving.budget import DEFAULT_BUDGET

TARGET_SECONDS = 0.2
LONG_LINES = (125, 250, 500, 1000, 2000)
OUT = None

# Steps and seconds of Algorithms 1, 2 and 3, by the number of stations.
TABLE_1 = {
    2: ((10, 0.00), (7, 0.00), (3, 0.00)),
    4: ((22, 0.15), (13, 0.19), (3, 0.00)),
    6: ((34, 2.80), (19, 1.70), (3, 0.00)),
    8: ((46, 18.90), (25, 6.70), (3, 0.00)),
    10: (OUT, (31, 35.90), (3, 0.00)),
    20: (OUT, OUT, (3, 0.01)),
    50: (OUT, OUT, (3, 0.04)),
    100: (OUT, OUT, (3, 0.28)),
}
# The verdict, and the same three pairs, by instance.
TABLE_2 = {
    1: ("live", (5, 0.00), (5, 0.00), (5, 0.00)),
    2: ("dead", (10, 0.00), (7, 0.00), (5, 0.00)),
    3: ("live", (5, 0.00), (5, 0.00), (5, 0.00)),
    4: ("live", (4, 0.00), (4, 0.00), (4, 0.00)),
    5: ("live", (5, 0.00), (5, 0.00), (5, 0.00)),
    6: ("dead", (19, 0.03), (9, 0.04), (5, 0.00)),
    7: ("dead", (34, 0.17), (7, 0.00), (5, 0.00)),
    8: ("live", (5, 0.00), (5, 0.00), (5, 0.00)),
    9: ("dead", (37, 0.26), (14, 0.25), (7, 0.01)),
    10: ("dead", (42, 0.02), (2, 0.00), (2, 0.00)),
    11: ("dead", (26, 3.30), (15, 3.30), (3, 0.00)),
    12: ("dead", (40, 1.70), (20, 9.60), (8, 0.19)),
    13: ("dead", (40, 1.30), (20, 11.00), (8, 0.12)),
    14: ("live", (6, 0.00), (6, 0.01), (6, 0.02)),
    15: ("dead", (42, 0.22), (15, 1.30), (6, 0.01)),
    16: ("live", (5, 0.00), (5, 0.00), (5, 0.01)),
    17: ("live", (6, 0.00), (6, 0.01), (6, 0.02)),
    18: ("dead", (49, 2.10), (15, 13.10), (6, 0.05)),
    19: ("dead", (50, 0.83), (16, 36.00), (6, 0.03)),
    20: ("dead", (56, 1.20), OUT, (6, 0.03)),
}
# The author's log. It has 364bis dead, since two of its trains overlap at the start.
DEAD_2023 = ("033bis", "642bis", "364bis")


def timed(instance, algorithm, budget):
    start = time.process_time()
    verdict = check_instance(instance, algorithm, budget)
    return verdict, time.process_time() - start


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title, *cells):
    print(f"\n## {title}\n")
    row(*cells)
    print("|---" * len(cells) + "|")


def pair(figures):
    return "-" if figures is OUT else f"{figures[0]}, {figures[1]:.2f} s"


def compare(title, first_column, cases, options):
    """Print one of the paper's tables. Return the wrong verdicts, and Algorithm 3's times."""
    columns = [name for each in options.algorithms for name in (f"Algorithm {each}", "paper")]
    heading(title, first_column, "verdict", *columns)
    wrong, times = [], []
    for name, instance, expected, published in cases:
        cells, verdicts = [], set()
        for algorithm in options.algorithms:
            verdict, seconds = timed(instance, algorithm, options.budget)
            ours = (verdict.steps, seconds) if verdict.decided_by == "sat" else OUT
            cells += [pair(ours), pair(published[algorithm - 1])]
            verdicts.add(verdict.status.value)
            times += [seconds] * (algorithm == 3)
        verdicts = verdicts - {"unknown"} or verdicts
        wrong += [name] * (verdicts != {expected})
        row(name, ", ".join(sorted(verdicts)), *cells)
    print(f"\n{len(cases) - len(wrong)} of {len(cases)} verdicts are the paper's.")
    return wrong, times


def table_1(folder, options):
    def instance(stations):
        if folder is None:
            return two_train_line(stations)
        return load_instance(next(folder.glob(f"two-trains/*_n{stations:06}.json")))

    cases = [(count, instance(count), "dead", figures) for count, figures in TABLE_1.items()]
    return compare("Table 1", "stations", cases, options)[0]


def table_2(folder, options):
    cases = [
        (number, load_instance(folder / f"sasso2021/json/instance{number}.json"), verdict, figures)
        for number, (verdict, *figures) in TABLE_2.items()
    ]
    wrong, times = compare("Table 2", "instance", cases, options)
    if times:
        paper = max(figures[3][1] for figures in TABLE_2.values())
        print(
            f"Algorithm 3 takes at most {max(times):.3f} s: {max(times) / paper:.2f} times the "
            f"paper's slowest, and {max(times) / TARGET_SECONDS:.2f} times the target "
            f"of {TARGET_SECONDS} s."
        )
    return wrong


def set_of_2023(folder, options):
    heading("The 2023 set", "instance", "trains", "routes", "verdict", "published", "Algorithm 3")
    wrong = []
    for path in sorted(folder.glob("sasso2023/json/*.json")):
        name, instance = path.stem.removeprefix("instance_"), load_instance(path)
        verdict, seconds = timed(instance, 3, options.budget)
        published = "dead" if name.endswith(DEAD_2023) else "live"
        overlap = any("overlap" in warning for warning in verdict.warnings)
        wrong += [name] * (verdict.status != published and not overlap)
        ours = verdict.status.value + " (overlap)" * overlap
        sizes = len(instance.trains), len(instance.routes)
        row(name, *sizes, ours, published, pair((verdict.steps, seconds)))
    return wrong


def scaling(options):
    heading("Longer lines", "stations", "routes", "verdict", "Algorithm 3", "ms a station")
    times, wrong = [], []
    for stations in LONG_LINES:
        instance = two_train_line(stations)
        runs = [timed(instance, 3, options.budget) for _ in range(3)]
        verdict, seconds = min(runs, key=lambda run: run[1])
        times.append(seconds)
        wrong += [stations] * (verdict.status != "dead")
        figures = pair((verdict.steps, seconds)), f"{1000 * seconds / stations:.2f}"
        row(stations, len(instance.routes), verdict.status.value, *figures)
    power = math.log(times[-1] / times[0]) / math.log(LONG_LINES[-1] / LONG_LINES[0])
    print(f"\nThe best of three runs grows as stations to the power {power:.2f}.")
    return wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--budget", type=lambda text: int(float(text)), default=DEFAULT_BUDGET)
    parser.add_argument("--algorithms", type=int, nargs="+", choices=(1, 2, 3), default=(1, 2, 3))
    options = parser.parse_args()
    data = os.environ.get("LINECLEAR_DATA")
    folder = Path(data) / "routes" if data else None
    wrong = table_1(folder, options)
    if folder is None:
        print("\nLINECLEAR_DATA is not set, so Table 2 and the 2023 set are left out.")
    else:
        wrong += table_2(folder, options) + set_of_2023(folder, options)
    wrong += scaling(options)
    return f"Not the published verdict: {wrong}" if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
