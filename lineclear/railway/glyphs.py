"""One character for each kind of track cell.

A switch is drawn with a heavy stroke on its toe, the side from which a train has a choice. A
single slip is a crossing with its curve heavy, and a double slip shows the slant of its curves.
"""

from lineclear.railway.track import HEADINGS

# The pairs of sides that each cell joins. A side joined to itself is a dead end.
_JOINS = {
    " ": "",
    "─": "WE",
    "│": "NS",
    "┌": "SE",
    "┐": "SW",
    "└": "NE",
    "┘": "NW",
    "╶": "EE",
    "╴": "WW",
    "╷": "SS",
    "╵": "NN",
    "┼": "WE NS",
    "┭": "WE WS",
    "┮": "WE ES",
    "┵": "WE WN",
    "┶": "WE EN",
    "┞": "NS NE",
    "┟": "NS SE",
    "┦": "NS NW",
    "┧": "NS SW",
    "┰": "SW SE",
    "┸": "NW NE",
    "┝": "EN ES",
    "┥": "WN WS",
    "╃": "WE NS NW",
    "╄": "WE NS NE",
    "╅": "WE NS SW",
    "╆": "WE NS SE",
    "╱": "WE NS NW SE",
    "╲": "WE NS NE SW",
}
LEVEL_FREE = "╪"


def _code(joins: str) -> int:
    code = 0
    for pair in joins.split():
        for entered_by, left_by in ((pair[0], pair[1]), (pair[1], pair[0])):
            heading = (HEADINGS.index(entered_by) + 2) % 4
            code |= 1 << (15 - 4 * heading - HEADINGS.index(left_by))
    return code


CODES = {glyph: _code(joins) for glyph, joins in _JOINS.items()}
"""Flatland's transition code for each character."""
GLYPHS = {code: glyph for glyph, code in CODES.items()}
