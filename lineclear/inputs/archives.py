"""Read the files in a folder or a zip alike, within limits. A zip is unpacked in memory only."""

import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from lineclear.inputs.errors import InputError, located, one_line
from lineclear.inputs.file_kinds import FileKind, head_of, kind_of

_MAX_ENTRIES = 100_000
# With other methods, zipfile unpacks whole blocks of any size, however little it is asked for.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class _Entry(NamedTuple):
    name: PurePosixPath
    size: int
    open: Callable[[], IO[bytes]]


def holds_files(path: Path) -> bool:
    """Whether it is a folder or a zip."""
    return os.path.isdir(path) or kind_of(head_of(path)) is FileKind.ZIP


def files_in(
    path: Path, wanted: Callable[[PurePosixPath], bool], most_files: int, most_bytes: int
) -> dict[PurePosixPath, bytes | InputError]:
    """The content of each wanted file at any depth, or why it cannot be read. Hidden ones are not.

    Names are relative, and in the order that people expect: `2` comes before `10`.
    """
    with ExitStack() as stack, located(path):
        chosen = []
        entries = _in_folder(path) if path.is_dir() else _in_zip(path, stack)
        for count, entry in enumerate(entries):
            if count == _MAX_ENTRIES:
                raise InputError(f"it holds over {_MAX_ENTRIES:,} files")
            if not any(map(_is_hidden, entry.name.parts)) and wanted(entry.name):
                chosen.append(entry)
        if len(chosen) > most_files:
            raise InputError(f"it holds {len(chosen):,} such files; the limit is {most_files:,}")
        if (size := sum(entry.size for entry in chosen)) > most_bytes:
            raise InputError(
                f"its files come to {size / 2**20:,.0f} MB; the limit is {most_bytes / 2**20:g} MB"
            )
        files = {entry.name: _content_of(entry) for entry in sorted(chosen, key=_natural_order)}
        if len(files) < len(chosen):
            raise InputError("two of its files have the same name")
        return files


def _is_hidden(part: str) -> bool:
    return part.startswith(".") or part == "__MACOSX"


def _natural_order(entry: _Entry) -> tuple[list[str], str]:
    padded = (re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in entry.name.parts)
    return [part.casefold() for part in padded], str(entry.name)


def _content_of(entry: _Entry) -> bytes | InputError:
    try:
        with entry.open() as file:
            return file.read(entry.size + 1)  # zipfile stops at the declared size, and checks it
    except InputError as error:
        return error
    except Exception as error:
        return InputError(f"cannot be read: {one_line(error)}")


def _in_folder(folder: Path) -> Iterator[_Entry]:
    for parent, children, names in os.walk(folder):
        children[:] = [child for child in children if not _is_hidden(child)]
        for path in (Path(parent, name) for name in names):
            name = PurePosixPath(*path.relative_to(folder).parts)
            if os.path.isfile(path):
                yield _Entry(name, path.stat().st_size, partial(_open, path))
            else:
                yield _Entry(name, 0, partial(_refuse, "a broken link, or no ordinary file"))


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _refuse(cause: str) -> IO[bytes]:
    raise InputError(cause)


def _in_zip(path: Path, stack: ExitStack) -> Iterator[_Entry]:
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
    except Exception:
        raise InputError("a zip that is damaged or cut short") from None
    for member in archive.infolist():
        parts = [part for part in re.split(r"[/\\]", member.filename) if part.strip(".")]
        if parts[:1] == [path.stem]:  # the zip of a folder gives the folder's names
            del parts[0]
        if not parts or member.filename.endswith(("/", "\\")):
            continue
        opener: Callable[[], IO[bytes]] = partial(archive.open, member)
        if member.flag_bits & 1:
            opener = partial(_refuse, "it is encrypted; unpack the zip first")
        elif member.compress_type not in _METHODS:
            opener = partial(_refuse, "it is not compressed with Deflate; unpack the zip first")
        yield _Entry(PurePosixPath(*parts), member.file_size, opener)
