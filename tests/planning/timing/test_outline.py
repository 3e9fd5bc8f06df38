from fractions import Fraction

from lineclear.planning.timing.report.outline import Outline
from tests.planning.timing.files import pieces_of

WINDOW = ((Fraction(-1), Fraction(9)), (Fraction(-1), Fraction(9)))


def outline(*pieces):
    return Outline(pieces_of([piece.split(", ") for piece in pieces], "xy"), "x", "y")


def length(edges, included):
    return sum(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b, kind in edges if kind == included)


def test_only_the_rim_of_overlapping_pieces_is_drawn():
    shape = outline("x >= 0, y >= 0, x <= 4, y <= 2", "x >= 0, y >= 0, x <= 2, y < 4")
    edges = shape.edges(WINDOW)
    assert (length(edges, True), length(edges, False)) == (14, 2)
    assert dict(shape.marks(WINDOW)) == {(0, 4): False, (2, 4): False}


def test_a_crack_a_line_and_a_single_point_all_show():
    cracked = outline("x >= 0, y >= 0, y <= 1, x < 2", "x > 2, y >= 0, y <= 1")
    assert length(cracked.edges(WINDOW), False) == 1
    thin = outline("x == 1, y >= 0, y < 3", "x == 5, y == 5")
    assert length(thin.edges(WINDOW), True) == 3
    assert dict(thin.marks(WINDOW)) == {(1, 0): True, (1, 3): False, (5, 5): True}


def test_a_piece_that_a_slice_only_touches_is_not_drawn():
    assert not outline("x > 1, x <= 1, y >= 0").polygons(WINDOW)
