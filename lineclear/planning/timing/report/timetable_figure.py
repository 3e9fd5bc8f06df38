"""Draw a timetable as planners do: a row for each segment, and a bar while a train holds it."""

from itertools import pairwise

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lineclear.drawing.figures import new_figure
from lineclear.drawing.palette import INK, MUTED, series
from lineclear.planning.timing.problem import Timetable

_HALF_BAR = 0.42


def timetable_figure(timetable: Timetable) -> Figure:
    depth = _depths(timetable)
    middles = {
        str(near.segment): depth[near.node] + depth[far.node]
        for calls in timetable.values()
        for near, far in pairwise(calls)
    }
    segments = sorted(middles, key=lambda segment: (middles[segment], segment))
    row_of = {segment: row for row, segment in enumerate(segments)}
    figure = new_figure(1.2 + len(segments) * (0.26 if len(segments) < 25 else 0.14))
    axes = figure.subplots()
    for number, (train, calls) in enumerate(timetable.items()):
        bars, runs = [], []
        for near, far in pairwise(calls):
            row = row_of[str(near.segment)]
            half = _HALF_BAR if depth[near.node] <= depth[far.node] else -_HALF_BAR
            taken, freed = float(near.arrival), float(far.departure)
            bars.append(
                [(taken, row - half), (freed, row - half), (freed, row + half), (taken, row + half)]
            )
            runs.append([(float(near.departure), row - half), (float(far.arrival), row + half)])
        colour = series(number).colour
        links = [[before[1], after[0]] for before, after in pairwise(runs)]
        axes.add_collection(PolyCollection(bars, color=colour, alpha=0.3, linewidth=0.5))
        axes.add_collection(LineCollection(runs, color=colour, linewidth=1.4))
        axes.add_collection(LineCollection(links, color=colour, linewidth=0.7, linestyle=":"))
        downwards = runs[0][0][1] < runs[0][1][1]
        axes.annotate(
            train,
            runs[0][0],
            (0, 2 if downwards else -2),
            textcoords="offset points",
            va="bottom" if downwards else "top",
        )
    axes.margins(x=0.02)
    axes.autoscale_view()
    axes.set(ylim=(len(segments) + 0.3, -1.3), xlabel="time")
    axes.set_yticks(range(len(segments)), segments)
    axes.grid(axis="x")
    key = {
        "holds the segment": Patch(color=MUTED, alpha=0.3),
        "runs": Line2D([], [], color=INK),
        "crosses or stands at a node": Line2D([], [], color=INK, linewidth=0.7, linestyle=":"),
    }
    figure.legend(key.values(), key, loc="outside lower center", ncols=3)
    return figure


def _depths(timetable: Timetable) -> dict[str, float]:
    """How far down each node is drawn. The longest path runs straight, and the others join it."""
    depth: dict[str, float] = {}
    for calls in sorted(timetable.values(), key=len, reverse=True):
        path = [call.node for call in calls]
        if not depth.keys() & path:
            depth[path[0]] = max(depth.values(), default=0) + 1
        placed = [index for index, node in enumerate(path) if node in depth]
        way = -1 if depth[path[placed[0]]] > depth[path[placed[-1]]] else 1
        depth.setdefault(path[0], depth[path[placed[0]]] - way * placed[0])
        depth.setdefault(path[-1], depth[path[placed[-1]]] + way * (len(path) - 1 - placed[-1]))
        for start, end in pairwise(sorted({0, *placed, len(path) - 1})):
            step = (depth[path[end]] - depth[path[start]]) / (end - start)
            depth |= {
                path[n]: depth[path[start]] + step * (n - start) for n in range(start + 1, end)
            }
    return depth
