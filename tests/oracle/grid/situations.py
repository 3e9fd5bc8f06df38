"""Small situations that show the traps of the grid model, each with its right verdict."""

from tests.art import draw

RING = draw(
    """
    ──┮┭──
    ──┶┵──
    """,
    extra=[
        ((0, 2), "N", (1, 2)),
        ((0, 3), "E", (0, 2)),
        ((1, 3), "S", (0, 3)),
        ((1, 2), "W", (1, 3)),
    ],
)
"""Four trains fill a crossover, and the ways out of it lead nowhere."""

FULL_LOOP = draw(
    """
    ┌┐
    └┘
    """,
    extra=[
        ((0, 0), "N", (1, 0)),
        ((0, 1), "E", (0, 0)),
        ((1, 1), "S", (0, 1)),
        ((1, 0), "W", (1, 1)),
    ],
)

OVERFILLED = draw(
    """
         ┌C┐
    ╶b───┵A┶──B─ac╴
    """,
    "EWE",
)

PASSING = draw(
    """
         ┌──┐
    ╶bA──┵──┶──Ba╴
    """,
    "EW",
)


def crossing(glyph):
    """Train 0 stands on a crossing, nose to nose with train 1, whose target is the crossing.

    Train 1 cannot get there, but train 2 can cross if the crossing is level-free.
    """
    return draw(
        f"""
         │
        ─{glyph}──
         │
        """,
        extra=[((1, 1), "E", (1, 3)), ((1, 2), "W", (1, 1)), ((0, 1), "S", (2, 1))],
    )


SITUATIONS = {
    "nothing on the map": (draw("╶──╴"), None),
    "already on its target": (draw("╶─Aa╴", "E", extra=[((0, 1), "E", (0, 1))]), None),
    "head on, far apart": (draw("╶bA──────Ba╴", "EW"), (0, 1)),
    "head on, but one leaves first": (draw("╶bA──a───B─╴", "EW"), None),
    "one behind the other": (draw("╶AB──ba╴", "EE"), None),
    "turning at a dead end": (draw("╶a─A──╴", "E"), None),
    "turning into the train behind": (draw("╶abAB──╴", "EE"), (0, 1)),
    "track that ends": (draw("╶a─A───", "E"), (0,)),
    "target on other track": (draw("╶A╴ ╶a╴", "E"), (0,)),
    "passing place": (PASSING, None),
    "overfilled passing place": (OVERFILLED, (0, 1, 2)),
    "a full loop rotates": (FULL_LOOP, None),
    "a crossover rotates": (RING, None),
    "on a level-free crossing": (crossing("╪"), (0, 1)),
    "symmetric switch": (
        draw(
            """
            ╶a┰B╴
              A
              b
            """,
            "NW",
        ),
        None,
    ),
}
"""By name: the state, and its only minimal core or None if it is live."""
