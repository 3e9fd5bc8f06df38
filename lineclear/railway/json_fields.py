"""Read the fields that state files and plans share, naming whatever is wrong."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.railway.track import HEADINGS, Arrivals, Cell

COMPASS = ("north", "east", "south", "west")
"""The word for each heading."""
_HEADING_NAMES = {name: heading for heading, word in enumerate(COMPASS) for name in (word, word[0])}


def read_object(
    value: object, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    """An object with just these keys, in any letter case."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected an object with {', '.join(required)}, not {brief(value)}")
    fields: dict[str, Any] = {}
    for key, item in value.items():
        name = str(key).strip().lower()
        if name not in required and name not in optional:
            raise InputError(f"unknown key {brief(key)}; {suggestion(key, [*required, *optional])}")
        if name in fields:
            raise InputError(f"the key {name!r} is given twice")
        fields[name] = item
    for name in required:
        if name not in fields:
            raise InputError(f"the key {name!r} is missing")
    return fields


def read_list(value: object, what: str) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list, not {brief(value)}")
    return value


def read_number(value: object, what: str, below: int = 2**31) -> int:
    """A whole number from 0 up to, but not including, `below`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < below:
        raise InputError(f"{what} must be a whole number from 0 to {below - 1}, not {brief(value)}")
    return int(value)


def read_cell(value: object, what: str) -> Cell:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{what} must be [row, column], not {brief(value)}")
    return read_number(value[0], f"{what}'s row"), read_number(value[1], f"{what}'s column")


def read_heading(value: object) -> int:
    heading = _HEADING_NAMES.get(value.strip().lower()) if isinstance(value, str) else None
    if heading is None:
        raise InputError(f"heading must be one of {', '.join(HEADINGS)}, not {brief(value)}")
    return heading


def read_target(value: object) -> Cell:
    """A cell, or a list of the only positions that count."""
    if not isinstance(value, list | tuple) or not value or not isinstance(value[0], Mapping):
        return read_cell(value, "target")
    positions = (read_object(entry, ("cell", "heading")) for entry in value)
    return Arrivals(
        (read_cell(at["cell"], "target"), read_heading(at["heading"])) for at in positions
    )


def target_to_json(target: Cell) -> list[Any]:
    if not isinstance(target, Arrivals):
        return list(target)
    return [
        {"cell": list(cell), "heading": HEADINGS[way]} for cell, way in sorted(target.positions)
    ]
