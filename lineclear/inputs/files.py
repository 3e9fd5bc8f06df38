"""Read files as people really save them, and write ours so that a crash loses nothing."""

import codecs
import errno
import json
import os
import re
from pathlib import Path
from typing import Any

from lineclear.inputs.errors import InputError, brief, located, suggestion
from lineclear.inputs.file_kinds import refuse_other_kinds

MAX_FILE_BYTES = 64 * 2**20
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""How a full disk shows."""

# UTF-32's little-endian mark starts with UTF-16's, so it has to be tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ACCENTS_ONLY = re.compile(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{4,}(?![A-Za-z\x80-\xff])")
_WESTERN_LETTERS = ("äöüßàâçéèêëîïôœùûñ", "äöüßæøåé", "áéíóúñüãõçâêôà")
_WESTERN_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]")


def missing_file(path: Path) -> InputError:
    """The error for a path that does not exist, naming a neighbour with a similar name."""
    try:
        hint = suggestion(path.name, os.listdir(path.parent))
    except OSError:
        hint = ""
    return InputError(f"{path}: no such file" + (f"; {hint}" if hint.endswith("?") else ""))


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, refusing at once one that is over `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > limit else file.read(limit + 1)
            if max(len(content), path.stat().st_size) > limit:
                raise InputError(f"{path}: the file is over the limit of {limit / 2**20:g} MB")
    except FileNotFoundError:
        raise missing_file(path) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return content


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    return text_from(read_bytes(path, limit), path)


def text_from(content: bytes, path: Path | str) -> str:
    """As `read_text`, for content that was read from `path` before."""
    with located(path):
        refuse_other_kinds(content)
    marked = _marked_encoding(content)
    try:
        try:
            text = content.decode(marked or "utf-8")
        except UnicodeDecodeError:
            if marked or not _may_be_windows_1252(content):
                raise
            text = content.decode("cp1252")
    except UnicodeDecodeError as error:
        if not marked and _CONTROL_BYTE.search(content):
            raise InputError(f"{path}: the file is binary, not text") from None
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not {(marked or 'utf-8').upper()} text; save the file as UTF-8"
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    if content[0:4:2] == b"\0\0":
        return "utf-16-be"
    return None


def _may_be_windows_1252(content: bytes) -> bool:
    """Nearly any bytes decode as that, so look for signs that the result would be garbled."""
    if _CONTROL_BYTE.search(content) or _is_partly_utf8(content):
        return False
    # Cyrillic, Greek or Chinese comes out as whole words of accents that no one language has.
    words = (word.decode("cp1252", "replace").lower() for word in _ACCENTS_ONLY.findall(content))
    letters = ({letter for letter in word if letter.isalnum()} for word in words)
    return all(any(word <= set(known) for known in _WESTERN_LETTERS) for word in letters)


def _is_partly_utf8(content: bytes) -> bool:
    """Whether it is UTF-8 with stray bytes."""
    text = content.decode(errors="replace")
    stray = text.count("\ufffd")
    well_formed = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    return well_formed > stray or bool(_WESTERN_UTF8.search(content))


def read_json(path: Path, limit: int = MAX_FILE_BYTES) -> Any:
    """The file's JSON value. A key given twice is an error, since either value may be meant."""
    return json_from(read_text(path, limit), path)


def json_from(text: str, path: Path | str) -> Any:
    """As `read_json`, for text that was read from `path` before."""
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        with located(path):
            return json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is nested too deeply or has a huge number") from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {brief(key)} is given twice in one object")
        found[key] = value
    return found


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file whole or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
