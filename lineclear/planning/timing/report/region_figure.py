"""Draw a region: on a line, in the plane, or as slices."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lineclear.drawing.figures import new_figure
from lineclear.drawing.palette import BLUE, MUTED, PAPER, SKY, WINE
from lineclear.planning.timing.region import Region, sliced, span_of
from lineclear.planning.timing.report.outline import Outline, Spot, Window
from lineclear.solving.budget import DEFAULT_BUDGET, Budget, OutOfBudgetError
from lineclear.solving.linear import Point

_MOST_PANELS = 12
_DASHES = (0, (4, 2.5))


def region_figure(region: Region, example: Point) -> Figure:
    """`example` is a point of the region. It is marked, and slices pass through it."""
    names = region.parameters
    if len(names) == 1:
        figure = new_figure(1.4)
        _draw_line(figure.subplots(), region, example)
    elif len(names) == 2:
        figure = new_figure(4)
        _draw_slices([figure.subplots()], region, (names[0], names[1]), [{}], example)
    elif len(names) == 3:
        figure = new_figure(6.8)
        for row, third in zip(
            figure.subplots(3, 3, sharex="row", sharey="row"), names, strict=True
        ):
            x, y = (name for name in names if name != third)
            cuts = [{third: value} for value in _telling_values(region, third, example[third])]
            _draw_slices(row, region, (x, y), cuts, example)
    else:
        pairs = [(x, y) for y, x in combinations(reversed(names), 2)][:_MOST_PANELS]
        rows = math.ceil(len(pairs) / 3)
        figure = new_figure(0.4 + 2.1 * rows)
        for number, pair in enumerate(pairs, start=1):
            cut = {name: example[name] for name in names if name not in pair}
            axes = figure.add_subplot(rows, 3, number)
            _draw_slices([axes], region, pair, [cut], example)
            axes.set_title("")
    _add_key(figure, on_a_line=len(names) == 1)
    return figure


def _draw_line(axes: Axes, region: Region, example: Point) -> None:
    (name,) = region.parameters
    spans = [span_of(piece, name, Budget(None)) for piece in region.pieces]
    ends = [end for span in spans for end in span if end]
    left, right = _range([end.value for end in ends], any(span.high is None for span in spans))
    for low, high in spans:
        stretch = [float(low.value if low else left), float(high.value if high else right)]
        axes.plot(stretch, [0, 0], color=SKY, linewidth=7, solid_capstyle="butt")
        if high is None:
            axes.plot(float(right), 0, ">", color=SKY, markersize=12, clip_on=False)
    for value in sorted({end.value for end in ends}):
        _dot(axes, (value, Fraction(0)), {name: value} in region)
        axes.annotate(
            str(value), (float(value), 0), (0, 8), textcoords="offset points", ha="center"
        )
    axes.plot(float(example[name]), -0.5, "*", color=WINE, markersize=9)
    axes.set(xlim=(float(left), float(right)), ylim=(-1, 1.2), yticks=[], xlabel=name)
    axes.spines["left"].set_visible(False)


def _draw_slices(
    panels: Sequence[Axes],
    region: Region,
    pair: tuple[str, str],
    cuts: Sequence[Point],
    example: Point,
) -> None:
    """The panels share one window."""
    outlines = [Outline([sliced(piece, cut) for piece in region.pieces], *pair) for cut in cuts]
    star = example[pair[0]], example[pair[1]]
    window = _window(outlines, star)
    for axes, outline, cut in zip(panels, outlines, cuts, strict=False):
        polygons = [[tuple(map(float, spot)) for spot in p] for p in outline.polygons(window)]
        axes.add_collection(PolyCollection(polygons, color=SKY, linewidth=0.4))
        for start, end, included in outline.edges(window):
            xs, ys = ([float(spot[axis]) for spot in (start, end)] for axis in (0, 1))
            axes.plot(xs, ys, color=BLUE, linestyle="-" if included else _DASHES)
        for spot, included in outline.marks(window):
            _dot(axes, spot, included)
        if all(example[name] == value for name, value in cut.items()):
            axes.plot(*map(float, star), "*", color=WINE, markersize=9, zorder=4)
        if not polygons:
            axes.text(0.5, 0.5, "empty", color=MUTED, ha="center", transform=axes.transAxes)
        axes.set(xlim=tuple(map(float, window[0])), ylim=tuple(map(float, window[1])))
        axes.set(xlabel=pair[0], title=", ".join(f"{n} = {value}" for n, value in cut.items()))
        axes.grid()
    panels[0].set_ylabel(pair[1])
    for unused in panels[len(cuts) :]:
        unused.set_visible(False)


def _window(outlines: list[Outline], star: Spot) -> Window:
    """It shows every corner, and reaches further where the region has no end."""
    corners = [star, *(corner for outline in outlines for corner in outline.corners())]
    far = 10**6 * (1 + max(abs(value) for corner in corners for value in corner))
    everywhere = ((-far, far), (-far, far))
    reach = [spot for o in outlines for polygon in o.polygons(everywhere) for spot in polygon]
    x, y = ([corner[axis] for corner in corners] for axis in (0, 1))
    return (
        _range(x, any(spot[0] > max(x) for spot in reach)),
        _range(y, any(spot[1] > max(y) for spot in reach)),
    )


def _range(values: Iterable[Fraction], goes_on: bool) -> Spot:
    low, *_, high = sorted([*values] * 2)
    width = high - low or abs(high) or Fraction(10)
    high += max(width, abs(high)) / 2 if goes_on else 0
    margin = (high - low or width) / 12
    return low - margin, high + margin


def _telling_values(region: Region, name: str, known: Fraction) -> list[Fraction]:
    """Up to three values at which to slice: `known`, and two far from it and from each other."""
    offered = {known}
    scale = max(abs(Fraction(row.excess.constant)) for piece in region.pieces for row in piece)
    with suppress(OutOfBudgetError):
        budget = Budget(DEFAULT_BUDGET // 10)
        for piece in region.pieces:
            low, high = span_of(piece, name, budget)
            assert low is not None
            most = high.value if high else low.value + (math.ceil(scale / 2) or 10)
            for quarters in range(not low.included, 4 + (high is None or high.included)):
                value = low.value + (most - low.value) * quarters / 4
                is_inner = 0 < quarters < 4 and most - low.value >= 4
                offered.add(Fraction(round(value)) if is_inner else value)
    chosen = {known}
    for _ in range(2):
        chosen.add(max(sorted(offered), key=lambda value: min(abs(value - c) for c in chosen)))
    return sorted(chosen)


def _dot(axes: Axes, spot: Spot, included: bool) -> None:
    face = BLUE if included else PAPER
    axes.plot(*map(float, spot), "o", color=BLUE, markerfacecolor=face, markersize=6, zorder=3)


def _add_key(figure: Figure, on_a_line: bool) -> None:
    solid, dashed = ("", "") if on_a_line else ("-", _DASHES)
    key = {
        "can be kept": Line2D([], [], color=SKY, linewidth=7),
        "included": Line2D([], [], color=BLUE, marker="o", linestyle=solid),
        "not included": Line2D(
            [], [], color=BLUE, marker="o", linestyle=dashed, markerfacecolor=PAPER
        ),
        "the timetable's values": Line2D(
            [], [], color=WINE, marker="*", markersize=9, linestyle=""
        ),
    }
    figure.legend(key.values(), key, loc="outside lower center", ncols=4, handlelength=3.5)
