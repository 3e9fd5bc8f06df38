"""Figures with one row for each policy. Each is None where there is nothing to draw."""

import math
from collections.abc import Sequence
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullLocator

from lineclear.drawing import palette
from lineclear.drawing.figures import PAGE_WIDTH, new_figure
from lineclear.evaluation.report import tables
from lineclear.evaluation.report.labels import label_measure, label_shares, names_of
from lineclear.evaluation.report.standings import MEASURES, Record, Standings
from lineclear.evaluation.statistics import Mean

_BLACK, _WHITE = "#000000", "#ffffff"  # on a fill, so the same on a light page and a dark one
_OUTCOMES = {  # the fill and the text on it
    "complete": (palette.BLUE, _WHITE),
    "late": (palette.SKY, _BLACK),
    "stalled": (palette.ORANGE, _BLACK),
    "dead": (palette.WINE, _WHITE),
    "unknown": (palette.YELLOW, _BLACK),
    "failed": (palette.ROSE, _BLACK),
}
_FINDINGS = {  # the fill, the text on it, and the mark
    "ahead": (palette.BLUE, _WHITE, "▲"),
    "probably ahead": (palette.SKY, _BLACK, "△"),
    "probably behind": (palette.YELLOW, _BLACK, "▽"),
    "behind": (palette.ORANGE, _BLACK, "▼"),
}
_NO_FINDING = (palette.GRID, palette.INK, "")
_LETTER = 0.075  # inches for an average letter
_NAMES_WIDTH = 2.2  # inches


def means(standings: Standings) -> Figure:
    """Each policy's trains arrived and score, with their intervals."""
    figure, panels = _rows(names_of(standings.records), panels=len(MEASURES), margin=0.75)
    for axes, measure in zip(panels, MEASURES, strict=True):
        _dots(axes, [record.mean(measure) for record in standings.records])
        axes.set_xlim(0, 1)
        label_measure(axes.xaxis, measure)
    if standings.floor:
        floor = standings.floor.score.value
        panels[-1].axvline(floor, color=palette.MUTED, dashes=(4, 3), linewidth=0.8)
        place = panels[-1].get_xaxis_transform()
        side = "right" if floor > 0.8 else "center"
        panels[-1].text(floor, 1.02, "doing nothing", transform=place, ha=side, va="bottom")
    return figure


def regret(standings: Standings) -> Figure | None:
    """Each policy's distance from the bound, split by whether that was attained."""
    records = [record for record in standings.records if record.bounded]
    if not records:
        return None
    figure, [axes] = _rows(names_of(records), margin=0.85)
    exact = [fmean(row.regret * bool(row.bound_attained) for row in r.bounded) for r in records]
    totals = [fmean(row.regret for row in record.bounded) for record in records]
    rest = [total - part for total, part in zip(totals, exact, strict=True)]
    proven = axes.barh(range(len(records)), exact, 0.7, color=palette.BLUE, linewidth=0)
    at_most = axes.barh(range(len(records)), rest, 0.7, exact, color=palette.SKY, linewidth=0)
    axes.bar_label(at_most, [str(tables.regret_cell(record)) for record in records], padding=3)
    axes.set(xlim=(0, 1.2 * max(*totals, 0.001)), xlabel="Mean regret: the bound less the score")
    axes.xaxis.grid(True)
    keys = ["from exact optima", "from mere bounds, so at most"]
    figure.legend([proven[0], at_most[0]], keys, loc="outside upper right", ncols=2)
    return figure


def outcomes(standings: Standings) -> Figure:
    """Stacked bars. Each part with room for it is named, so that none depends on its colour."""
    figure, [axes] = _rows(names_of(standings.played), margin=0.85)
    for place, record in enumerate(standings.played):
        left = 0.0
        for outcome in filter(record.count, _OUTCOMES):
            count, (fill, ink) = record.count(outcome), _OUTCOMES[outcome]
            share, initial = count / len(record.rows), outcome[0].upper()
            axes.barh(place, share, 0.75, left, color=fill, edgecolor=palette.PAPER, linewidth=0.5)
            letters = share * (PAGE_WIDTH - 1.5 * _NAMES_WIDTH) / _LETTER
            labels = (f"{count} {outcome}", f"{count} {initial}", initial)
            if label := next((label for label in labels if len(label) <= letters), ""):
                axes.text(
                    left + share / 2, place, label, color=ink, ha="center", va="center_baseline"
                )
            left += share
    axes.set_xlim(0, 1)
    label_shares(axes.xaxis, "Episodes (%)")
    keys = [Patch(color=fill) for fill, _ in _OUTCOMES.values()]
    figure.legend(keys, list(_OUTCOMES), loc="outside upper right", ncols=len(keys))
    return figure


def head_to_head(standings: Standings) -> Figure | None:
    """A grid of the episodes that the row's policy won against the column's."""
    records = standings.records
    if len(records) < 2 or not standings.is_ranked:
        return None
    digits, room = len(str(len(records[0].rows))), PAGE_WIDTH - 1.4 * _NAMES_WIDTH
    in_full = len(records) * (3 * digits + 8) * _LETTER <= room
    wider = max(0, len(records) * (digits + 2) * _LETTER - room)
    figure, [axes] = _rows(names_of(records, numbered=True), margin=0.9, width=PAGE_WIDTH + wider)
    for place, ours in enumerate(records):
        others = [column for column in range(len(records)) if column != place]
        fills = []
        for column in others:
            met = standings.compare(ours, records[column])
            fill, ink, mark = _FINDINGS.get(met.finding, _NO_FINDING)
            label = f"{met.wins} / {met.ties} / {met.losses} " if in_full else str(met.wins)
            text = (label + mark).strip()
            axes.text(
                column, place, text, color=ink, ha="center", va="center_baseline", in_layout=False
            )
            fills.append(fill)
        cells = [(column - 0.48, 0.96) for column in others]
        axes.broken_barh(cells, (place - 0.46, 0.92), facecolors=fills)
    axes.set_xlim(-0.5, len(records) - 0.5)
    axes.set_xticks(range(len(records)), [str(number + 1) for number in range(len(records))])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    shown = "Episodes won / tied / lost" if in_full else "Episodes won"
    figure.supxlabel(
        f"{shown} by the row's policy against the column's, on {MEASURES[standings.rank_by]}.\n"
        "Its mean is ▲ clearly ahead, △ probably ahead, ▽ probably behind or ▼ clearly behind.",
        size="medium",
        linespacing=1.5,
    )
    return figure


def times(standings: Standings) -> Figure:
    """Each policy's mean time per step, on a line from its fastest episode to its slowest."""
    records = standings.records
    figure, [axes] = _rows(names_of(records), margin=0.55)
    every = [time for record in records for time in record.step_times if time > 0] or [1]
    first, last = math.floor(math.log10(min(every))), math.floor(math.log10(max(every))) + 1
    axes.set(xscale="log", xlim=(10.0**first, 10.0**last))
    axes.set_xticks([10.0**power for power in range(first, last + 1)])
    axes.set_xlabel("Milliseconds per step (mean, and range over episodes)")
    axes.xaxis.set(
        major_formatter=FuncFormatter(lambda x, _: f"{x:g}"), minor_locator=NullLocator()
    )
    axes.xaxis.grid(True)
    _dots(axes, [_time_range(record, floor=10.0**first) for record in records])
    for place, record in enumerate(records):
        label = tables.milliseconds(fmean(record.step_times)) if record.step_times else "failed"
        axes.text(1.02, place, label, transform=axes.get_yaxis_transform(), va="center_baseline")
    return figure


def _time_range(record: Record, floor: float) -> Mean | None:
    spent = [max(time, floor) for time in record.step_times]
    return Mean(fmean(spent), (min(spent), max(spent))) if spent else None


def _dots(axes: Axes, values: Sequence[Mean | None]) -> None:
    for place, mean in enumerate(values):
        if mean is not None:
            if isinstance(mean.interval, tuple):
                axes.plot(mean.interval, (place, place), color=palette.BLUE, solid_capstyle="butt")
            axes.plot(mean.value, place, "o", color=palette.BLUE, clip_on=False)


def _rows(
    names: Sequence[str], margin: float, panels: int = 1, width: float = PAGE_WIDTH
) -> tuple[Figure, list[Axes]]:
    """A figure with the names down its side, and `margin` inches for all above and below them."""
    row = 0.32 if any("\n" in name for name in names) else 0.24
    figure = new_figure(margin + row * len(names), width)
    all_axes = list(figure.subplots(1, panels, squeeze=False, gridspec_kw={"wspace": 0.06})[0])
    for axes in all_axes:
        axes.set(ylim=(len(names) - 0.5, -0.5), yticks=[])
        axes.tick_params(axis="y", length=0)
    all_axes[0].set_yticks(range(len(names)), names, linespacing=1.25)
    return figure, all_axes
