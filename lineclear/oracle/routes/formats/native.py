"""Lineclear's own JSON for route-based instances. It follows the paper's model."""

import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from lineclear.inputs.errors import brief, located, unknown_version
from lineclear.inputs.files import write_atomically
from lineclear.oracle.routes.formats.rows import Row, by_name
from lineclear.oracle.routes.model import Instance, Route, Train, require_known

FORMAT = "lineclear-routes"
VERSION = 1
_KEYS = (
    *("format", "version", "description"),
    *("partial_routes", "elementary_routes", "conflicts", "self_conflicts", "trains"),
)


def read(document: Row) -> Instance:
    _check_version(document)
    document.allow_only(*_KEYS)
    document.require("partial_routes", "conflicts", "trains")
    known = by_name(document.rows("partial_routes"), "name", "route")
    routes = [_route(row, known) for row in known.values()]
    train_rows = by_name(document.rows("trains"), "name", "train")
    trains = [_train(row, known) for row in train_rows.values()]
    conflicts = [
        _conflict(Row(f"{document.place}, conflicts, row {number}", {"pair": pair}), known)
        for number, pair in enumerate(document.items("conflicts"), start=1)
    ]
    elementary = {
        name: document.as_names(parts, "elementary_routes")
        for name, parts in document.entries("elementary_routes").items()
    }
    self_conflicts = document.get("self_conflicts") is None or document.flag("self_conflicts")
    warnings = list(_loose_ends(routes, trains))
    with located(document.place):
        return Instance(routes, trains, conflicts, elementary, self_conflicts, warnings=warnings)


def save_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write the instance in Lineclear's own format."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "partial_routes": [_filled_fields(route) for route in instance.routes],
        "elementary_routes": dict(instance.elementary),
        "conflicts": instance.conflicts,
        "self_conflicts": instance.self_conflicts,
        "trains": [_filled_fields(train) for train in instance.trains],
    }
    write_atomically(Path(path), json.dumps(document, indent=1, default=_as_json) + "\n")


def _filled_fields(record: Route | Train) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    required = ("length", "entry", "exit", "final")
    return {key: value for key, value in values.items() if value or value == 0 or key in required}


def _as_json(value: Any) -> object:
    """For what `json` does not know: other mappings and collections, and NumPy's numbers."""
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if isinstance(value, Collection) else float(value)


def _check_version(document: Row) -> None:
    document.require("format", "version")
    version = document.name("version")
    if not version.isdecimal() or version == "0":
        raise document.error(f"version must be a whole number from 1, not {brief(version)}")
    if version != str(VERSION):
        raise document.error(unknown_version(version[:20], VERSION))


def _loose_ends(routes: Sequence[Route], trains: Sequence[Train]) -> Iterator[str]:
    """A misspelt delimiter cuts the track, which can make a live instance dead."""
    entries = {None, *(route.entry for route in routes)}
    exits = {None, *(route.exit for route in routes)}
    finals = {name for train in trains for name in train.final}
    initials = {name for train in trains for name in train.initial}
    for route in routes:
        if route.entry not in exits and route.name not in initials:
            yield f"route {route.name} starts at {route.entry}, where no route ends"
        if route.exit not in entries and route.name not in finals:
            yield f"route {route.name} ends at {route.exit}, where no route starts"


def _route(row: Row, known: Collection[str]) -> Route:
    row.allow_only(*(field.name for field in fields(Route)))
    row.require("entry", "exit")
    return Route(
        row.name("name"),
        row.length("length"),
        row.optional_name("entry"),
        row.optional_name("exit"),
        row.names("fouls", known),
        None if row.get("clear_length") is None else row.length("clear_length"),
    )


def _train(row: Row, known: Collection[str]) -> Train:
    row.allow_only(*(field.name for field in fields(Train)))
    row.require("initial", "final")
    next_routes = {
        route: None if following is None else row.as_names(following, "next_routes", known)
        for route, following in row.entries("next_routes").items()
    }
    with located(row.place):
        require_known(next_routes, known)
    return Train(
        row.name("name"),
        row.length("length", may_be_zero=False),
        row.names("initial", known),
        row.names("final", known),
        next_routes,
        row.optional_name("behind"),
    )


def _conflict(row: Row, known: Collection[str]) -> tuple[str, str]:
    pair = row.get("pair")
    if not isinstance(pair, list) or len(pair) != 2:
        raise row.error(f"expected a pair of routes, not {brief(pair)}")
    names = row.names("pair", known)
    return names[0], names[-1]
