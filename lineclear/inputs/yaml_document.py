"""Read YAML as people type it, remembering the line of every value."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.files import read_text

MAX_BYTES = 2**18
MAX_VALUES = 100_000
"""Counted after aliases are expanded."""
MAX_DEPTH = 20

Keys = tuple[Hashable, ...]
"""The way to a value: the key or index at each level."""

_INTEGER = re.compile(r"[-+]?\d[\d_]{0,99}")
_DECIMAL = re.compile(r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)([eE][-+]?\d+)?")
_PASTED_SPACES = re.compile(r"(^|[-:,])[ \xa0]+", re.MULTILINE)
"""Where text from a web page has no-break spaces that YAML would take for part of a word."""
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """Leaves plain scalars untyped, since YAML 1.1 reads 1e-3 as text and 010 as eight."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is yaml.ScalarNode and implicit[0]:
            return "plain"
        return super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]


def plain_key(key: Hashable) -> Hashable:
    """A key without regard to letter case, or to hyphens and spaces for underscores."""
    return re.sub("[- ]", "_", key.strip().lower()) if isinstance(key, str) else key


class Document:
    """One YAML file. `data` is its content as dicts, lists, text, numbers, booleans and None."""

    def __init__(self, path: Path | str, text: str | None = None, *, as_text: bool = False) -> None:
        """With `text`, nothing is read, and `path` only says where the text came from.

        With `as_text`, every key and value stays as it was typed, so that `0.1` can be read exactly
        and `no` can be a name. Only a value that is left out is None.
        """
        self.path = path
        self._as_text = as_text
        self._lines: dict[Keys, int] = {}
        self._values = 0
        root = self._parse(read_text(Path(path), MAX_BYTES) if text is None else text)
        if root is None:
            raise InputError(f"{path}: the file is empty")
        self.data = self._value(root, ())

    def place(self, keys: Keys) -> str:
        """The file, and the line of the innermost of `keys` that it has."""
        line = self.line(keys)
        return str(self.path) if line is None else f"{self.path}, line {line}"

    def line(self, keys: Keys) -> int | None:
        """The line of the innermost of `keys` that the file has, in any spelling."""
        found: Keys = ()
        for key in keys:
            if (*found, key) not in self._lines:
                inside = (way[-1] for way in self._lines if way and way[:-1] == found)
                key = next((typed for typed in inside if plain_key(typed) == plain_key(key)), key)
            if (*found, key) not in self._lines:
                break
            found = (*found, key)
        return self._lines[found] if found else None

    def _parse(self, text: str) -> yaml.Node | None:
        text = _PASTED_SPACES.sub(lambda found: found[0].replace("\xa0", " "), text)
        try:
            root: yaml.Node | None = yaml.compose(text, _Loader)
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise self._error(line, "a control character; is this a text file?") from None
        except RecursionError:
            raise InputError(f"{self.path}: nested over the limit of {MAX_DEPTH} levels") from None
        return root

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "'\\t'" in str(error.problem):
            return self._error(line, "a tab; YAML needs ordinary spaces")
        cause = f"not valid YAML: {error.problem}"
        if error.context and error.context_mark:
            cause += f" ({error.context}, from line {error.context_mark.line + 1})"
        return self._error(line, cause)

    def _error(self, where: int | yaml.Node, cause: str) -> InputError:
        line = where if isinstance(where, int) else where.start_mark.line + 1
        return InputError(f"{self.path}, line {line}: {cause}")

    def _value(self, node: yaml.Node, keys: Keys, depth: int = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise self._error(node, f"over the limit of {MAX_VALUES:,} values, aliases expanded")
        if depth > MAX_DEPTH:
            raise self._error(node, f"nested over the limit of {MAX_DEPTH} levels")
        self._lines.setdefault(keys, node.start_mark.line + 1)
        if node.tag == _TAG + "map" and isinstance(node, yaml.MappingNode):
            return self._mapping(node, keys, depth + 1)
        if node.tag == _TAG + "seq" and isinstance(node, yaml.SequenceNode):
            return [self._value(item, (*keys, n), depth + 1) for n, item in enumerate(node.value)]
        if node.tag not in ("plain", _TAG + "str") or not isinstance(node, yaml.ScalarNode):
            raise self._error(node, f"the tag {brief(node.tag)} is not supported")
        if node.tag != "plain":
            return node.value
        if self._as_text:
            return None if node.value in ("", "~", "null") else node.value
        way = [plain_key(key) for key in keys]
        is_name = way[-1:] == ["name"] and "options" not in way and node.value
        return node.value if is_name else _scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, keys: Keys, depth: int) -> dict[Any, Any]:
        merged: dict[Any, Any] = {}
        own: dict[Any, Any] = {}
        lines: dict[Any, int] = {}
        for key_node, value_node in node.value:
            key = self._key(key_node)
            if key in lines:
                cause = f"the key {brief(key)} is given twice, first on line {lines[key]}"
                raise self._error(key_node, cause)
            lines[key] = key_node.start_mark.line + 1
            if key == "<<":
                merged = self._merged(value_node, keys, depth)
            else:
                self._lines[*keys, key] = lines[key]
                own[key] = self._value(value_node, (*keys, key), depth)
        return merged | own

    def _key(self, node: yaml.Node) -> Any:
        if not isinstance(node, yaml.ScalarNode):
            raise self._error(node, "a key must be a word or a number")
        value = _scalar(node.value) if node.tag == "plain" and not self._as_text else None
        return value if type(value) in (int, float) else node.value

    def _merged(self, node: yaml.Node, keys: Keys, depth: int) -> dict[Any, Any]:
        merged: dict[Any, Any] = {}
        for source in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            if not isinstance(source, yaml.MappingNode):
                raise self._error(source, "<< merges only mappings")
            merged = self._value(source, keys, depth) | merged
        return merged


_WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("null", "~", ""), None),
    **{word: float(word.replace(".", "")) for word in (".inf", "+.inf", "-.inf", ".nan")},
}


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    if len(text) <= 100 and _DECIMAL.fullmatch(text):
        return float(text.replace("_", ""))
    return _WORDS.get(text.lower(), text)
