"""`lineclear check` on damaged state and route files, and on sound ones of extreme shapes."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.runner import cpu_time, header, line, part, target
from lineclear.inputs.errors import one_line
from tests.oracle.fuzzing import damaged_files, outcome

FIRST_SEED = 1000  # clear of the seeds in the test suite


def warm_up(folder: Path) -> None:
    for path in damaged_files(folder, range(200)):
        outcome(path)


@part
def damaged(files: int = 2500) -> None:
    """Each gives a verdict or a message of one line, quickly."""
    outcomes, slowest = Counter(), 0.0
    seeds = range(FIRST_SEED, FIRST_SEED + files)
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder))
        for seed, path in zip(seeds, damaged_files(Path(folder), seeds), strict=True):
            with cpu_time() as checking:
                try:
                    outcomes[outcome(path)] += 1
                except Exception as error:
                    outcomes["crashed"] += 1
                    print(f"seed {seed}, {path.name}: {one_line(error)!r}", flush=True)
            slowest = max(slowest, checking.seconds)
    print(dict(outcomes))
    target("files that end in anything else", outcomes["crashed"], at_most=0)
    target("seconds for the slowest", slowest, at_most=1)


def extreme_shapes(size: int) -> Iterator[tuple[str, dict]]:
    def instance(routes: list[dict], trains: list[dict], **more: object) -> dict:
        header = {"format": "lineclear-routes", "version": 1}
        return {**header, "partial_routes": routes, "conflicts": [], "trains": trains, **more}

    def train(name: int, initial: list[str], **more: object) -> dict:
        return {"name": f"t{name}", "length": 1, "initial": initial, "final": [last], **more}

    names, last = [f"r{n}" for n in range(size)], f"r{size - 1}"
    chain = [{"name": f"r{n}", "length": 1, "entry": n, "exit": n + 1} for n in range(size)]
    apart = [{"name": name, "length": 1, "entry": None, "exit": None} for name in names]
    queue = [train(n, ["r0"], behind=f"t{n - 1}" if n else None) for n in range(size)]
    yield "one long line", instance(chain, [train(0, ["r0"])])
    yield "a train as long", instance(chain, [train(0, names[-2::-1], length=size)])
    yield "a train on each route", instance(apart, [train(n, [f"r{n}"]) for n in range(size)])
    yield "the same on one line", instance(chain, [train(n, [f"r{n}"]) for n in range(size)])
    yield "one long queue", instance([chain[0], apart[-1]], queue)
    yield "one elementary route", instance(chain, [], elementary_routes={"all": names})
    yield "an unknown route", instance(chain, [train(0, ["nowhere"])])
    width = 1000
    places = [divmod(n, width - 1) for n in range(size)]
    trains = [
        {"id": n, "cell": [row, column], "heading": "E", "target": [row, column + 1]}
        for n, (row, column) in enumerate(places)
    ]
    yield "a full grid", {"grid": [[1025] * width] * 20, "trains": trains}


@part
def extreme(size: int = 300) -> None:
    """Files of `size` routes or trains, with a budget of 20,000."""
    header("file", "outcome", "seconds")
    times = []
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder))
        for name, data in extreme_shapes(size):
            path = Path(folder, "extreme.json")
            path.write_text(json.dumps(data))
            with cpu_time() as checking:
                result = outcome(path)
            line(name, result, f"{checking.seconds:.2f}")
            times.append(checking.seconds)
    print()
    target("seconds for the slowest", max(times), at_most=5)
