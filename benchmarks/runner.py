"""What the benchmarks share: their list, their tables, and figures held against targets.

A benchmark is a module of this folder. Its parts are the functions marked with `@part`.
"""

import inspect
import json
import os
import resource
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "47db2a8"

Part = TypeVar("Part", bound=Callable[..., None])

parts: dict[str, dict[str, Callable[..., None]]] = {}
"""Each imported benchmark's parts, by name."""
missed: list[str] = []


class SkipError(Exception):
    """A part lacks something that it needs, such as outside data."""


def part(function: Part) -> Part:
    """Mark a part. Its docstring's first line describes it, and `NAME=VALUE` sets a parameter."""
    benchmark = Path(inspect.getfile(function)).stem
    parts.setdefault(benchmark, {})[function.__name__] = function
    return function


def target(
    what: str, value: float, *, at_most: float | None = None, at_least: float | None = None
) -> None:
    """Print a figure beside its target. A miss makes the run exit with 1."""
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    limits = (("at least", at_least), ("at most", at_most))
    wanted = " and ".join(f"{words} {limit:g}" for words, limit in limits if limit is not None)
    print(f"{'met   ' if met else 'MISSED'}  {what}: {value:.4g} (target: {wanted})", flush=True)
    if not met:
        missed.append(what)


def header(*titles: str) -> None:
    """Begin a Markdown table."""
    print()
    line(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


@dataclass
class Timing:
    seconds: float = 0.0


@contextmanager
def cpu_time() -> Iterator[Timing]:
    """The CPU time of this process within the block, which other load hardly changes."""
    timing, started = Timing(), time.process_time()
    yield timing
    timing.seconds = time.process_time() - started


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def outside_data() -> Path:
    if not os.environ.get("LINECLEAR_DATA"):
        raise SkipError("LINECLEAR_DATA is not set")
    return Path(os.environ["LINECLEAR_DATA"]).resolve()


def in_release(code: str, *arguments: object) -> Any:
    """Run Python `code` on the package of RELEASE. Return its last line of output, as JSON."""
    folder = ROOT / "results" / f"release-{RELEASE}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SkipError(f"this is no clone that holds commit {RELEASE}")
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    command = [sys.executable, "-c", code, *map(str, arguments)]
    output = subprocess.check_output(command, cwd=folder, text=True)
    return json.loads(output.splitlines()[-1])
