"""Figures with one line for each policy. Many policies are dealt into several plots, by rank."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.report.drawing import RIGHT, STYLES, WIDTH, Axis, Drawing, Style
from lineclear.evaluation.report.figures import (
    NAME_LETTERS,
    measure_axis,
    names_of,
    per_cent_axis,
    room_for,
)
from lineclear.evaluation.report.standings import (
    MEASURES,
    Measure,
    Record,
    Standings,
    grouped,
    is_undecided,
)
from lineclear.evaluation.report.tables import mean_cell

_PLOT = 220
_LEFT = 60
_MOST_POINTS = 10
_LEGEND_ROW = 20
_INSTANTS = 500

_Shares = NDArray[np.float64]
_Lines = list[tuple[Record, Style]]


def against_trains(standings: Standings) -> str:
    """Trains arrived and score by the number of trains, pooling scenarios that have as many."""
    sizes = _sizes(standings)
    if not sizes:
        return ""
    places = _places(sorted(set(sizes.values())))
    counts = sorted(set(places.values()))
    title = "Trains (logarithmic" + (")" if len(counts) == len(places) else "; near counts pooled)")
    pooled = {}
    for record in standings.records:
        sized = (row for row in record.rows if row.scenario in sizes)
        groups = grouped(sized, lambda row: places[sizes[row.scenario]])
        pooled[record.policy] = {n: Record(record.policy, groups[n]) for n in sorted(groups)}
    drawing, plots = _plots("Results against the number of trains", standings.records)
    width, pad = (RIGHT - _LEFT - 80) / 2, max(1.1, (counts[-1] / counts[0]) ** 0.08)
    for top, lines in plots:
        for panel, measure in enumerate(MEASURES):
            left = _LEFT + panel * (width + 80)
            span = (counts[0] / pad, counts[-1] * pad, left, left + width)
            x = Axis(title, *span, counts, logarithmic=True)
            y = measure_axis(measure, top + _PLOT, top)
            _frame(drawing, x, y)
            for index, (record, style) in enumerate(lines):
                aside = (index - (len(lines) - 1) / 2) * min(6, 40 / len(counts))
                at = {x(count) + aside: point for count, point in pooled[record.policy].items()}
                _line_of_means(drawing, at, measure, y, style)
    return drawing.svg()


def still_live(standings: Standings) -> str:
    """The share of episodes proven live, under a band that reaches to those not proven dead."""
    drawing, plots = _plots("Episodes still live over time", standings.records)
    instants = np.linspace(0, 1, _INSTANTS + 1)
    for top, lines in plots:
        x = per_cent_axis("Time (% of the episode's step limit)", _LEFT, RIGHT)
        y = per_cent_axis("Episodes still live (%)", top + _PLOT, top)
        _frame(drawing, x, y)
        for index, (record, style) in enumerate(lines):
            least, most = live_shares(record.rows, _INSTANTS)
            lower, upper = (
                [(x(instants[i]), y(share)) for i, share in _corners(shares)]
                for shares in (least, most)
            )
            if lower != upper:
                drawing.area([*lower, *reversed(upper)], style.colour, 0.18)
            drawing.line(lower, style.colour, 2, style.dashes)
            # Markers take turns, so that lines which coincide can all be seen.
            gap = _INSTANTS // 5
            for i in range(int(gap * (index + 0.5) / len(lines)), _INSTANTS, gap):
                drawing.marker(x(instants[i]), y(least[i]), style, record.policy)
    return drawing.svg()


def live_shares(rows: Sequence[EpisodeResult], parts: int) -> tuple[_Shares, _Shares]:
    """At 0, 1, ... `parts` parts of the step limit: the shares proven live, and not proven dead."""
    proven_live, not_dead = np.zeros((2, parts + 1))
    for row in rows:
        steps = np.arange(parts + 1) * row.horizon // parts
        if row.dead_at is None and not is_undecided(row):
            proven_live += 1
        elif row.live_until is not None:
            proven_live += steps <= row.live_until
        not_dead += 1 if row.dead_at is None else steps < row.dead_at
    return proven_live / len(rows), not_dead / len(rows)


def _sizes(standings: Standings) -> dict[str, int]:
    """Each scenario's trains. A row does not know them if its policy took the process down."""
    rows = (row for record in standings.played for row in record.rows)
    return {row.scenario: row.trains for row in rows if row.trains}


def _places(counts: Sequence[int]) -> dict[int, int]:
    """Where to plot each of the sorted train counts: if too many, neighbours share their mean."""
    each = math.ceil(len(counts) / _MOST_POINTS)
    runs = (counts[first : first + each] for first in range(0, len(counts), each))
    return {count: round(fmean(run)) for run in runs for count in run}


def _corners(shares: _Shares) -> Iterator[tuple[int, float]]:
    yield 0, shares[0]
    for index in np.flatnonzero(np.diff(shares)).tolist():
        yield index + 1, shares[index]
        yield index + 1, shares[index + 1]
    yield len(shares) - 1, shares[-1]


def _line_of_means(
    drawing: Drawing, points: dict[float, Record], measure: Measure, y: Axis, style: Style
) -> None:
    heights = {x: y(point.mean(measure).value) for x, point in points.items()}
    drawing.line(heights.items(), style.colour, 1.6, style.dashes)
    for x, point in points.items():
        mean = point.mean(measure)
        if isinstance(mean.interval, tuple):
            drawing.line([(x, y(end)) for end in mean.interval], style.colour)
        drawing.marker(x, heights[x], style, f"{point.policy}: {mean_cell(mean, measure)}")


def _frame(drawing: Drawing, x: Axis, y: Axis) -> None:
    drawing.x_axis(x, y.end, y.start)
    drawing.y_axis(y, x.start, x.end)


def _plots(title: str, records: Sequence[Record]) -> tuple[Drawing, list[tuple[float, _Lines]]]:
    """A drawing with a legend over the place of each plot, and each plot's top edge and lines."""
    names = names_of(records)
    count = math.ceil(len(records) / len(STYLES))
    each = math.ceil(len(records) / count)
    entry = room_for(names) + 46
    columns = max(1, int((WIDTH - _LEFT) / entry))
    legend = _LEGEND_ROW * math.ceil(each / columns) + 16
    height = legend + _PLOT + 54
    drawing = Drawing(title, count * height)
    plots: list[tuple[float, _Lines]] = [(plot * height + legend, []) for plot in range(count)]
    for index, record in enumerate(records):
        plot, line = divmod(index, each)
        style, (row, column) = STYLES[line], divmod(line, columns)
        x, y = _LEFT + entry * column, plot * height + 14 + _LEGEND_ROW * row
        drawing.line([(x, y), (x + 36, y)], style.colour, 2, style.dashes)
        drawing.marker(x + 18, y, style)
        drawing.name(x + 42, y, names[index], "start", NAME_LETTERS)
        plots[plot][1].append((record, style))
    return drawing, plots
