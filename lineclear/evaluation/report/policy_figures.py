"""Figures with one row for each policy."""

import math
from collections.abc import Sequence
from statistics import fmean

from rich.cells import cell_len

from lineclear.evaluation.episode.row import OUTCOMES
from lineclear.evaluation.report import tables
from lineclear.evaluation.report.drawing import LETTER, RIGHT, STYLES, WIDTH, Axis, Drawing
from lineclear.evaluation.report.formats import shortened
from lineclear.evaluation.report.standings import MEASURES, Measure, Record, Standings

NAME_LETTERS = 32

_FIFTHS = (0, 0.2, 0.4, 0.6, 0.8, 1)
_ROW = 26
_FINDING_MARKS = {"ahead": ("blue", "white", "▴"), "behind": ("orange", "black", "▾")}
_OUTCOME_COLOURS = {  # of the bar, and of the text on it
    "complete": ("blue", "white"),
    "late": ("sky", "black"),
    "stalled": ("orange", "black"),
    "dead": ("red", "white"),
    "unknown": ("grid", "ink"),
    "failed": ("ink", "paper"),
}


def measure_axis(measure: Measure, start: float, end: float) -> Axis:
    if measure == "arrived":
        return per_cent_axis("Trains arrived (%)", start, end)
    return Axis("Score", 0, 1, start, end, _FIFTHS)


def per_cent_axis(title: str, start: float, end: float) -> Axis:
    """An axis for shares from 0 to 1, labelled from 0 to 100."""
    return Axis(title, 0, 1, start, end, _FIFTHS, unit=0.01)


def names_of(records: Sequence[Record]) -> list[str]:
    """The policies' names, numbered if shortening would make two of them alike."""
    names = [record.policy for record in records]
    if len({shortened(name, NAME_LETTERS) for name in names}) == len(names):
        return names
    return [f"{number}. {name}" for number, name in enumerate(names, 1)]


def room_for(names: Sequence[str]) -> float:
    return LETTER * max(cell_len(shortened(name, NAME_LETTERS)) for name in names)


def means(standings: Standings) -> str:
    """Each policy's trains arrived and score, with their intervals."""
    records, top = standings.records, 26
    drawing, left, bottom = _rows("Means with 95% intervals", records, top)
    width = (RIGHT - left - 40) / 2
    for panel, measure in enumerate(MEASURES):
        start = left + panel * (width + 40)
        axis = measure_axis(measure, start, start + width)
        drawing.x_axis(axis, top, bottom)
        if measure == "score" and standings.floor:
            x = axis(standings.floor.score.value)
            drawing.line([(x, top - 4), (x, bottom)], "muted", dashes="4 3")
            drawing.text(x, top - 14, "doing nothing", colour="muted")
        for index, record in enumerate(records):
            mean, y = record.mean(measure), _middle(top, index)
            if isinstance(mean.interval, tuple):
                drawing.line([(axis(end), y) for end in mean.interval], "blue", 2)
            hint = f"{record.policy}: {tables.mean_cell(mean, measure)}"
            drawing.marker(axis(mean.value), y, STYLES[0], hint)
    return drawing.svg()


def outcomes(standings: Standings) -> str:
    """Stacked bars. Each part with room for it is named, so that none depends on its colour."""
    top = 36
    drawing, left, bottom = _rows("How the episodes ended", standings.played, top)
    axis = per_cent_axis("Episodes (%)", left, RIGHT)
    drawing.x_axis(axis, top, bottom)
    for index, (outcome, (fill, ink)) in enumerate(_OUTCOME_COLOURS.items()):
        drawing.box(left + 102 * index, 8, 18, 18, fill)
        drawing.text(left + 102 * index + 9, 17, outcome[0].upper(), colour=ink)
        drawing.text(left + 102 * index + 24, 17, outcome, "start")
    for index, record in enumerate(standings.played):
        x, y = left, _middle(top, index)
        for outcome in filter(record.count, OUTCOMES):
            count, (fill, ink) = record.count(outcome), _OUTCOME_COLOURS[outcome]
            width = (RIGHT - left) * count / len(record.rows)
            hint = f"{record.policy}: {count} of {len(record.rows)} {outcome}"
            drawing.box(x, y - 10, max(width - 1, 1), 20, fill, hint)
            labels = (f"{count} {outcome}", f"{count} {outcome[0].upper()}", outcome[0].upper())
            if label := _first_to_fit(labels, width - 4):
                drawing.text(x + width / 2, y, label, colour=ink)
            x += width
    return drawing.svg()


def head_to_head(standings: Standings) -> str:
    """A grid of the episodes that the row's policy won against the column's."""
    records, top = standings.records, 30
    if len(records) < 2 or not standings.is_ranked:
        return ""
    digits = len(str(len(records[0].rows)))
    names = [f"{number}. {record.policy}" for number, record in enumerate(records, 1)]
    left, bottom = _left_edge(names), top + _ROW * len(records)
    width = min(170.0, max((RIGHT - left) / len(records), digits * LETTER + 16))
    room = int(width / LETTER) - 1
    in_full = 3 * digits + 8 <= room
    drawing = Drawing("Head-to-head wins", bottom + 46, max(WIDTH, left + width * len(records)))
    for column, theirs in enumerate(records):
        x = left + width * (column + 0.5)
        drawing.name(8, _middle(top, column), names[column], "start", NAME_LETTERS)
        drawing.name(x, top - 14, names[column] if room >= 12 else str(column + 1), "middle", room)
        for index, ours in enumerate(records):
            if ours is not theirs:
                met, y = standings.compare(ours, theirs), _middle(top, index)
                fill, ink, sign = _FINDING_MARKS.get(met.finding, ("grid", "ink", ""))
                tally = f"{met.wins} / {met.ties} / {met.losses}"
                hint = f"{ours.policy} against {theirs.policy}: {tally}, {met.finding}"
                drawing.box(x - width / 2, y - _ROW / 2, width - 2, _ROW - 2, fill, hint)
                label = f"{tally} {sign}" if in_full else f"{met.wins}{sign}"
                drawing.text(x - 1, y - 1, label, colour=ink)
    shown = "Episodes won / tied / lost" if in_full else "Episodes won"
    key = f"{shown} by the row's policy, on {MEASURES[standings.rank_by]}."
    drawing.text(left, bottom + 14, key, "start", "muted")
    key = "Its mean is ▴ clearly ahead, ▾ clearly behind, or neither."
    drawing.text(left, bottom + 32, key, "start", "muted")
    return drawing.svg()


def times(standings: Standings) -> str:
    """Each policy's mean time per step, on a line from its fastest episode to its slowest."""
    top = 8
    drawing, left, bottom = _rows("Time per step", standings.records, top)
    every = [time for record in standings.records for time in record.step_times if time > 0] or [1]
    first, last = math.floor(math.log10(min(every))), math.floor(math.log10(max(every))) + 1
    ticks = [10.0**power for power in range(first, last + 1)]
    title = "Milliseconds per step (mean, and range over episodes)"
    axis = Axis(title, ticks[0], ticks[-1], left + 10, RIGHT - 60, ticks, logarithmic=True)
    drawing.x_axis(axis, top, bottom)
    for index, record in enumerate(standings.records):
        y, spent = _middle(top, index), record.step_times
        if spent:
            drawing.line([(axis(min(spent)), y), (axis(max(spent)), y)], "blue", 2)
            drawing.marker(axis(fmean(spent)), y, STYLES[0])
        drawing.text(RIGHT + 10, y, tables.milliseconds(fmean(spent)) if spent else "failed", "end")
    return drawing.svg()


def _rows(title: str, records: Sequence[Record], top: float) -> tuple[Drawing, float, float]:
    """A drawing with the policies named down its side, and its plot's left and bottom edges."""
    names, bottom = names_of(records), top + _ROW * len(records)
    drawing = Drawing(title, bottom + 46)
    for index, name in enumerate(names):
        drawing.name(8, _middle(top, index), name, "start", NAME_LETTERS)
    return drawing, _left_edge(names), bottom


def _left_edge(names: Sequence[str]) -> float:
    return room_for(names) + 24


def _middle(top: float, row: int) -> float:
    return top + _ROW * (row + 0.5)


def _first_to_fit(labels: Sequence[str], width: float) -> str:
    return next((label for label in labels if len(label) * LETTER <= width), "")
