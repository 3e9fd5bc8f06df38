"""Draw a test's situation as a picture. The characters are those of lineclear.railway.glyphs."""

from textwrap import dedent

from lineclear.railway.glyphs import CODES, LEVEL_FREE
from lineclear.railway.state import State, Train
from lineclear.railway.track import HEADINGS, Track


def draw(picture, headings="", extra=()):
    """The state in `picture`.

    Capitals A, B, ... are trains 0, 1, ..., facing `headings[0]`, `headings[1]`, ...; the small
    letters are their targets. Letters stand on straight track. Trains that a letter cannot show
    go in `extra` as (cell, heading, target) and get the next ids.

        draw("╶bA──Ba╴", "EW")
    """
    lines = dedent(picture).strip("\n").rstrip().split("\n")
    width = max(map(len, lines))
    lines = [line.ljust(width) for line in lines]
    cells = {(r, c): glyph for r, line in enumerate(lines) for c, glyph in enumerate(line)}
    grid = [[_code(line, column) for column in range(width)] for line in lines]
    track = Track(grid, [cell for cell, glyph in cells.items() if glyph == LEVEL_FREE])
    letters = {glyph: cell for cell, glyph in cells.items() if glyph.isalpha()}
    lettered = [
        (letters[chr(ord("A") + n)], heading, letters[chr(ord("a") + n)])
        for n, heading in enumerate(headings)
    ]
    trains = enumerate([*lettered, *extra])
    return State(track, [Train(n, cell, HEADINGS.index(h), to) for n, (cell, h, to) in trains])


def _code(line, column):
    glyph = line[column]
    if not glyph.isalpha():
        return CODES["┼" if glyph == LEVEL_FREE else glyph]
    before = next((g for g in reversed(line[:column]) if not g.isalpha()), " ")
    opens_east = before == LEVEL_FREE or CODES[before] & 0x4444
    return CODES["─" if opens_east else "│"]
