"""Draw the part of a state that matters, as text."""

from collections.abc import Mapping

from lineclear.railway.glyphs import GLYPHS, LEVEL_FREE
from lineclear.railway.state import State
from lineclear.railway.track import Cell

_ARROWS = "↑→↓←"
_EXITS_EAST = 0x4444
_MARGIN = 3
_MOST_ROWS, _MOST_COLUMNS = 21, 35


def drawing(state: State, letters: Mapping[int, str]) -> list[str]:
    """The track around the trains in `letters`, two characters to a cell, with rulers.

    Those trains show their letter and heading, and their targets the small letter. Any other train
    shows a dot. If they stand too far apart, the drawing stays with the first.
    """
    by_id = {train.id: train for train in state.trains}
    shown = [by_id[number] for number in letters]
    rows = _span([train.cell[0] for train in shown], state.track.height, _MOST_ROWS)
    columns = _span([train.cell[1] for train in shown], state.track.width, _MOST_COLUMNS)
    targets = {(train.target[0], train.target[1]): letters[train.id] for train in shown}
    marks = {cell: letter.lower() + _track_at(state, cell)[1] for cell, letter in targets.items()}
    for train in (*state.trains, *shown):
        marks[train.cell] = letters.get(train.id, "•") + _ARROWS[train.heading]

    ruler = "".join(f"{column:<10}" for column in columns[::5])
    lines = [
        f"{row:>3} " + "".join(marks.get((row, c)) or _track_at(state, (row, c)) for c in columns)
        for row in rows
    ]
    filled = [line.rstrip() for line in lines]
    while len(filled[0]) <= 3:
        del filled[0]
    while len(filled[-1]) <= 3:
        del filled[-1]
    return [f"    {ruler}".rstrip(), *filled]


def _span(wanted: list[int], size: int, most: int) -> range:
    if size <= most // 2:
        return range(size)
    first, last = min(wanted) - _MARGIN, max(wanted) + _MARGIN
    if last - first >= most:
        first = min(max(first, wanted[0] - most // 2), last - most + 1)
        last = first + most - 1
    return range(max(0, first), min(size, last + 1))


def _track_at(state: State, cell: Cell) -> str:
    code = state.track.grid.item(cell)
    glyph = LEVEL_FREE if cell in state.track.level_free else GLYPHS.get(code, "?")
    return glyph + ("─" if code & _EXITS_EAST else " ")
