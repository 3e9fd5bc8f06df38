"""Find and read Dal Sasso's tables, as published or as a spreadsheet saves them again."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lineclear.inputs.errors import InputError
from lineclear.inputs.files import missing_file, read_text
from lineclear.oracle.routes.formats.rows import Row, plain

_SUFFIXES = (".tab", ".tsv", ".txt", ".csv")
_NAME = re.compile(r"(?P<prefix>.*)Raw(\w+Set|Info)", re.IGNORECASE | re.DOTALL)
_DELIMITERS = "\t;,"
_MOST_TITLE_ROWS = 20


class Table(NamedTuple):
    """The end of a table's file name, and the headings that each key of the JSON form has had."""

    name: str
    required: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]] = {}


def is_table(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".tab" or (suffix in _SUFFIXES and _NAME.fullmatch(path.stem) is not None)


def find_table(given: Path, table: Table) -> Path | None:
    """The file of `table` in the same set as the file `given`, if there is one."""
    expected = expected_path(given, table)
    if expected.exists():
        return expected
    alike = [
        path
        for path in sorted(given.parent.iterdir())
        if path.stem.lower() == expected.stem.lower() and path.suffix.lower() in _SUFFIXES
    ]
    if len(alike) > 1:
        raise InputError(f"{given}: both {alike[0].name} and {alike[1].name} may be meant")
    return alike[0] if alike else None


def expected_path(given: Path, table: Table) -> Path:
    if not given.exists():
        raise missing_file(given)
    name = _NAME.fullmatch(given.stem)
    if name is None:
        raise InputError(f"{given}: a table's name must end as in NAME_{table.name}.tab")
    if given.stem[name.end("prefix") :].lower() == table.name.lower():
        return given
    return given.with_name(name["prefix"] + table.name + given.suffix)


def read_table(path: Path, table: Table) -> list[Row]:
    """The rows that are not empty, numbered as a spreadsheet numbers them."""
    lines, header, columns = _locate_header(path, table)
    headings = {key: lines[header][column].strip() for key, column in columns.items()}
    width = max(index for index, cell in enumerate(lines[header]) if cell.strip()) + 1
    rows = []
    for number, cells in enumerate(lines[header + 1 :], start=header + 2):
        place = f"{path}, row {number}"
        if any(cell.strip() for cell in cells[width:]):
            raise InputError(f"{place}: there are more values than headings")
        if any(cell.strip() for cell in cells) and cells != lines[header]:
            cells += [""] * (width - len(cells))
            rows.append(Row(place, {key: cells[at] for key, at in columns.items()}, headings))
    return rows


def _locate_header(path: Path, table: Table) -> tuple[list[list[str]], int, dict[str, int]]:
    """The cells, the index of the heading row, and each key's column."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    fewest_missing = list(table.required)
    for delimiter in _DELIMITERS:
        lines = _split(path, text, delimiter)
        filled = [index for index, cells in enumerate(lines) if any(cells)]
        for index in filled[:_MOST_TITLE_ROWS]:
            columns = _columns(f"{path}, row {index + 1}", lines[index], table)
            missing = [key for key in table.required if key not in columns]
            if not missing:
                return lines, index, columns
            fewest_missing = min(fewest_missing, missing, key=len)
    raise InputError(f"{path}: the column {table.required[fewest_missing[0]][0]!r} is missing")


def _split(path: Path, text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        return list(reader)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def _columns(place: str, cells: Sequence[str], table: Table) -> dict[str, int]:
    columns = {}
    for key, headings in {**table.required, **table.optional}.items():
        spellings = set(map(plain, headings))
        found = [index for index, cell in enumerate(cells) if plain(cell) in spellings]
        if len(found) > 1:
            raise InputError(f"{place}: the column {headings[0]!r} is given twice")
        if found:
            columns[key] = found[0]
    return columns
