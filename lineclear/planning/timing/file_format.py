"""Read and check a timing file."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping
from keyword import iskeyword
from math import lcm
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BeforeValidator, Field

from lineclear.inputs.config import OneOrMore, SettingError, Settings, under
from lineclear.inputs.errors import InputError, brief, unknown_version
from lineclear.inputs.phrases import listed
from lineclear.inputs.yaml_document import Document, plain_key
from lineclear.planning.timing.expressions import (
    Names,
    known,
    parse_constraint,
    parse_duration,
    parse_number,
)
from lineclear.planning.timing.problem import Bounds, Constraint, Node, Pair, TimingProblem, Train
from lineclear.solving.linear import Linear

FORMAT = "lineclear-timing"
VERSION = 1
LIMITS = {"parameters": 20, "segments": 2000, "nodes": 2000, "trains": 200, "constraints": 2000}
MAX_NAME_LENGTH = 60
MAX_COMMON_DIGITS = 200
"""Of the common denominator of all numbers."""

_Value = TypeVar("_Value")
_Words = Annotated[list[str], OneOrMore, Field(min_length=1)]
_MayBeEmptyList = BeforeValidator(lambda value: [] if value is None else value)
_MayBeEmptyMapping = BeforeValidator(lambda value: {} if value is None else value)
_Crossings = Annotated[list[list[str]], _MayBeEmptyList]


class _Parameter(Settings):
    min: str | None = None
    max: str | None = None


class _Node(Settings):
    other_words: ClassVar = {"segments": "sides", "stop": "station"}
    boundary: _Words | None = None
    sides: list[_Words] | None = None
    crossing: str | None = None
    station: bool = False


class _Train(Settings):
    other_words: ClassVar = {"route": "connection", "path": "connection"}
    connection: _Words
    segments: Annotated[dict[str, str], _MayBeEmptyMapping] = Field(default_factory=dict)
    crossings: _Crossings = Field(default_factory=list)


class _File(Settings):
    format: str
    version: str
    parameters: Annotated[
        dict[str, Annotated[_Parameter, _MayBeEmptyMapping]], _MayBeEmptyMapping
    ] = Field(default_factory=dict)
    segments: dict[str, str] = Field(min_length=1)
    nodes: dict[str, _Node] = Field(min_length=1)
    crossings: _Crossings = Field(default_factory=list)
    trains: dict[str, _Train] = Field(min_length=1)
    constraints: Annotated[list[str], _MayBeEmptyList, OneOrMore] = Field(default_factory=list)


def load_timing(path: str | PathLike[str], *, text: str | None = None) -> TimingProblem:
    """Read a timing file. With `text`, nothing is read, and `path` only names it in messages.

    Raises:
        InputError: With the file, the line and the cause of the first mistake.
    """
    document = Document(Path(path), text, as_text=True)
    try:
        _check_kind(document.data)
        return _problem(_File.of(document.data), document, str(path))
    except SettingError as error:
        raise InputError(f"{document.place(error.keys)}: {error}") from None


def _check_kind(data: Any) -> None:
    keys = {plain_key(k): value for k, value in data.items()} if isinstance(data, dict) else {}
    if str(keys.get("format")).strip().lower() != FORMAT:
        raise SettingError(("format",), f"a timing file has the line 'format: {FORMAT}'")
    if keys.get("version") not in (None, str(VERSION), f"{VERSION}.0"):
        raise SettingError(("version",), unknown_version(str(keys["version"])[:20], VERSION))


def _problem(file: _File, document: Document, name: str) -> TimingProblem:
    for key, most in LIMITS.items():
        if (count := len(getattr(file, key))) > most:
            raise SettingError((key,), f"there are {count:,}; the limit is {most:,}")
    parameters, segments, nodes, trains = {}, {}, {}, {}
    for key, typed, bounds in _entries("parameters", file.parameters):
        with under("parameters", typed):
            if iskeyword(key) or unicodedata.normalize("NFKC", key) != key:
                raise InputError("Python cannot spell this name, so a region could not either")
            parameters[key] = _bounds(bounds)
    for key, typed, duration in _entries("segments", file.segments):
        with under("segments", typed):
            segments[key] = _duration(duration, parameters)
    named_by: dict[str, list[str]] = {segment: [] for segment in segments}
    for key, typed, node in _entries("nodes", file.nodes):
        with under("nodes", typed):
            nodes[key] = _node(key, node, parameters, named_by)
    for segment, namers in named_by.items():
        if len(namers) < 2:
            found = f"only {namers[0]} names it" if namers else "no node names it"
            raise SettingError(("segments", segment), f"a segment joins two nodes, but {found}")

    network = TimingProblem(parameters, segments, nodes, {}, {})
    crossings = _crossings(file.crossings, network)
    for key, typed, train in _entries("trains", file.trains):
        with under("trains", typed):
            trains[key] = _train(train, network)
    constraints = []
    for index, text in enumerate(file.constraints):
        with under("constraints", index):
            constraint = parse_constraint(text, Names(parameters, trains, nodes))
        constraints.append(constraint._replace(line=document.line(("constraints", index))))
    problem = TimingProblem(parameters, segments, nodes, crossings, trains, (*constraints,), name)
    _check_denominators([duration for _, duration in problem.durations()], constraints)
    return problem


def _entries(key: str, entries: Mapping[str, _Value]) -> Iterator[tuple[str, str, _Value]]:
    """Each entry's name, that name as it was typed, and its value."""
    seen = set()
    for typed, value in entries.items():
        name = _plain(typed)
        if not name.isidentifier() or len(name) > MAX_NAME_LENGTH:
            raise SettingError(
                (key, typed[:MAX_NAME_LENGTH]),
                f"a name has up to {MAX_NAME_LENGTH} letters, digits and _, "
                "and does not begin with a digit",
            )
        if name in seen:
            raise SettingError((key, typed), "the name is given twice")
        seen.add(name)
        yield name, typed, value


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip())


def _bounds(entry: _Parameter) -> Bounds:
    with under("min"):
        least = parse_number(entry.min or "0")
    if entry.max is None or entry.max.lower() in ("inf", ".inf"):
        return Bounds(least, None)
    with under("max"):
        if (most := parse_number(entry.max)) < least:
            raise InputError(f"{most} is less than min, which is {least}")
    return Bounds(least, most)


def _duration(text: str, parameters: Collection[str]) -> Linear:
    duration = parse_duration(text, parameters)
    if not duration.terms and duration.constant < 0:
        raise InputError(f"a duration cannot be negative, as {brief(text)} is")
    return duration


def _node(
    name: str, entry: _Node, parameters: Collection[str], named_by: dict[str, list[str]]
) -> Node:
    if (entry.boundary is None) == (entry.sides is None):
        raise InputError("a node has either 'boundary: [a]' or 'sides: [[a], [b]]'")
    if entry.sides is not None and len(entry.sides) != 2:
        raise SettingError(("sides",), "should be two lists of segments, such as [[a], [b, c]]")
    with under("crossing"):
        crossing = _duration(entry.crossing or "0", parameters)
        if entry.boundary and crossing != Linear():
            raise InputError("trains start and end at a boundary, and never cross it")
    sides = tuple(tuple(map(_plain, side)) for side in entry.sides or [entry.boundary or []])
    for number, side in enumerate(sides):
        for index, segment in enumerate(side):
            with under(*(("sides", number) if entry.sides else ("boundary",)), index):
                namers = named_by[known(segment, "segment", named_by)]
                if name in namers:
                    raise InputError(f"this node names {segment} twice")
                if len(namers) == 2:
                    raise InputError(f"{segment} already joins {listed(namers)}")
                namers.append(name)
    return Node(sides, crossing, entry.station)


def _crossings(entries: list[list[str]], network: TimingProblem) -> dict[Pair, Linear]:
    crossings = {}
    for index, entry in enumerate(entries):
        with under("crossings", index):
            if len(entry) != 3:
                raise InputError("should be two segments and a time, such as [a, b, 2]")
            first, second = (known(_plain(name), "segment", network.segments) for name in entry[:2])
            if not any(
                (node, 1 - side) in network.ends[second] for node, side in network.ends[first]
            ):
                raise InputError(f"no node has {first} on one side and {second} on the other")
            if (pair := frozenset((first, second))) in crossings:
                raise InputError(f"{first} and {second} have a time already; it holds both ways")
            crossings[pair] = _duration(entry[2], network.parameters)
    return crossings


def _train(entry: _Train, network: TimingProblem) -> Train:
    connection = tuple(map(_plain, entry.connection))
    for index, node in enumerate(connection):
        with under("connection", index):
            known(node, "node", network.nodes)
    if not network.nodes[connection[0]].is_boundary:
        cause = f"a train starts at a boundary, and {connection[0]} is none"
        raise SettingError(("connection", 0), cause)
    own = {}
    for segment, typed, text in _entries("segments", entry.segments):
        with under("segments", typed):
            own[known(segment, "segment", network.segments)] = _duration(text, network.parameters)
    return Train(connection, own, _crossings(entry.crossings, network))


def _check_denominators(durations: list[Linear], constraints: list[Constraint]) -> None:
    common = 1
    for value in (*durations, *(limit.most for c in constraints for limit in c.limits)):
        common = lcm(common, value.constant.denominator, *(f.denominator for _, f in value.terms))
        if common > 10**MAX_COMMON_DIGITS:
            cause = f"the fractions' common denominator has over {MAX_COMMON_DIGITS} digits"
            raise SettingError((), cause)
