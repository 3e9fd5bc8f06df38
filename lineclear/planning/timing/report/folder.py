"""Write a result as `result.json`, `timetable.csv`, and a page with its pictures."""

import csv
import io
import json
from os import PathLike
from pathlib import Path

from lineclear.drawing.figures import styled, svg_of
from lineclear.drawing.pages import templates_in
from lineclear.inputs.errors import InputError
from lineclear.inputs.files import write_atomically
from lineclear.planning.timing import TIMING_BUDGET
from lineclear.planning.timing.problem import Timetable
from lineclear.planning.timing.region import Region
from lineclear.planning.timing.report import wording
from lineclear.planning.timing.report.region_figure import region_figure
from lineclear.planning.timing.report.timetable_figure import timetable_figure
from lineclear.planning.timing.result import FORMAT, TimingResult
from lineclear.planning.timing.synthesis import solve_timing

RESULT, PAGE, TABLE = "result.json", "timing.html", "timetable.csv"
REGION, TIMETABLE = "region.svg", "timetable.svg"
_FILES = (RESULT, PAGE, TABLE, REGION, TIMETABLE)


def write_timing(result: TimingResult, folder: str | PathLike[str]) -> Path:
    """Write what `lineclear timing --out` does, and return the path of the page.

    It replaces the files of an earlier result, and refuses to replace any others.
    """
    folder = Path(folder)
    prepare_folder(folder)
    contents = {RESULT: json.dumps(result.to_dict(), indent=1) + "\n"}
    if result.timetable:
        contents[TABLE] = _table(result.timetable)
    region, is_whole = _region_to_draw(result)
    with styled():
        if result.example:
            contents[TIMETABLE] = svg_of(timetable_figure(result.example.timetable))
            if region and region.parameters:
                contents[REGION] = svg_of(region_figure(region, result.example.values))
    template = templates_in(__package__, "templates").get_template("timing.html")
    contents[PAGE] = template.render(
        result=result, region=region, is_whole=is_whole, files=contents, wording=wording
    )
    for name in _FILES:
        if name in contents:
            write_atomically(folder / name, contents[name].encode(errors="replace"))
        else:
            (folder / name).unlink(missing_ok=True)
    return folder / PAGE


def prepare_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, not a folder")
    if (folder / RESULT).is_file():
        with (folder / RESULT).open("rb") as file:
            if FORMAT.encode() in file.read(200):
                return
    for path in (folder / name for name in _FILES):
        if path.exists():
            raise InputError(
                f"{path}: not part of a timing result; move it, or choose another folder"
            )
    folder.mkdir(parents=True, exist_ok=True)


def _region_to_draw(result: TimingResult) -> tuple[Region | None, bool]:
    """An optimum is found without the region, so that is worked out now, with modest effort."""
    if result.optimum and result.feasible and result.complete:
        result = solve_timing(result.problem, at=result.at, budget=TIMING_BUDGET // 10)
    return result.region, result.complete


def _table(timetable: Timetable) -> str:
    """A spreadsheet reads 7/3 as a date, so the times come as decimals too."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*wording.COLUMNS, "arrival_decimal", "departure_decimal"])
    calls = (call for calls in timetable.values() for call in calls)
    for row, call in zip(wording.rows_of(timetable, str), calls, strict=True):
        writer.writerow([*row, f"{float(call.arrival):.12g}", f"{float(call.departure):.12g}"])
    return text.getvalue()
