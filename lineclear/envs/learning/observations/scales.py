"""How counts, times and distances become entries from -1 to 1."""

from lineclear.envs.learning.episode_arrays import Floats
from lineclear.railway.compiled import lean_kernel

FAR = 1 << 20
"""The distance to something that is not there."""


@lean_kernel
def scaled(value: float, half: float) -> float:
    """Squash into -1 to 1, so that `half` gives 0.5."""
    return value / (abs(value) + half)


@lean_kernel
def near(cells: int) -> float:
    return 0.0 if cells >= FAR else 6 / (6 + cells)


@lean_kernel
def write(row: Floats, at: int, values: tuple[float, ...]) -> int:
    """Put `values` in the row from `at` on, and give the place after them."""
    for index, value in enumerate(values):
        row[at + index] = value
    return at + len(values)
