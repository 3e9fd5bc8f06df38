"""The signs of a track plan. Their sizes are in points, so they suit any axes."""

import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from lineclear.drawing.figures import new_figure
from lineclear.drawing.palette import INK, PAPER
from lineclear.inputs.phrases import printable
from lineclear.planning.capacity.pictures.geometry import Geometry, Point

DISCLAIMER = "A design aid, and no safety approval."
LABEL_SIZE = 6.5
PLACE: dict[str, Any] = {
    "marker": "D",
    "ms": 3.6,
    "mfc": PAPER,
    "mec": INK,
    "mew": 0.8,
    "zorder": 4,
}
JOINT: dict[str, Any] = {
    "marker": "o",
    "ms": 2.8,
    "mfc": PAPER,
    "mec": INK,
    "mew": 0.6,
    "zorder": 4,
}
_LONGEST_LABEL = 28


def sheet(width: float, height: float) -> Figure:
    """A figure that is laid out by hand, in inches."""
    figure = new_figure(height, width)
    figure.set_layout_engine("none")
    return figure


def axes_at(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """In inches from the top left corner."""
    across, down = figure.get_size_inches()
    return figure.add_axes(
        (left / across, 1 - (top + height) / down, width / across, height / down)
    )


def caption(figure: Figure, left: float, top: float, text: str, **style: Any) -> None:
    across, down = figure.get_size_inches()
    figure.text(left / across, 1 - top / down, printable(text), va="top", **style)


def short(name: str) -> str:
    name = printable(name)
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"


def file_name(path: str) -> str:
    """With its folder, if the name alone says nothing."""
    file = PurePath(path)
    return "/".join(map(short, file.parts[-2:] if file.stem == "station" else file.parts[-1:]))


def inches_of(text: str, size: float = LABEL_SIZE) -> float:
    """About how wide it is."""
    return max(map(len, text.split("\n"))) * size * 0.62 / 72


def label(axes: Axes, at: Point, text: str, shift: Point = (0, 0), **style: Any) -> None:
    style = {"fontsize": LABEL_SIZE, "ha": "center", "va": "center", **style}
    axes.annotate(text, at, shift, textcoords="offset points", annotation_clip=False, **style)


def beside(axes: Axes, at: Point, text: str, side: int, **style: Any) -> None:
    """A label to the right (1) or to the left (-1)."""
    label(axes, at, text, (4 * side, 0), ha="left" if side > 0 else "right", **style)


def track(axes: Axes, geometry: Geometry, colour: str = INK, width: float = 1.1) -> None:
    for outline in geometry.outlines:
        axes.plot(*zip(*outline, strict=True), color=colour, lw=width, solid_capstyle="round")
    network = geometry.network
    open_ends = set(network.open_ends.values())
    for end, right in geometry.right.items():
        if end not in network.junction_behind and end not in open_ends:
            back = -2.5 if right else 2.5
            bracket = Path([(back, 3.5), (0, 3.5), (0, -3.5), (back, -3.5)])
            _sign(axes, geometry.end(end), bracket, colour, "none", width)


def signal(
    axes: Axes, at: Point, right: bool, colour: str, hollow: bool = False, size: float = 1.0
) -> None:
    """On the driver's right, with its foot at its position and its head the way the train goes."""
    mast, head = _signal_paths(size if right else -size)
    _sign(axes, at, mast, colour, "none", 0.9 * size)
    _sign(axes, at, head, colour, PAPER if hollow else colour, 0.8 * size)


def _signal_paths(size: float, aside: float = -6.5) -> tuple[Path, Path]:
    corners = [(0, aside + 2.5), (0, aside - 2.5), (0, aside), (6, aside), (0, aside)]
    mast = Path([(size * x, size * y) for x, y in corners])
    return mast, Path.circle((8.3 * size, aside * size), 2.3 * abs(size))


def detector(axes: Axes, at: Point, slope: float, colour: str) -> None:
    """A tick across the track."""
    x, y = (2.6 * each / math.hypot(1, slope) for each in (-slope, 1))
    _sign(axes, at, Path([(-x, -y), (x, y)]), colour, "none", 1.1)


def signal_key(colour: str, hollow: bool = False) -> Line2D:
    marker = Path.make_compound_path(*_signal_paths(1, 0))
    marker = Path(np.asarray(marker.vertices) - (5.0, 0.0), marker.codes)
    face = PAPER if hollow else colour
    return Line2D([], [], ls="", marker=marker, ms=11, mec=colour, mfc=face, mew=0.9)


def key_on_track(**marker: Any) -> Line2D:
    return Line2D([], [], color=INK, lw=1.1, **marker)


def key(figure: Figure, top: float, keys: Mapping[str, Artist], columns: int) -> None:
    across, down = figure.get_size_inches()
    corner = 0.1 / across, 1 - (top - 0.05) / down
    style: dict[str, Any] = {"ncols": columns, "fontsize": 7, "columnspacing": 1.2}
    if keys:
        figure.legend(keys.values(), keys, loc="upper left", bbox_to_anchor=corner, **style)


def _sign(axes: Axes, at: Point, path: Path, edge: str, face: str, width: float) -> None:
    """A marker is scaled until its farthest corner is half its size away."""
    size = 2 * float(np.abs(np.asarray(path.vertices)).max())
    axes.plot(*at, marker=path, ms=size, mec=edge, mfc=face, mew=width, zorder=3, clip_on=False)


def spread(positions: Sequence[float], apart: float) -> list[float]:
    """Sorted positions, moved as little as may be to lie `apart`."""
    clusters: list[list[float]] = []  # each position, less the room of those before it
    for number, position in enumerate(positions):
        clusters.append([position - apart * number])
        while len(clusters) > 1 and fmean(clusters[-2]) > fmean(clusters[-1]):
            clusters[-2:] = [clusters[-2] + clusters[-1]]
    levels = (fmean(cluster) for cluster in clusters for _ in cluster)
    return [level + apart * number for number, level in enumerate(levels)]
