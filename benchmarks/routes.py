"""The route-based detector beside the two tables of its paper, and on longer lines.

The paper is Luteberget, "Improving Online Railway Deadlock Detection using a Partial Order
Reduction" (FMAS 2021). A cell gives steps, and CPU seconds for `check_instance`: encoding, solving,
and the plan's validation or the core. A dash means that the algorithm itself did not end within
the budget, or the paper's 60 s. `algorithms=1,2,3` adds the two slower algorithms.
"""

import math

from benchmarks.runner import cpu_time, header, line, outside_data, part, target
from lineclear.oracle.routes import check_instance, load_instance, two_train_line
from lineclear.solving.budget import DEFAULT_BUDGET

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


def timed(instance, algorithm=3, budget=DEFAULT_BUDGET):
    with cpu_time() as checking:
        verdict = check_instance(instance, algorithm, int(budget))
    return verdict, checking.seconds


def pair(figures):
    return "-" if figures is OUT else f"{figures[0]}, {figures[1]:.2f} s"


def compare(first_column, cases, algorithms, budget):
    """Print one of the paper's tables."""
    columns = [name for each in algorithms for name in (f"Algorithm {each}", "paper")]
    header(first_column, "verdict", *columns)
    wrong, slowest = 0, 0.0
    for name, instance, expected, published in cases:
        cells, verdicts = [], set()
        for algorithm in algorithms:
            verdict, seconds = timed(instance, algorithm, budget)
            ours = (verdict.steps, seconds) if verdict.decided_by == "sat" else OUT
            cells += [pair(ours), pair(published[algorithm - 1])]
            verdicts.add(verdict.status.value)
            slowest = max(slowest, seconds * (algorithm == 3))
        verdicts = verdicts - {"unknown"} or verdicts
        wrong += verdicts != {expected}
        line(name, ", ".join(sorted(verdicts)), *cells)
    print()
    target(f"of {len(cases)} verdicts, those that are not the paper's", wrong, at_most=0)
    paper = max(published[2][1] for *_, published in cases)
    target("Algorithm 3's slowest, over the paper's slowest", slowest / paper, at_most=1)


@part
def table_1(algorithms=(3,), budget=DEFAULT_BUDGET):
    """The paper's Table 1: two trains on ever longer lines."""
    cases = [(count, two_train_line(count), "dead", row) for count, row in TABLE_1.items()]
    compare("stations", cases, algorithms, budget)


@part
def table_2(algorithms=(3,), budget=DEFAULT_BUDGET):
    """The paper's Table 2: the instances of 2021."""
    folder = outside_data() / "routes/sasso2021/json"
    cases = [
        (number, load_instance(folder / f"instance{number}.json"), verdict, row)
        for number, (verdict, *row) in TABLE_2.items()
    ]
    compare("instance", cases, algorithms, budget)


@part
def set_of_2023():
    """The instances of 2023, against the author's log."""
    paths, wrong = sorted(outside_data().glob("routes/sasso2023/json/*.json")), 0
    header("instance", "trains", "routes", "verdict", "published", "Algorithm 3")
    for path in paths:
        name, instance = path.stem.removeprefix("instance_"), load_instance(path)
        verdict, seconds = timed(instance)
        published = "dead" if name.endswith(DEAD_2023) else "live"
        overlap = any("overlap" in warning for warning in verdict.warnings)
        wrong += verdict.status != published and not overlap
        ours = verdict.status.value + " (overlap)" * overlap
        sizes = len(instance.trains), len(instance.routes)
        line(name, *sizes, ours, published, pair((verdict.steps, seconds)))
    print()
    target("verdicts that differ, with no overlap to explain it", wrong, at_most=0)


@part
def long_lines():
    """How the time grows with the length of the two-train line."""
    header("stations", "routes", "verdict", "Algorithm 3", "ms a station")
    times = []
    for stations in LONG_LINES:
        instance = two_train_line(stations)
        verdict, seconds = timed(instance)
        times.append(seconds)
        figures = pair((verdict.steps, seconds)), f"{1000 * seconds / stations:.2f}"
        line(stations, len(instance.routes), verdict.status.value, *figures)
    print()
    power = math.log(times[-1] / times[0]) / math.log(LONG_LINES[-1] / LONG_LINES[0])
    target("the power of the stations by which the time grows", power, at_most=1.3)
