"""Check settings against a model, and name the line and the cause of the first mistake."""

import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.inputs.yaml_document import Document, Keys, plain_key

MAX_NAME_LENGTH = 200
MAX_SWEEP = 1000


class SettingError(InputError):
    """A mistake in the setting that `keys` lead to."""

    def __init__(self, keys: Keys, cause: str) -> None:
        super().__init__(keys, cause)
        self.keys, self.cause = keys, cause

    def __str__(self) -> str:
        way = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        return f"{way.removeprefix('.')}: {self.cause}" if way else self.cause


@contextmanager
def under(*keys: Hashable) -> Iterator[None]:
    """Blame any InputError raised inside the block on the setting at `keys`."""
    try:
        yield
    except SettingError as error:
        raise type(error)((*keys, *error.keys), error.cause) from None
    except InputError as error:
        raise SettingError(keys, str(error)) from None


class UnknownKeyError(SettingError):
    """`keys` end with the key that is not known."""

    def __str__(self) -> str:
        return str(SettingError(self.keys[:-1], self.cause))


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys, NaN, and true or false for a number.

    Keys match in any letter case, and `1e6` is a whole number.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
    other_words: ClassVar[Mapping[str, str]] = {}
    """For a word that people may try as a key, the key to suggest."""

    @classmethod
    def of(cls, data: object, base: Path = Path()) -> Self:
        """Check `data`, raising SettingError. Validators get `base` from `base_of(info)`."""
        try:
            return cls.model_validate(data, context={"base": base})
        except ValidationError as error:
            raise _first_mistake(error) from None

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        matched: dict[str, Any] = {}
        for typed, value in data.items():
            key = str(plain_key(typed))
            if key not in fields:
                hint = suggestion(cls.other_words.get(key, typed), fields)
                if ":" in key:
                    hint = "put a space after the colon"
                raise UnknownKeyError((typed,), f"unknown key {brief(typed)}; {hint}")
            if key in matched:
                raise SettingError((typed,), "the key is given twice")
            if _has_boolean(value) and _takes_only_numbers(fields[key].annotation):
                raise SettingError((key,), f"should be a number, not {brief(value)}")
            matched[key] = value
        return matched


def _has_boolean(value: object) -> bool:
    return any(isinstance(item, bool) for item in (value if isinstance(value, list) else [value]))


def _takes_only_numbers(annotation: Any) -> bool:
    kinds, waiting = set(), [annotation]
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        kinds.add(id(kind))
    return bool(kinds & {id(int), id(float)}) and not kinds & {id(bool), id(Any)}


def _first_mistake(error: ValidationError) -> SettingError:
    first = error.errors()[0]
    keys, raised = first["loc"], first.get("ctx", {}).get("error")
    if isinstance(raised, SettingError):
        return type(raised)((*keys, *raised.keys), raised.cause)
    if isinstance(raised, Exception):
        return SettingError(keys, str(raised))
    if first["type"] == "missing":
        return SettingError(keys[:-1], f"the key {keys[-1]!r} is missing")
    if first["type"] == "too_short" and not first["input"]:
        return SettingError(keys, "should not be empty")
    wanted = _WANTED.get(first["type"]) or first["msg"].removeprefix("Input ")
    given = "empty" if first["input"] is None else brief(first["input"])
    return SettingError(keys, f"{wanted}, not {given}")


_WANTED = {
    kind: f"should be {wanted}"
    for wanted, kinds in {
        "a mapping of keys to values": ("model_type", "dict_type"),
        "a list": ("list_type", "tuple_type"),
        "a whole number": ("int_type", "int_parsing", "int_from_float"),
        "a number": ("float_type", "float_parsing"),
        "true or false": ("bool_type", "bool_parsing"),
        "text": ("string_type",),
        "a path": ("path_type",),
    }.items()
    for kind in kinds
}

_Model = TypeVar("_Model", bound=Settings)


def load_config(path: Path, model: type[_Model]) -> _Model:
    """Read a YAML file as `model`. An InputError from a validator gets its file and line too."""
    document = Document(path)
    try:
        return model.of(document.data, path.parent)
    except SettingError as error:
        raise InputError(f"{document.place(error.keys)}: {error}") from None


def base_of(info: ValidationInfo) -> Path:
    """The folder that paths in the settings under validation are relative to."""
    return Path((info.context or {}).get("base", ""))


def _checked_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError(f"a name should have 1 to {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        raise InputError(f"the name {brief(name)} has a line break or a control character")
    return name


def _as_list(value: object) -> object:
    return value if value is None or isinstance(value, list | tuple | range) else [value]


Name = Annotated[str, AfterValidator(_checked_name)]
"""One line of a user's text, as the name of a tournament, scenario or policy."""

OneOrMore = BeforeValidator(_as_list)
"""Annotates a list, so that a single value stands for a list of one."""

Sweep = dict[str, Annotated[list[Any], OneOrMore]]
"""The values to try for each option."""


def combinations(sweep: Mapping[str, Sequence[Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each choice of one value per option, with a suffix such as `/depth=3` for its name."""
    for option, values in sweep.items():
        if not values:
            raise SettingError(("sweep", option), "should list at least one value")
    if (count := prod(map(len, sweep.values()))) > MAX_SWEEP:
        raise SettingError(("sweep",), f"{count:,} combinations; the limit is {MAX_SWEEP:,}")
    for values in product(*sweep.values()):
        choice = dict(zip(sweep, values, strict=True))
        yield "".join(f"/{option}={_label(value)}" for option, value in choice.items()), choice


def _label(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else " ".join(str(value).split())
