"""Tell the formats of route-based instances apart, and read any of them."""

import os
from collections.abc import Mapping
from pathlib import Path

from lineclear.inputs.errors import InputError, located
from lineclear.inputs.files import read_json
from lineclear.oracle.routes.formats import dal_sasso, native, tables, two_trains
from lineclear.oracle.routes.formats.rows import Row, plain
from lineclear.oracle.routes.model import Instance


def is_route_file(path: Path, data: object | None) -> bool:
    """Whether `load_instance` is the reader for this file. `data` is its JSON value, if any."""
    if data is None:
        return tables.is_table(path)
    if not isinstance(data, Mapping):
        return False
    fields = {plain(key): value for key, value in data.items()}
    if "format" in fields:
        return plain(fields["format"]) == plain(native.FORMAT)
    if fields.keys() & {"routes", "partialroutes", "trainroutes", "conflicts"}:
        return True
    trains = fields.get("trains")
    return isinstance(trains, list) and any(
        isinstance(train, Mapping) and {"routes", "initialroutes"} & set(map(plain, train))
        for train in trains
    )


def load_instance(path: str | os.PathLike[str]) -> Instance:
    """Read a JSON file in any of the three formats, or Dal Sasso's tables given any one of them."""
    path = Path(path)
    if tables.is_table(path):
        return dal_sasso.from_tables(path)
    data = read_json(path)
    if not is_route_file(path, data):
        with located(path):
            raise InputError(f'not a route-based instance, which has "format": "{native.FORMAT}"')
    document = Row.of(data, str(path))
    if document.has("format") or document.has("partial_routes"):
        return native.read(document)
    if any(map(document.has, ("routes", "train_routes", "conflicts"))):
        return dal_sasso.from_json(document)
    return two_trains.read(document)
