import random

import pytest

from lineclear.planning.timing.region import Region
from lineclear.planning.timing.simplification import simplified
from lineclear.solving.budget import Budget
from lineclear.solving.linear import tightest
from tests.planning.timing.files import means_the_same, pieces_of


def tidied(written, budget=None):
    pieces = map(tightest, pieces_of(written, "xy"))
    return Region(("x", "y"), simplified(pieces, Budget(budget)))


@pytest.mark.parametrize(
    ("pieces", "simplest"),
    [
        ("x >= 0, x <= 3 | x > 3, x <= 5", "0 <= x <= 5"),
        ("x >= 0, x < 3 | x == 3", "0 <= x <= 3"),
        ("x > 3 | x >= 0, x < 3", "0 <= x < 3\nor x > 3"),
        ("x >= 0, y >= 0, x + y >= -1", "x >= 0 and y >= 0"),
        ("x >= 0, y >= 0, x + y <= 0", "x == 0 and y == 0"),
        ("x >= 1, y >= x | x >= 1, y >= 1, y < x", "x >= 1 and y >= 1"),
        ("2*y >= x + 1, x >= 0", "y >= 1/2*x + 1/2 and x >= 0"),
        ("x >= 0 | x < 0", "always"),
        # No two of these three have a convex union, but all three do.
        (
            "x >= 0, x <= y, 2*x + y <= 9, x + y <= 9 | y >= 0, y <= x, x + 2*y <= 9, x + y <= 9"
            " | x + y <= 9, 2*x + y >= 9, x + 2*y >= 9",
            "y <= 9 - x and x >= 0 and y >= 0",
        ),
    ],
)
def test_the_simplest_form(pieces, simplest):
    assert str(tidied([piece.split(", ") for piece in pieces.split(" | ")])) == simplest


@pytest.mark.parametrize("budget", [None, 0, 6000])
def test_random_unions_keep_their_meaning(budget):
    rng = random.Random(1)

    def row():
        sign = rng.choice(["<", "<=", "<=", ">=", ">=", ">", "=="])
        return f"{rng.choice(['x', 'y', 'x + y', 'x - y'])} {sign} {rng.randint(0, 3)}"

    for _ in range(12):
        written = [[row(), row(), "x >= 0"] for _ in range(5)]
        written = [piece for piece in written if not means_the_same([piece], [], "xy")]
        assert means_the_same(tidied(written, budget).to_list(), written, "xy")
