"""The bounds beside a time-distance diagram: the time taken, and any of it that is too much."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes

from lineclear.drawing.palette import INK, MUTED, ROSE, WINE
from lineclear.planning.capacity.pictures.symbols import label
from lineclear.planning.capacity.simulation.timetable import KEPT, Timetable


def columns_of(timetable: Timetable) -> list[list[int]]:
    """The bounds by their numbers, in columns in which none overlap."""
    columns: list[list[int]] = []
    bounds = timetable.plan.scenario.bounds
    for number in sorted(range(len(bounds)), key=lambda n: timetable.time(bounds[n].first)):
        begins = timetable.time(bounds[number].first)
        free = (each for each in columns if timetable.time(bounds[each[-1]].second) <= begins)
        if (column := next(free, None)) is None:
            columns.append(column := [])
        column.append(number)
    return columns


def draw(
    axes: Axes, times: tuple[float, float], timetable: Timetable, columns: Sequence[Sequence[int]]
) -> None:
    axes.set(xlim=(-0.5, len(columns) - 0.3), ylim=times)
    axes.set_axis_off()
    axes.set_title("bounds", loc="center", size=6, color=MUTED)
    for x, column in enumerate(columns):
        for number in column:
            bound = timetable.plan.scenario.bounds[number]
            begins, ends = timetable.time(bound.first), timetable.time(bound.second)
            axes.plot([x, x], [begins, ends], color=INK, lw=0.8, marker="_", ms=5, mew=0.8)
            if is_missed := timetable.ratios[number] > KEPT:
                due = begins + (bound.bound or 0.0)
                axes.plot([x, x], [due, ends], color=ROSE, lw=4.5, solid_capstyle="butt")
            style = {"color": WINE if is_missed else INK, "ha": "left"}
            label(axes, (x, (begins + ends) / 2), _letter(number), (4, 0), **style)


def notes(timetable: Timetable) -> Iterator[tuple[str, str]]:
    """A line and its colour for each bound, the missed ones first."""
    scenario = timetable.plan.scenario
    for number in sorted(range(len(scenario.bounds)), key=lambda n: timetable.ratios[n] <= KEPT):
        colour = INK if timetable.ratios[number] <= KEPT else WINE
        yield f"({_letter(number)}) {timetable.describe(scenario.bounds[number])}.", colour


def _letter(number: int) -> str:
    return chr(ord("A") + number % 26) + (str(number // 26) if number >= 26 else "")
