"""The event logs as tables, read as Flatland writes them or as a spreadsheet saves them again."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lineclear.envs.bridge.actions import code_of
from lineclear.envs.bridge.fleet import Phase
from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.files import read_text
from lineclear.railway.compiled import Ints
from lineclear.railway.track import MAX_SIDE, NOWHERE, Position

MAX_TABLE_BYTES = 2**30
_SEPARATORS = "\t,;|"
_LINES_ABOVE_THE_HEADER = 10

_NUMBER = re.compile(r"\+?\d+([.,]\d*e\+?\d\d?|[.,]0{1,2})?", re.ASCII | re.IGNORECASE)
_WRAPPED_NUMBER = re.compile(r"np\.u?int\d+\((\d+)\)|<[\w.]+:(\d+)>")
_ON_THE_MAP = re.compile(r"[(\[]{2}(\d{1,9}),(\d{1,9})[)\]],([0-3])[)\]]", re.ASCII)
_OFF_THE_MAP = re.compile(r"|none|nan|[(\[]none,(none|[0-3])[)\]]")
_MALFUNCTION = re.compile(r"malfunction\W{1,9}(?:np\.\w{1,9}\()?(\d{1,30})", re.IGNORECASE)
_STATE = re.compile(r"state\W\D{0,80}(\d)", re.IGNORECASE)


@dataclass
class Events:
    """One episode's rows of a table that has a row for each step and train."""

    path: Path
    rows: list[tuple[int, int, int, int]] = field(default_factory=list)
    """Line, time, train and value."""
    fault: InputError | None = None
    """About the first of its rows that could not be read."""

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def columns(self) -> Ints:
        return np.array(self.rows, dtype=np.int32).T


class Row(NamedTuple):
    line: int
    values: list[str]
    """Trimmed, in the order of the columns that were asked for."""
    damage: str = ""
    """What is wrong with the line, if it has too few fields or too many."""


def read_events(path: Path, column: str, parse: Callable[[str], int]) -> dict[str, Events]:
    """Each episode's rows, in order of appearance, with `column` turned into a number."""
    episodes: dict[str, Events] = {}
    number, value_of = cache(whole_number), cache(parse)
    events = None
    for line, (episode, time, train, value), damage in read_rows(
        path, ("episode_id", "env_time", "agent_id", column)
    ):
        # A damaged line may have lost part of its name too. It then counts against the last one.
        if episode in episodes:
            events = episodes[episode]
        elif events is None or not damage:
            events = episodes[episode] = Events(path)
        try:
            if damage:
                raise InputError(damage)
            row = line, number(time, "env_time"), number(train, "agent_id"), value_of(value)
        except InputError as error:
            events.fault = events.fault or events.error(line, str(error))
        else:
            events.rows.append(row)
    return episodes


def read_rows(path: Path, columns: Sequence[str]) -> Iterator[Row]:
    """An empty file has no rows."""
    text = read_text(path, MAX_TABLE_BYTES)
    if not text.strip():
        return
    header_line, separator, names = _find_header(path, text, columns)
    places = [names.index(column) for column in columns]
    # An editor that trims lines takes the tab before an empty position with it.
    needed = max(places) + (names[max(places)] != "position")
    reader = csv.reader(islice(io.StringIO(text), header_line, None), delimiter=separator)
    try:
        for fields in reader:
            if not "".join(fields).strip():
                continue
            damage = ""
            if len(fields) < needed or "".join(fields[len(names) :]).strip():
                damage = (
                    f"expected {len(names)} fields, found {len(fields)}; "
                    "the file is cut short or damaged"
                )
            fields += [""] * (len(names) - len(fields))
            values = [fields[place].strip() for place in places]
            if values[0].lower() != columns[0]:  # the header again, where files were joined
                yield Row(header_line + reader.line_num, values, damage)
    except csv.Error as error:
        raise InputError(f"{path}, line {header_line + reader.line_num}: {error}") from None


def _find_header(path: Path, text: str, columns: Sequence[str]) -> tuple[int, str, list[str]]:
    nearest, missing = 1, list(columns)
    for number, line in enumerate(islice(io.StringIO(text[:10_000]), _LINES_ABOVE_THE_HEADER), 1):
        for separator in _SEPARATORS:
            names = [
                re.sub(r"[\s-]+", "_", name.strip().strip('"').strip().lower())
                for name in line.split(separator)
            ]
            absent = [column for column in columns if column not in names]
            if not absent:
                return number, separator, names
            if len(absent) < len(missing):
                nearest, missing = number, absent
    raise InputError(f"{path}, line {nearest}: the header has no column {', '.join(missing)}")


def whole_number(text: str, column: str) -> int:
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else -1.0
    if not (0 <= number < 2**30 and number.is_integer()):
        raise InputError(f"{column} must be a whole number, not {brief(text)}")
    return int(number)


def parse_action(text: str) -> int:
    """Flatland logs whatever a policy returned, and reads what it does not know as DO_NOTHING."""
    is_number = _NUMBER.fullmatch(text)
    return code_of(float(text.replace(",", ".")) if is_number else text.split(".")[-1].upper())


def parse_position(text: str) -> int:
    """A number for `position_from`, or NOWHERE for a train that is off the map."""
    plain = _WRAPPED_NUMBER.sub(r"\1\2", "".join(text.split())).lower()
    if _OFF_THE_MAP.fullmatch(plain):
        return NOWHERE
    match = _ON_THE_MAP.fullmatch(plain)
    if match is None or max(int(match[1]), int(match[2])) >= MAX_SIDE:
        raise InputError(f"position must be ((row, column), heading) or empty, not {brief(text)}")
    row, column, heading = map(int, match.groups())
    return (row * MAX_SIDE + column) * 4 + heading


def position_from(number: int) -> Position:
    return divmod(number // 4, MAX_SIDE), number % 4


BROKEN, DONE = 1, 2
"""The flags that `parse_info` gives."""


def parse_info(text: str) -> int:
    malfunction, state = _MALFUNCTION.search(text), _STATE.search(text)
    if not (malfunction and state and text.startswith("{") and text.endswith("}")):
        raise InputError(f"info must give 'malfunction' and 'state', not {brief(text)}")
    return BROKEN * (int(malfunction[1]) > 0) | DONE * (int(state[1]) == Phase.DONE)


def parse_share(text: str) -> float:
    try:
        share = float(text.rstrip("% ").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise InputError(f"success_rate must be a number from 0 to 1, not {brief(text)}")
    return share
