"""Figures with one row for each policy."""

import math
from collections.abc import Sequence
from statistics import fmean

from rich.cells import cell_len

from lineclear.evaluation.report import tables
from lineclear.evaluation.report.drawing import LETTER, STYLES, WIDTH, Axis, Drawing
from lineclear.evaluation.report.formats import shortened
from lineclear.evaluation.report.standings import MEASURES, Measure, Record, Standings
from lineclear.evaluation.results import OUTCOMES

TITLES: dict[Measure, str] = {"arrived": "Trains arrived (%)", "score": "Score"}
PER_CENT = (0, 20, 40, 60, 80, 100)

_ROW = 26
_NAME_LETTERS = 32
_RIGHT = WIDTH - 20
_OUTCOME_COLOURS = {  # of the bar, and of the text on it
    "complete": ("blue", "white"),
    "late": ("sky", "black"),
    "stalled": ("orange", "black"),
    "dead": ("red", "white"),
    "unknown": ("grid", "ink"),
    "failed": ("ink", "paper"),
}


def measure_axis(measure: Measure, records: Sequence[Record], start: float, end: float) -> Axis:
    """An axis for the means of `records`. Multiply a value by `scale(measure)` to place it."""
    if measure == "arrived":
        return Axis(TITLES[measure], 0, 100, start, end, PER_CENT)
    scores = [0, 1, *(record.score.value for record in records)]
    low, high = math.floor(min(scores)), math.ceil(max(scores))
    ticks = [round(low + (high - low) * share / 100, 6) for share in PER_CENT]
    return Axis(TITLES[measure], low, high, start, end, ticks)


def scale(measure: Measure) -> int:
    return 100 if measure == "arrived" else 1


def means(standings: Standings) -> str:
    """Each policy's trains arrived and score, with their intervals."""
    records, top = standings.records, 26
    drawing, left, bottom = _rows("Means with 95% intervals", records, top)
    width = (_RIGHT - left - 40) / 2
    for panel, measure in enumerate(MEASURES):
        start = left + panel * (width + 40)
        axis = measure_axis(measure, records, start, start + width)
        drawing.x_axis(axis, top, bottom)
        if measure == "score" and standings.floor:
            x = axis(standings.floor.score.value)
            drawing.line([(x, top - 4), (x, bottom)], "muted", dashes="4 3")
            drawing.text(x, top - 14, "doing nothing", colour="muted")
        for index, record in enumerate(records):
            mean, y = record.mean(measure), _middle(top, index)
            if isinstance(mean.interval, tuple):
                drawing.line([(axis(scale(measure) * end), y) for end in mean.interval], "blue", 2)
            hint = f"{record.policy}: {tables.mean_cell(mean, measure)}"
            drawing.marker(axis(scale(measure) * mean.value), y, STYLES[0], hint)
    return drawing.svg()


def outcomes(standings: Standings) -> str:
    """Stacked bars. Each part with room for it is named, so that none depends on its colour."""
    top = 36
    drawing, left, bottom = _rows("How the episodes ended", standings.played, top)
    axis = Axis("Episodes (%)", 0, 100, left, _RIGHT, PER_CENT)
    drawing.x_axis(axis, top, bottom)
    for index, (outcome, (fill, ink)) in enumerate(_OUTCOME_COLOURS.items()):
        drawing.box(left + 102 * index, 8, 18, 18, fill)
        drawing.text(left + 102 * index + 9, 17, outcome[0].upper(), colour=ink)
        drawing.text(left + 102 * index + 24, 17, outcome, "start")
    for index, record in enumerate(standings.played):
        x, y = left, _middle(top, index)
        for outcome in filter(record.count, OUTCOMES):
            count, (fill, ink) = record.count(outcome), _OUTCOME_COLOURS[outcome]
            width = (_RIGHT - left) * count / len(record.rows)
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
    drawing, left, bottom = _rows("Head-to-head wins", records, top, numbered=True)
    width = min(170.0, (_RIGHT - left) / len(records))
    room = int(width / LETTER) - 1
    in_full = len(f"{len(records[0].rows)}") * 3 + 6 <= room
    for column, theirs in enumerate(records):
        x = left + width * (column + 0.5)
        heading = f"{column + 1}. {theirs.policy}" if room >= 14 else f"{column + 1}"
        drawing.name(x, top - 14, heading, "middle", room)
        for index, ours in enumerate(records):
            if ours is not theirs:
                met, y = standings.compare(ours, theirs), _middle(top, index)
                fill, ink, sign = {
                    "ahead": ("blue", "white", "+"),
                    "behind": ("orange", "black", "−"),
                }.get(met.finding, ("grid", "ink", ""))
                tally = f"{met.wins} / {met.ties} / {met.losses}"
                hint = f"{ours.policy} against {theirs.policy}: {tally}, {met.finding}"
                drawing.box(x - width / 2, y - _ROW / 2, width - 2, _ROW - 2, fill, hint)
                label = f"{tally} {sign}" if in_full else f"{met.wins}{sign}"
                drawing.text(x - 1, y - 1, label, colour=ink)
    shown = "Episodes won / tied / lost" if in_full else "Episodes won"
    key = f"{shown} by the row's policy, on {MEASURES[standings.rank_by]}."
    drawing.text(left, bottom + 14, key, "start", "muted")
    key = "+ its mean is clearly ahead, − clearly behind; no sign, no clear difference."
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
    axis = Axis(title, ticks[0], ticks[-1], left + 10, _RIGHT - 60, ticks, logarithmic=True)
    drawing.x_axis(axis, top, bottom)
    for index, record in enumerate(standings.records):
        y, spent = _middle(top, index), record.step_times
        if spent:
            drawing.line([(axis(min(spent)), y), (axis(max(spent)), y)], "blue", 2)
            drawing.marker(axis(fmean(spent)), y, STYLES[0])
        drawing.text(
            _RIGHT + 10, y, tables.milliseconds(fmean(spent)) if spent else "failed", "end"
        )
    return drawing.svg()


def _rows(
    title: str, records: Sequence[Record], top: float, numbered: bool = False
) -> tuple[Drawing, float, float]:
    """A drawing with the policies named down its side, and its plot's left and bottom edges."""
    bottom = top + _ROW * len(records)
    drawing = Drawing(title, bottom + 46)
    margin = 34 if numbered else 8
    letters = max(cell_len(shortened(record.policy, _NAME_LETTERS)) for record in records)
    for index, record in enumerate(records):
        if numbered:
            drawing.text(margin - 6, _middle(top, index), f"{index + 1}.", "end", "muted")
        drawing.name(margin, _middle(top, index), record.policy, "start", _NAME_LETTERS)
    return drawing, margin + letters * LETTER + 16, bottom


def _middle(top: float, row: int) -> float:
    return top + _ROW * (row + 0.5)


def _first_to_fit(labels: Sequence[str], width: float) -> str:
    return next((label for label in labels if len(label) * LETTER <= width), "")
