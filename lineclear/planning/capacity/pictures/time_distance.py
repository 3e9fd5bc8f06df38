"""The time-distance diagram of a plan, with blocking times, waits and bounds. Time runs down."""

import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lineclear.drawing.figures import PAGE_WIDTH
from lineclear.drawing.palette import DISTINCT_SERIES, INK, MUTED, PAPER, series
from lineclear.planning.capacity.pictures import bound_bars, symbols
from lineclear.planning.capacity.pictures.distance_axis import DistanceAxis
from lineclear.planning.capacity.pictures.symbols import beside, caption, inches_of, label, short
from lineclear.planning.capacity.scenario import VisitIndex
from lineclear.planning.capacity.simulation.timetable import Timetable
from lineclear.planning.capacity.simulation.waits import waits_in
from lineclear.planning.capacity.station.station import Station

_LEFT = 0.62
_NOTE_HEIGHT = 0.135
_NOTE_LETTERS = 125
_MOST_NOTES = 30
_KEYS_PER_ROW = 8
_POINTS_PER_PHASE = 12
_RING = 0.14
_FILL, _EDGE = 0.12, 0.45


def time_distance(station: Station, timetable: Timetable, verdict: str) -> Figure:
    return _Diagram(station, timetable).figure(verdict)


class _Diagram:
    def __init__(self, station: Station, timetable: Timetable) -> None:
        self._station, self._timetable = station, timetable
        self._scenario, self._courses = timetable.plan.scenario, timetable.plan.courses
        self._axis = DistanceAxis(station, self._courses)
        self._waits = waits_in(timetable, station)
        self._columns = bound_bars.columns_of(timetable)
        self._aside = min(1.5, 0.3 * len(self._columns))
        self._width = PAGE_WIDTH - _LEFT - self._aside - 0.2
        self._height = min(7.5, 3.0 + 0.35 * len(self._courses))

    def figure(self, verdict: str) -> Figure:
        notes, axis = list(self._notes()), self._axis
        top = 0.5 + axis.strip_height + axis.names_height
        key = top + self._height + 0.45
        below = key + 0.17 * ((len(self._courses) + 1) // _KEYS_PER_ROW + 1) + 0.12
        figure = symbols.sheet(PAGE_WIDTH, below + _NOTE_HEIGHT * len(notes) + 0.3)
        files = " on ".join(map(symbols.file_name, (self._scenario.name, self._station.name)))
        caption(figure, 0.2, 0.15, f"{files}: {verdict.replace('_', ' ')}", size=10, weight="bold")

        axes = symbols.axes_at(figure, _LEFT, top, self._width, self._height)
        self._set_up(axes)
        strip = symbols.axes_at(figure, _LEFT, 0.5, self._width, axis.strip_height)
        axis.draw(strip, axes, self._width)
        for train in range(len(self._courses)):
            self._draw_blocking_times(axes, train)
            self._draw_run(axes, train)
        self._draw_visits(axes)
        self._draw_waits(axes)
        if self._columns:
            bars = symbols.axes_at(figure, _LEFT + self._width, top, self._aside, self._height)
            bound_bars.draw(bars, axes.get_ylim(), self._timetable, self._columns)

        self._add_key(figure, key)
        for row, (text, colour) in enumerate(notes):
            caption(figure, 0.2, below + row * _NOTE_HEIGHT, text, size=6.5, color=colour)
        foot = f"Blocking times overlap only on different tracks. {symbols.DISCLAIMER}"
        caption(figure, 0.2, below + _NOTE_HEIGHT * len(notes) + 0.08, foot, size=6, color=MUTED)
        return figure

    def _set_up(self, axes: Axes) -> None:
        left, right, finish = self._axis.left, self._axis.right, self._timetable.finish
        visits = (short(visit.name) for each in self._scenario.movements for visit in each.visits)
        longest = max(map(inches_of, (*visits, *self._axis.end_names)))
        share = min(0.2, (longest + 0.12) / self._width)
        margin = max(1.0, right - left) * share / (1 - 2 * share)
        axes.set(xlim=(left - margin, right + margin), ylim=(1.02 * finish, -0.03 * finish))
        axes.set_ylabel("time (s)")
        axes.grid(axis="y")

    def _draw_blocking_times(self, axes: Axes, train: int) -> None:
        """Each section, from when it is reserved until it is released."""
        course, driver, boxes = self._courses[train], self._timetable.drivers[train], []
        for reservation in self._timetable.reservations:
            if reservation.train == train:
                start, since = course.starts[reservation.route_number], reservation.reserved
                for use in self._timetable.route(reservation).uses:
                    points = start + np.linspace(use.first, use.last, 9)
                    low, *_, high = sorted(self._axis.x(train, at) for at in points)
                    until = driver.time_at(start + use.last + course.movement.vehicle.length)
                    boxes.append([(low, since), (high, since), (high, until), (low, until)])
        face, edge = (to_rgba(series(train).colour, alpha) for alpha in (_FILL, _EDGE))
        axes.add_collection(PolyCollection(boxes, facecolor=face, edgecolor=edge, linewidth=0.4))

    def _draw_run(self, axes: Axes, train: int) -> None:
        course, driver = self._courses[train], self._timetable.drivers[train]
        moments = {*np.linspace(0.0, self._timetable.finish, 200)}
        for phase in driver.phases:
            moments.update(np.linspace(phase.time, phase.until, _POINTS_PER_PHASE))
        for behind, width in ((0.0, 1.3), (course.movement.vehicle.length, 0.5)):
            first, last = (driver.time_at(behind + at) for at in (0.0, course.length))
            times = sorted({first, last, *(time for time in moments if first < time < last)})
            xs = [self._axis.x(train, driver.distance_at(time) - behind) for time in times]
            axes.plot(xs, times, color=series(train).colour, lw=width, dashes=_dashes(train))

    def _draw_visits(self, axes: Axes) -> None:
        """At open ends their names stand in the margins, and make room for each other."""
        in_margin: dict[int, list[tuple[float, float, str]]] = {-1: [], 1: []}
        for train, course in enumerate(self._courses):
            for number, visit in enumerate(course.movement.visits):
                time = self._timetable.time(VisitIndex(train, number))
                x = self._axis.x(train, course.visit_distances[number])
                axes.plot(x, time, "o", color=series(train).colour, ms=3, zorder=4)
                if number in (0, len(course.movement.visits) - 1):
                    in_margin[self._side(x)].append((time, x, short(visit.name)))
                else:
                    beside(axes, (x, time), short(visit.name), -self._side(self._axis.x(train, 0)))
        for side, marks in in_margin.items():
            marks.sort()
            apart = 0.11 * self._timetable.finish / self._height
            times = symbols.spread([time for time, _, _ in marks], apart)
            for (_, x, name), time in zip(marks, times, strict=True):
                beside(axes, (x, time), name, side)

    def _draw_waits(self, axes: Axes) -> None:
        """A numbered ring halfway through each, or just before the train enters."""
        across = _RING * float(np.ptp(axes.get_xlim())) / self._width
        down = _RING * self._timetable.finish / self._height
        taken: list[tuple[float, float]] = []
        for number, wait in enumerate(self._waits[:_MOST_NOTES], start=1):
            time = (wait.start + wait.end) / 2
            x = self._axis.x(wait.train, self._timetable.drivers[wait.train].distance_at(time))
            if not wait.route_number:
                x, time = x - self._side(x) * across * 0.8, wait.end - down * 0.6
            while any(abs(x - at) < across and abs(time - then) < down for at, then in taken):
                time += down / 4
            taken.append((x, time))
            colour = series(wait.train).colour
            ring = {"boxstyle": "circle,pad=0.2", "fc": PAPER, "ec": colour, "lw": 0.8}
            label(axes, (x, time), str(number), fontsize=5.5, bbox=ring, zorder=5)

    def _side(self, x: float) -> int:
        return 1 if 2 * x > self._axis.left + self._axis.right else -1

    def _notes(self) -> Iterator[tuple[str, str]]:
        notes = list(bound_bars.notes(self._timetable))[:_MOST_NOTES]
        for number, wait in enumerate(self._waits[:_MOST_NOTES], start=1):
            train = self._scenario.movements[wait.train].name
            notes.append((f"({number}) {train} {wait.describe(self._station)}.", INK))
        if max(len(self._waits), len(self._scenario.bounds)) > _MOST_NOTES:
            notes.append(("The JSON lists the rest.", MUTED))
        for text, colour in notes:
            yield from ((line, colour) for line in textwrap.wrap(text, _NOTE_LETTERS))

    def _add_key(self, figure: Figure, top: float) -> None:
        fronts = {
            course.movement.name: Line2D([], [], color=series(train).colour, dashes=_dashes(train))
            for train, course in enumerate(self._courses)
        }
        box = Patch(facecolor=to_rgba(MUTED, _FILL), edgecolor=to_rgba(MUTED, _EDGE), lw=0.4)
        keys = {**fronts, "tail": Line2D([], [], color=MUTED, lw=0.5), "blocking time": box}
        symbols.key(figure, top, keys, _KEYS_PER_ROW)


def _dashes(train: int) -> tuple[float, ...]:
    """Solid until the colours repeat."""
    return series(train // DISTINCT_SERIES).dashes
