"""Figures with one line for each policy. Many policies are dealt into several plots, by rank."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray
from rich.cells import cell_len

from lineclear.drawing.figures import new_figure
from lineclear.drawing.palette import DISTINCT_SERIES, series
from lineclear.evaluation.episode.row import EpisodeResult
from lineclear.evaluation.report.labels import label_measure, label_shares, names_of
from lineclear.evaluation.report.standings import MEASURES, Record, Standings, grouped, is_undecided

_MOST_POINTS = 10
_MOST_TICKS = 8
_INSTANTS = 500
_PLOT_HEIGHT = 2.3  # inches
_LEGEND_LETTERS = 84  # across the page, in wide letters

_Shares = NDArray[np.float64]
_Plot = tuple[list[Axes], Sequence[Record]]


def against_trains(standings: Standings) -> Figure | None:
    """Trains arrived and score by the number of trains, pooling scenarios that have as many."""
    sizes = _sizes(standings)
    if not sizes:
        return None
    places = _places(sorted(set(sizes.values())))
    counts = sorted(set(places.values()))
    title = "Trains (logarithmic" + (")" if len(counts) == len(places) else "; near counts pooled)")
    pad = max(1.1, (counts[-1] / counts[0]) ** 0.08)
    span = counts[-1] / counts[0] * pad**2
    ticks = _spaced(counts, span ** (1 / _MOST_TICKS))
    figure, plots = _plots(standings.records, panels=len(MEASURES))
    for panels, records in plots:
        for axes, measure in zip(panels, MEASURES, strict=True):
            axes.set(xscale="log", xlim=(counts[0] / pad, counts[-1] * pad), xlabel=title)
            axes.set_xticks(ticks, map(str, ticks))
            axes.xaxis.set_minor_locator(NullLocator())
            label_measure(axes.yaxis, measure)
        for number, record in enumerate(records):
            sized = (row for row in record.rows if row.scenario in sizes)
            groups = grouped(sized, lambda row: places[sizes[row.scenario]])
            # Side by side, so that the intervals of different policies do not hide each other.
            aside = span ** ((number - (len(records) - 1) / 2) * min(0.018, 0.1 / len(counts)))
            points = {n * aside: Record(record.policy, groups[n]) for n in sorted(groups)}
            _line_of_means(panels, points, number)
    return figure


def still_live(standings: Standings) -> Figure:
    """The share of episodes proven live, under a band that reaches to those not proven dead."""
    figure, plots = _plots(standings.records)
    instants, gap = np.linspace(0, 1, _INSTANTS + 1), _INSTANTS // 5
    for [axes], records in plots:
        axes.set_xlim(0, 1)
        label_shares(axes.xaxis, "Time (% of the episode's step limit)")
        label_shares(axes.yaxis, "Episodes still live (%)")
        for number, record in enumerate(records):
            least, most = live_shares(record.rows, _INSTANTS)
            if (least != most).any():
                colour = series(number).colour
                axes.fill_between(instants, least, most, step="post", fc=colour, alpha=0.2)
            # Markers take turns, so that lines which coincide can all be seen.
            turn = int(gap * (number + 0.5) / len(records))
            axes.step(instants, least, where="post", markevery=(turn, gap), **_style(number))
    return figure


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


def _spaced(counts: Sequence[int], ratio: float) -> list[int]:
    """Those of the sorted counts whose labels keep clear of each other on a logarithmic axis."""
    kept = list(counts[:1])
    for count in counts:
        if count >= kept[-1] * ratio:
            kept.append(count)
    return kept


def _line_of_means(panels: Sequence[Axes], points: dict[float, Record], number: int) -> None:
    for axes, measure in zip(panels, MEASURES, strict=True):
        means = {x: point.mean(measure) for x, point in points.items()}
        bars = [(x, *mean.interval) for x, mean in means.items() if mean.interval != "one seed"]
        if bars:
            places, lows, highs = np.transpose(bars)
            axes.vlines(places, lows, highs, colors=series(number).colour, linewidth=0.7)
        axes.plot(list(means), [mean.value for mean in means.values()], **_style(number))


def _style(number: int) -> dict[str, Any]:
    colour, marker, dashes = series(number)
    return {"color": colour, "marker": marker, "dashes": dashes or (None, None)}


def _plots(records: Sequence[Record], panels: int = 1) -> tuple[Figure, list[_Plot]]:
    """A figure with a legend over each row of panels, and the records that each row is for."""
    names = names_of(records)
    each = math.ceil(len(records) / math.ceil(len(records) / DISTINCT_SERIES))
    starts = range(0, len(records), each)
    widest = max(cell_len(line) for name in names for line in name.splitlines())
    columns = max(1, _LEGEND_LETTERS // (widest + 7))
    legend_row = 0.34 if any("\n" in name for name in names) else 0.2
    figure = new_figure(len(starts) * (_PLOT_HEIGHT + legend_row * math.ceil(each / columns)))
    plots: list[_Plot] = []
    for start, part in zip(starts, figure.subfigures(len(starts), squeeze=False).flat, strict=True):
        own = names[start : start + each]
        keys = [Line2D([], [], **_style(number)) for number in range(len(own))]
        part.legend(keys, own, loc="outside upper center", ncols=columns, handlelength=3.5)
        row = list(part.subplots(1, panels, squeeze=False, subplot_kw={"ylim": (-0.03, 1.03)})[0])
        plots.append((row, records[start : start + each]))
    return figure, plots
