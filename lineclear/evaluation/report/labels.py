"""What the report's figures share: policies' names that fit, and the axes of the two measures."""

import re
from collections.abc import Sequence

from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter
from rich.cells import cell_len

from lineclear.evaluation.report.standings import Measure, Record
from lineclear.evaluation.report.table_formats import shortened

LINE_LETTERS = 28
TITLES: dict[Measure, str] = {"arrived": "Trains arrived (%)", "score": "Score"}


def names_of(records: Sequence[Record], numbered: bool = False) -> list[str]:
    """The names on at most two lines each; numbered also if shortening makes two of them alike."""
    names = [_folded(record.policy) for record in records]
    if numbered or len(set(names)) < len(names):
        return [_folded(f"{number}. {record.policy}") for number, record in enumerate(records, 1)]
    return names


def label_shares(axis: Axis, title: str, per_cent: bool = True) -> None:
    """Label an axis that runs from 0 to 1."""
    axis.set_ticks([fifth / 5 for fifth in range(6)])
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{100 * x:.0f}" if per_cent else f"{x:g}"))
    axis.set_label_text(title)
    axis.grid(True)


def label_measure(axis: Axis, measure: Measure) -> None:
    label_shares(axis, TITLES[measure], per_cent=measure == "arrived")


def _folded(name: str) -> str:
    """Break after a separator where one lets both lines fit, and else in the middle."""
    name = shortened(name, 2 * LINE_LETTERS)
    if cell_len(name) <= LINE_LETTERS:
        return name

    def longer_line(end: int) -> int:
        return max(cell_len(name[:end]), cell_len(name[end:]))

    ends = [mark.end() for mark in re.finditer("[ /_+:,…-]", name)]
    fitting = [end for end in ends if longer_line(end) <= LINE_LETTERS + 4]
    end = min(fitting or range(len(name)), key=longer_line)
    return f"{name[:end].rstrip()}\n{name[end:]}"
