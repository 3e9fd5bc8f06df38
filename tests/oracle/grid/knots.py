"""A family of knots, in which all trains can circle and overtake for ever.

  ┌┐       The trains run clockwise, and each has a target of its own on the line to the east.
 ┌┵┶┐      To get there, one must turn in the spur to the west, and then run back along the
 │  │      bottom row, against all the others. They must all fit elsewhere for that, and there
╶┶──┵────  is one too many. So the state is dead, and live without any one of its trains.
"""

from tests.art import draw


def knot(trains, free=None):
    """At least 8 `trains`. The loop and its siding have `free` cells to spare, by default 2 or 3.

    `trains - free` must be even, and at least 6.
    """
    free = 2 + trains % 2 if free is None else free
    width, sides = free + 2, (trains - free - 6) // 2
    rows = [
        "  ┌┐",
        " ┌┵┶" + "─" * (width - 4) + "┐",
        *[" │" + " " * (width - 2) + "│"] * sides,
        "╶┶" + "─" * (width - 2) + "┵" + "─" * trains,
    ]
    bottom = sides + 2
    positions = [
        ((0, 2), "N"),
        ((0, 3), "E"),
        ((1, 1), "N"),
        *(((1, column), "E") for column in range(2, width + 1)),
        *(((row, width), "S") for row in range(2, bottom + 1)),
        *(((row, 1), "N") for row in range(2, bottom)),
        ((bottom, width - 1), "W"),
    ]
    extra = [(*position, (bottom, width + 1 + train)) for train, position in enumerate(positions)]
    assert len(extra) == trains
    return draw("\n".join(rows), extra=extra)
