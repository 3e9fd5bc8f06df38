"""What `capacity` and `signals` print."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lineclear.cli.exits import FINDING, FINE, UNDECIDED
from lineclear.inputs.phrases import counted, printable
from lineclear.planning.capacity.files.outputs import STATION

if TYPE_CHECKING:
    from lineclear.planning.capacity.results import CapacityResult, SignalsResult

_ENDINGS = {
    "met": (FINE, "green"),
    "impossible": (FINDING, "red"),
    "too_slow": (FINDING, "red"),
    "unknown": (UNDECIDED, "yellow"),
}


def report(
    result: "CapacityResult | SignalsResult",
    lines: Iterable[str],
    written: Sequence[Path],
    as_json: bool,
) -> int:
    """Print the result, and return the exit code."""
    code, colour = _ENDINGS[result.verdict]
    if as_json:
        click.echo(json.dumps(result.to_dict()))
        return code
    for warning in result.warnings:
        click.echo(f"Warning: {printable(warning)}", err=True)
    verdict = click.style(result.verdict.value, fg=colour, bold=True)
    click.echo(f"{verdict}: {printable(result.reason)}")
    for line in (*lines, *(f"wrote {path}" for path in written)):
        click.echo(f"  {printable(line)}")
    return code


def capacity_lines(result: "CapacityResult") -> Iterator[str]:
    from lineclear.planning.capacity.simulation.waits import waits_in

    if (timetable := result.timetable) is None:
        return
    if result.verdict == "unknown":
        yield "the best plan so far:"
    yield from _bound_lines(result)
    times, station, waits = result.visits, result.station, waits_in(timetable, result.station)
    for train, course in enumerate(timetable.plan.courses):
        name, _, visits = course.movement
        points = (course.routes[0].entry, *(route.exit for route in course.routes))
        yield f"{name}: {' > '.join(map(station.label, points))}"
        yield "    " + ", ".join(f"{visit.name} at {times[visit.name]:.1f} s" for visit in visits)
        yield from (f"    {wait.describe(station)}" for wait in waits if wait.train == train)
    yield f"the last tail leaves at {result.finish:.1f} s"


def signals_lines(result: "SignalsResult", out: Path | None) -> Iterator[str]:
    if out and result.railml is None and result.changes is None and (out / STATION).exists():
        yield f"{out / STATION} is older than this result, and was left as it is"
    if not result.scenarios and not result.signals:
        return
    counts = (
        f"{counted(len(result.signals), 'signal')} and {counted(len(result.detectors), 'detector')}"
    )
    if result.changes is not None:
        yield f"the station has {counts}"
    else:
        yield from _layout_lines(result, counts)
    for each in result.scenarios:
        yield f"{each.scenario.name}: {each.verdict}"
        yield from (f"    {line}" for line in _bound_lines(each))
    if result.changes is not None:
        yield from _suggestion_lines(result)
    elif result.verdict == "met" and out is None:
        yield "give --out DIR to write the station with this layout, and its pictures"


def _bound_lines(result: "CapacityResult") -> Iterator[str]:
    if result.timetable is not None:
        yield from map(result.timetable.describe, result.scenario.bounds)


def _layout_lines(result: "SignalsResult", counts: str) -> Iterator[str]:
    if result.verdict != "met":
        yield f"the best layout found has {counts}"
    else:
        proof = "no fewer of the candidates will do" if result.least else "fewer signals may do"
        yield f"{counts}; {proof}"
    yield from (f"    {each['id']} {_where(each)}" for each in (*result.signals, *result.detectors))


def _suggestion_lines(result: "SignalsResult") -> Iterator[str]:
    if not result.suggestions:
        yield "no single change was found that lowers the cost or spares a signal"
        return
    has_bounds = any(each.scenario.bounds for each in result.scenarios)
    cost = "the worst ratio of time to bound" if has_bounds else "the mean finish in seconds"
    yield f"suggestions, where the cost is {cost}:"
    for each in result.suggestions:
        name = result.original.label(each["id"])
        before, after = (
            "no plan" if each[key] is None else f"{each[key]:.{3 if has_bounds else 1}f}"
            for key in ("before", "after")
        )
        place = _where(each, "to" if each["action"] == "move" else "at")
        yield f"    {each['action']} {name} {place}: from {before} to {after}"
    yield "each holds by itself, and only for these scenarios; they do not add up"


def _where(record: dict[str, Any], preposition: str = "at") -> str:
    pos = f"{record['pos']:.3f}".rstrip("0").rstrip(".")
    facing = f", {record['dir']}" if "dir" in record else ""
    return f"{preposition} {pos} m of track {record['track']}{facing}"
