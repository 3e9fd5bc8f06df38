"""The folder that results are written to."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, count
from pathlib import Path

from lineclear.inputs.errors import InputError
from lineclear.inputs.files import write_atomically

STATION = "station.railml"
_LONGEST_STEM = 40


def require_folder(folder: Path | None, pdf: bool) -> None:
    """Refuse before a long search what could not be written after it."""
    if folder is None:
        if pdf:
            raise InputError("--pdf needs --out DIR")
        return
    existing = next(each for each in (folder, *folder.parents) if each.exists())
    if not existing.is_dir():
        raise InputError(f"{folder}: cannot hold the results: {existing} is a file")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot hold the results: {cause}") from None


def is_input(folder: Path, station: Path) -> bool:
    target = folder / STATION
    return target.exists() and station.exists() and target.samefile(station)


def require_not_input(folder: Path, station: Path) -> None:
    if is_input(folder, station):
        raise InputError(f"{station}: the result would overwrite this file; give another folder")


def write_all(folder: Path, contents: Mapping[str, str | bytes | None]) -> list[Path]:
    """None stands for a picture that this result has not. One from an earlier run is removed."""
    _make_folder(folder)
    for name, content in contents.items():
        try:
            if content is None:
                (folder / name).unlink(missing_ok=True)
            else:
                write_atomically(folder / name, content)
        except OSError as error:
            raise InputError(f"{folder / name}: cannot be written: {error.strerror}") from None
    return [folder / name for name, content in contents.items() if content is not None]


def distinct_stems(files: Sequence[str]) -> list[str]:
    """A name for each file that is safe in a path, and new also if letter case is ignored."""
    stems: dict[str, str] = {}
    for file in files:
        plain = re.sub(r"[^\w-]+", "-", Path(file).stem)[:_LONGEST_STEM]
        options = chain([plain], (f"{plain}-{number}" for number in count(2)))
        stem = next(option for option in options if option.casefold() not in stems)
        stems[stem.casefold()] = stem
    return list(stems.values())
