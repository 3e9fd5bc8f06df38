"""Our readers of Flatland's files, on damaged ones."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.runner import header, line, part, target
from tests.envs.files.fuzzing import read_damaged, sound_files


@part
def fuzz(count: int = 10_000, first_seed: int = 100_000) -> None:
    """Damage a trajectory's tables and saved env at random. Only InputError may come of it."""
    with TemporaryDirectory() as name:
        folder = Path(name, "run")
        files = sound_files(folder)
        read_damaged(folder, files, range(20))  # imports and compiles
        outcomes, slowest = read_damaged(folder, files, range(first_seed, first_seed + count))
    header("folders", "read", "refused")
    line(count, outcomes["read"], outcomes["refused"])
    target("CPU seconds for the slowest", slowest, at_most=1)
