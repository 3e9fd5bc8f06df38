"""The distance axis of a time-distance diagram: the track to scale, and each train's path on it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from lineclear.drawing.palette import GRID, INK, MUTED, series
from lineclear.planning.capacity.pictures import symbols
from lineclear.planning.capacity.pictures.geometry import Geometry, true_scales
from lineclear.planning.capacity.pictures.symbols import inches_of, label, short
from lineclear.planning.capacity.simulation.course import Course
from lineclear.planning.capacity.station.station import Station

_IDLE_TRACK = "#aab1ba"
_POINTS_PER_PATH = 200
_NAME_SIZE = 5.5
_AROUND_SWITCHES = 300.0
_LEAST_SHRINKAGE = 4


class DistanceAxis:
    """`strip_height` and `names_height` are the inches that it needs above the diagram."""

    def __init__(self, station: Station, courses: Sequence[Course]) -> None:
        self._station, network = station, station.network
        slant = max(course.length for course in courses) / 60
        equipped = {signal.spot.line for signal in station.layout.signals}
        self._geometry = Geometry(network, true_scales(network), equipped, slant, to_scale=True)
        self._paths = [self._path(course) for course in courses]
        passed = {route.signal for course in courses for route in course.routes}
        self._signals = [signal for signal in station.layout.signals if signal in passed]
        self._ends = [(c.routes[0].entry, c.routes[-1].exit) for c in courses]
        all_xs = np.concatenate([xs for _, xs, _ in self._paths])
        self._extent = float(all_xs.min()), float(all_xs.max())
        self._core, self._shrinkage = self._core_and_shrinkage(courses)
        self.left, self.right = map(float, self._shrunk(self._extent))
        lanes = [y for outline in self._geometry.outlines for _, y in outline]
        self._lanes = min(lanes) - 0.7, max(lanes) + 0.7
        self.strip_height = min(3.0, 0.2 * (self._lanes[1] - self._lanes[0]))
        names = (inches_of(self._name(signal.id), _NAME_SIZE) for signal in self._signals)
        self.names_height = 0.12 + max(names, default=0.0)

    @property
    def end_names(self) -> list[str]:
        return [self._name(end) for ends in self._ends for end in ends]

    def x(self, train: int, distance: float) -> float:
        distances, xs, _ = self._paths[train]
        return float(self._shrunk(np.interp(distance, distances, xs)))

    def draw(self, strip: Axes, diagram: Axes, width: float) -> None:
        geometry = self._geometry
        strip.set_xscale("function", functions=(self._shrunk, self._in_metres))
        strip.set(xlim=self._in_metres(diagram.get_xlim()), ylim=self._lanes)
        strip.set_axis_off()
        symbols.track(strip, geometry, _IDLE_TRACK, 0.7)
        for signal in self._signals:
            right = geometry.goes_right(signal.heading, signal.spot.offset)
            symbols.signal(strip, geometry.point(*signal.spot[:2]), right, INK, size=0.7)
        pitch = min(0.09, 0.36 / len(self._paths))
        for train, (_, xs, ys) in enumerate(self._paths):
            lift = pitch * ((len(self._paths) - 1) / 2 - train)
            strip.plot(xs, ys + lift, color=series(train).colour, lw=0.9)
        for name, heading in self._station.network.open_ends.items():
            if any(name in ends for ends in self._ends):
                side = -1 if geometry.right[heading] else 1
                symbols.beside(strip, geometry.end(heading), self._name(name), side, weight="bold")
        self._draw_signal_names(diagram, width)
        self._draw_ticks(diagram)

    def _core_and_shrinkage(self, courses: Sequence[Course]) -> tuple[tuple[float, float], int]:
        """Long approaches are drawn smaller, so that the part with the switches can be read."""
        spans = (span for course in courses for route in course.routes for span in route.spans)
        xs = [self._geometry.end(span.heading)[0] for span in spans if span.turn] or self._extent
        left, right = self._extent
        core = max(left, min(xs) - _AROUND_SWITCHES), min(right, max(xs) + _AROUND_SWITCHES)
        shrinkage = round((right - left) / max(1.0, core[1] - core[0]) - 1)
        return (core, shrinkage) if shrinkage >= _LEAST_SHRINKAGE else (self._extent, 1)

    def _shrunk(self, metres: ArrayLike) -> NDArray[np.float64]:
        within = np.clip(np.asarray(metres), *self._core)
        return np.asarray(within + (np.asarray(metres) - within) / self._shrinkage)

    def _in_metres(self, xs: ArrayLike) -> NDArray[np.float64]:
        within = np.clip(np.asarray(xs), *self._core)
        return np.asarray(within + (np.asarray(xs) - within) * self._shrinkage)

    def _draw_ticks(self, axes: Axes) -> None:
        title, (left, right) = "distance along the station (m)", self._extent
        if self._shrinkage > 1:
            title += f"; beyond the dotted lines at 1/{self._shrinkage} of the scale"
            for x in set(self._core) - set(self._extent):
                axes.axvline(x, color=MUTED, lw=0.7, dashes=(1, 2))
        ticks: dict[float, str] = {}
        for part in (self._core, self._extent):
            locator = MaxNLocator(8 if self._shrinkage == 1 else 5, steps=[1, 2, 5])
            for metres in locator.tick_values(*part):
                x = float(self._shrunk(metres))
                has_room = all(abs(x - other) > (self.right - self.left) / 12 for other in ticks)
                if left - 1 <= metres <= right + 1 and has_room:
                    ticks[x] = f"{metres + 0:g}"
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.set_xlabel(title)

    def _path(self, course: Course) -> NDArray[np.float64]:
        """Rows of distances along the path, and of x and y on the page."""
        rows, covered = [], 0.0
        for heading, start, end, _ in (span for route in course.routes for span in route.spans):
            points = 2 + int(_POINTS_PER_PATH * (end - start) / (course.length + 1))
            for along in np.linspace(start, end, points):
                offset = self._station.network.distance(heading, along)
                rows.append((covered + along - start, *self._geometry.point(heading.line, offset)))
            covered += end - start
        return np.transpose(rows)

    def _draw_signal_names(self, axes: Axes, width: float) -> None:
        left, right = axes.get_xlim()
        marks = sorted(
            (float(self._shrunk(self._geometry.point(*s.spot[:2])[0])), s.id) for s in self._signals
        )
        spread = symbols.spread([x for x, _ in marks], 0.095 * (right - left) / width)
        top = axes.get_xaxis_transform()
        for (x, id), moved in zip(marks, spread, strict=True):
            axes.axvline(x, color=GRID, lw=0.6, zorder=0.5)
            axes.plot([x, moved], [1, 1.015], transform=top, color=MUTED, lw=0.4, clip_on=False)
            style = {"xycoords": top, "fontsize": _NAME_SIZE, "rotation": 90, "va": "bottom"}
            label(axes, (moved, 1.02), self._name(id), (0, 0), **style)

    def _name(self, id: str) -> str:
        return short(self._station.label(id))
