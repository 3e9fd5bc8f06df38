"""The files that a policy's options name or its entry lists: weights, checkpoints and tables."""

import hashlib
import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from glob import glob
from itertools import islice
from pathlib import Path
from typing import Any

from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.files import missing_file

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
    files = sorted(islice(_files_in(Path(text)), MOST_FILES_IN_A_FOLDER + 1))
    if len(files) > MOST_FILES_IN_A_FOLDER:
        _warn_of_a_large_folder(text)
        return {}
    return {f"{place}/{path.relative_to(text).as_posix()}": path for path in files}


def place_of(text: str) -> str:
    """Where what `text` names goes, in a folder that it shares with other policies' data."""
    key = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]
    return f".data/{key}/{os.path.basename(os.path.abspath(text))}"


def files_listed_as(text: str, homes: Sequence[Path]) -> list[Path]:
    """The files of one entry of a policy's `files`: a file, a folder or a pattern.

    It is looked for in each of `homes` in turn.
    """
    text = os.path.expanduser(text.strip())
    for home in homes if text else ():
        exact = [home / text] if os.path.exists(home / text) else []
        matches = exact or [home / name for name in glob(text, root_dir=home, recursive=True)]
        for path in matches:
            if any(other.is_relative_to(path.resolve()) for other in homes):
                raise InputError(f"{brief(text)} holds the whole project; list files inside it")
        found = (file for path in matches for file in _files_in(path))
        found = (file for file in found if exact or not _is_result(file))
        files = sorted(islice(found, MOST_FILES_IN_A_FOLDER + 1))
        if len(files) > MOST_FILES_IN_A_FOLDER:
            raise InputError(f"{brief(text)} has over {MOST_FILES_IN_A_FOLDER:,} files")
        if files:
            return [Path(os.path.abspath(file)) for file in files]
        if exact:
            raise InputError(f"{exact[0]}: there is no file in it")
    raise missing_file(homes[0] / text) if text else InputError("should name a file")


def _files_in(path: Path) -> Iterator[Path]:
    found = path.rglob("*") if path.is_dir() else [path]
    return (file for file in found if file.is_file() and file.suffix != ".pyc")


def _is_result(file: Path) -> bool:
    """Whether a tournament wrote it. As a policy's file, it would change in every run."""
    return any(
        (folder / "tournament.json").is_file() and (folder / "episodes").is_dir()
        for folder in file.parents
    )


@cache
def _warn_of_a_large_folder(text: str) -> None:
    logging.getLogger(__name__).warning(
        f"{text} has over {MOST_FILES_IN_A_FOLDER:,} files, so it is neither watched for changes "
        "nor sent to a cluster. List the ones that the policy reads under `files`."
    )
