"""A row of a table, or an object in a JSON file, that names its place when it is wrong."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any

from lineclear.inputs.errors import InputError, brief, located, suggestion
from lineclear.oracle.routes.model import require_known, require_length

CHANGES_OF_LENGTH = "changes in a train's length (its greatest counts)"
"""An ignored feature of both published formats."""

_FLAGS = {
    **dict.fromkeys(("true", "yes", "1"), True),
    **dict.fromkeys(("false", "no", "0", ""), False),
}
_WHOLE_NUMBER = re.compile(r"(\d+)\.0+")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@lru_cache(maxsize=1024)
def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def plain(key: object) -> str:
    """A key or heading without its letter case, spaces and underscores."""
    return _plain(str(key))


class Row:
    """Fields by key, however the key is spelled. An empty field is the same as a missing one."""

    def __init__(
        self, place: str, fields: Mapping[str, Any], headings: Mapping[str, str] | None = None
    ) -> None:
        """`headings` gives the file's own word for each key, where that is another."""
        self.place = place
        self._keys = list(fields)
        self._fields = {plain(key): value for key, value in fields.items()}
        self._headings = headings or {}
        if len(self._fields) < len(fields):
            raise self.error("a key is given twice, in two spellings")

    @staticmethod
    def of(value: object, place: str) -> "Row":
        if not isinstance(value, Mapping):
            raise InputError(f"{place}: expected an object, not {brief(value)}")
        return Row(place, value)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def has(self, key: str) -> bool:
        return plain(key) in self._fields

    def get(self, key: str) -> Any:
        value = self._fields.get(plain(key))
        return (value.strip() or None) if isinstance(value, str) else value

    def require(self, *keys: str) -> None:
        for key in keys:
            if not self.has(key):
                raise self.error(f"the key {key!r} is missing")

    def allow_only(self, *keys: str) -> None:
        allowed = set(map(plain, keys))
        for key in self._keys:
            if plain(key) not in allowed:
                raise self.error(f"unknown key {brief(key)}; {suggestion(key, keys)}")

    def name(self, key: str, known: Collection[str] | None = None, what: str = "route") -> str:
        name = self.as_name(self._filled(key), key)
        self._require_known([name], known, what)
        return name

    def optional_name(self, key: str) -> str | None:
        return None if self.get(key) is None else self.name(key)

    def names(
        self, key: str, known: Collection[str] | None = None, what: str = "route"
    ) -> tuple[str, ...]:
        return self.as_names(self.get(key), key, known, what)

    def as_names(
        self, value: object, key: str, known: Collection[str] | None = None, what: str = "route"
    ) -> tuple[str, ...]:
        """From a list, or from text with commas."""
        if isinstance(value, str):
            value = [item for item in value.split(",") if item.strip()]
        items = value if isinstance(value, list) else [] if value is None else [value]
        names = tuple(dict.fromkeys(self.as_name(item, key) for item in items))
        self._require_known(names, known, what)
        return names

    def as_name(self, value: object, key: str) -> str:
        """Text or a number. A spreadsheet's 12.0 is 12."""
        text = str(value).strip()
        if isinstance(value, bool) or not isinstance(value, str | int | float) or not text:
            raise self.error(f"{self._heading(key)}: expected a name, not {brief(value)}")
        whole = _WHOLE_NUMBER.fullmatch(text)
        return whole[1] if whole else text

    def flag(self, key: str) -> bool:
        value = self.get(key)
        flag = _FLAGS.get("" if value is None else str(value).lower())
        if flag is None:
            raise self.error(f"{self._heading(key)} must be true or false, not {brief(value)}")
        return flag

    def length(self, key: str, may_be_zero: bool = True) -> float:
        value = self._filled(key)
        if isinstance(value, str) and _MAYBE_THOUSANDS.fullmatch(value):
            raise self.error(
                f"{self._heading(key)} {value} can be read in two ways; "
                f"write {value.replace('.', '')} or {value}0"
            )
        if isinstance(value, str) and _NUMBER.fullmatch(value):
            value = int(number) if (number := float(value)).is_integer() else number
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.error(
                f"{self._heading(key)} must be a plain number such as 1500 or 12.5, "
                f"not {brief(value)}"
            )
        with located(self.place):
            require_length(value, self._heading(key), may_be_zero)
        return value

    def rows(self, key: str) -> list["Row"]:
        """The objects in a list."""
        return [
            Row.of(item, f"{self.place}, {key}, row {number}")
            for number, item in enumerate(self.items(key), start=1)
        ]

    def items(self, key: str) -> list[Any]:
        value = self.get(key)
        if not isinstance(value, list | None):
            raise self.error(f"{key} must be a list, not {brief(value)}")
        return value or []

    def entries(self, key: str) -> dict[str, Any]:
        """An object whose keys are names."""
        value = self.get(key)
        if not isinstance(value, Mapping | None):
            raise self.error(f"{key} must be an object, not {brief(value)}")
        entries = {self.as_name(name, key): item for name, item in (value or {}).items()}
        if len(entries) < len(value or {}):
            raise self.error(f"{key}: a name is given twice, in two spellings")
        return entries

    def _heading(self, key: str) -> str:
        return self._headings.get(key, key)

    def _filled(self, key: str) -> Any:
        if (value := self.get(key)) is None:
            raise self.error(f"{self._heading(key)} is missing")
        return value

    def _require_known(
        self, names: Iterable[str], known: Collection[str] | None, what: str
    ) -> None:
        if known is not None and not all(name in known for name in names):
            with located(self.place):
                require_known(names, known, what)


def by_name(rows: Iterable[Row], key: str, what: str) -> dict[str, Row]:
    """Index rows by a field that must differ from row to row."""
    found: dict[str, Row] = {}
    for row in rows:
        name = row.name(key)
        if found.setdefault(name, row) is not row:
            raise row.error(f"the {what} {brief(name)} is given twice")
    return found
