"""The files that a policy's options name: weights, checkpoints and tables."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

MOST_FILES_IN_A_FOLDER = 2000
_WEIGHTS = (".zip", ".pt", ".pth", ".ckpt", ".safetensors", ".onnx", ".h5", ".npz", ".npy", ".pkl")
"""Libraries add one of these to the name that they are told to load."""
_WRITTEN = re.compile(r"(?<![a-z])(log|out|output|cache)s?(dir|file|path)?(?![a-z])", re.IGNORECASE)


def texts_in(options: object) -> Iterator[str]:
    """The strings anywhere in `options`, but for those whose key says that they are written to."""
    if isinstance(options, str):
        yield options
    elif isinstance(options, Mapping):
        for key, value in sorted(options.items(), key=repr):
            if not _WRITTEN.search(str(key)):
                yield from texts_in(value)
    elif isinstance(options, list | tuple):
        for value in options:
            yield from texts_in(value)


def with_texts(options: Any, change: Callable[[str], str]) -> Any:
    if isinstance(options, Mapping):
        return {key: with_texts(value, change) for key, value in options.items()}
    if isinstance(options, list):
        return [with_texts(value, change) for value in options]
    return change(options) if isinstance(options, str) else options


def files_named_by(text: str, homes: Iterable[Path]) -> dict[str, Path]:
    """The file, the folder's files, or the weights that `text` names, by their places.

    A folder that holds one of `homes` is the user's project, results and all, and not data.
    """
    place = place_of(text)
    if os.path.isfile(text):
        return {place: Path(text)}
    if not os.path.isdir(text):
        return {place + end: Path(text + end) for end in _WEIGHTS if os.path.isfile(text + end)}
    if any(home.is_relative_to(Path(text).resolve()) for home in homes):
        return {}
    found = (path for path in Path(text).rglob("*") if path.is_file() and path.suffix != ".pyc")
    files = sorted(islice(found, MOST_FILES_IN_A_FOLDER + 1))
    if len(files) > MOST_FILES_IN_A_FOLDER:
        return {}
    return {f"{place}/{path.relative_to(text).as_posix()}": path for path in files}


def place_of(text: str) -> str:
    """Where what `text` names goes, in a folder that it shares with other policies' data."""
    key = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]
    return f".data/{key}/{os.path.basename(os.path.abspath(text))}"
