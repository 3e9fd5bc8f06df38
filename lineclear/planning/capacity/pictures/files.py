"""The pictures of a result, by file name."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from lineclear.drawing.figures import pdf_of, styled, svg_of
from lineclear.drawing.palette import BLUE, INK, MUTED, ORANGE, WINE
from lineclear.inputs.phrases import counted
from lineclear.planning.capacity.pictures.schematic import Panel, Style, schematic
from lineclear.planning.capacity.pictures.time_distance import time_distance
from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.simulation.timetable import Timetable
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.station import Station
from lineclear.planning.capacity.synthesis.suggestions import Suggestion

Files = dict[str, str | bytes | None]

_SUGGESTED = {
    "remove": Style("could go, by itself", WINE, hollow=True),
    "move": Style("best move", ORANGE),
    "add": Style("best addition", BLUE),
}


@styled()
def of_layout(
    station: Station, scenarios: Sequence[Scenario], pdf: bool, changes: Sequence[Suggestion] = ()
) -> Files:
    panels = [_panel("", station.layout, "", INK)]
    if changes:
        signals = [(change.signal, _SUGGESTED[change.action]) for change in changes]
        title = "Suggestions: each holds by itself, and only for the scenarios given"
        panels.append(Panel(title, signals, (), panels[0].detector_style))
    return _files("station", schematic(station, panels, _visited(scenarios)), pdf)


@styled()
def of_new_layout(
    station: Station, layout: Layout, scenarios: Sequence[Scenario], pdf: bool
) -> Files:
    """Without `scenarios` no layout was found, and the picture shows the old one alone."""
    if not scenarios:
        return of_layout(station, (), pdf)
    panels = [_panel("New: ", layout, "new ", BLUE)._replace(is_new=True)]
    if any(station.layout):
        panels.insert(0, _panel("Old: ", station.layout, "old ", MUTED, hollow=True))
    return _files("station", schematic(station, panels, _visited(scenarios)), pdf)


@styled()
def of_plan(
    name: str, station: Station, timetable: Timetable | None, verdict: str, pdf: bool
) -> Files:
    if timetable is None:
        return dict.fromkeys((f"{name}.svg", f"{name}.pdf"))
    return _files(name, time_distance(station, timetable, verdict), pdf)


def _panel(title: str, layout: Layout, age: str, colour: str, hollow: bool = False) -> Panel:
    signals = [(signal, Style(f"{age}signal", colour, hollow)) for signal in layout.signals]
    title += f"{counted(len(signals), 'signal')}, {counted(len(layout.detectors), 'detector')}"
    return Panel(title, signals, layout.detectors, Style(f"{age}detector", colour))


def _visited(scenarios: Sequence[Scenario]) -> set[str]:
    movements = (movement for scenario in scenarios for movement in scenario.movements)
    return {place for movement in movements for visit in movement.visits for place in visit.places}


def _files(name: str, figure: Figure, pdf: bool) -> Files:
    return {f"{name}.svg": svg_of(figure), f"{name}.pdf": pdf_of(figure) if pdf else None}
