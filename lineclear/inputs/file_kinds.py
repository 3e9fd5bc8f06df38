"""Tell a file by its first bytes, since its name may be wrong."""

import re
from enum import Enum
from pathlib import Path

from lineclear.inputs.errors import InputError

_HEAD_BYTES = 1024
_UNPACK = "unpack it first"


class FileKind(Enum):
    """Each value says what such a file is, and what to do where it is not wanted."""

    PICKLE = "a Python pickle, such as a saved env, and not text"
    MSGPACK = "a saved env in Flatland's msgpack format, and not text"
    ZIP = f"compressed, as a zip archive; {_UNPACK}"
    GZIP = f"compressed with gzip; {_UNPACK}"
    BZIP2 = f"compressed with bzip2; {_UNPACK}"
    XZ = f"compressed with xz; {_UNPACK}"
    ZSTANDARD = f"compressed with Zstandard; {_UNPACK}"
    SEVEN_ZIP = f"compressed, as a 7z archive; {_UNPACK}"
    RAR = f"compressed, as a RAR archive; {_UNPACK}"
    TAR = f"a tar archive; {_UNPACK}"
    OFFICE = "a spreadsheet or a word processor's document; save it as plain text"
    PDF = "a PDF document"
    PICTURE = "a picture"
    NUMPY = "a NumPy array"
    LFS_POINTER = "a Git LFS pointer, not the file that it stands for; run `git lfs pull`"
    WEB_PAGE = "a web page (HTML); download the raw file, not the page that shows it"


_SIGNATURES = {
    FileKind.PICKLE: rb"\x80[\x02-\x05]|\(d(p\d+\n)?[VS]|\}q[\x00\x01]\(",
    FileKind.MSGPACK: rb"([\x81-\x8f]|\xde\0.)([\xa1-\xbf]|\xc4.)(grid|agents|malfunction)",
    FileKind.OFFICE: rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/|mimetypeapp)"
    rb"|\xd0\xcf\x11\xe0|\{\\rtf",
    FileKind.ZIP: rb"PK(\x03\x04|\x05\x06)",
    FileKind.GZIP: rb"\x1f\x8b",
    FileKind.BZIP2: rb"BZh[1-9]1AY&SY",
    FileKind.XZ: rb"\xfd7zXZ\0",
    FileKind.ZSTANDARD: rb"\x28\xb5\x2f\xfd",
    FileKind.SEVEN_ZIP: rb"7z\xbc\xaf\x27\x1c",
    FileKind.RAR: rb"Rar!\x1a\x07",
    FileKind.TAR: rb".{257}ustar(\0|  \0)",
    FileKind.PDF: rb"%PDF-\d",
    FileKind.PICTURE: rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    FileKind.NUMPY: rb"\x93NUMPY",
    FileKind.LFS_POINTER: rb"version https://git-lfs\.github\.com/spec/",
    FileKind.WEB_PAGE: rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)?"
    rb"(?i:<!doctype html|<html[\s>])",
}


def kind_of(content: bytes) -> FileKind | None:
    """None for text, and for anything else that is not known."""
    head = content[:_HEAD_BYTES]
    matching = (kind for kind, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL))
    return next(matching, None)


def starts_like_json(content: bytes) -> bool:
    """Whether it begins a JSON object, in any encoding that `read_text` knows."""
    return content[:_HEAD_BYTES].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def head_of(path: Path) -> bytes:
    """As much of a file as `kind_of` needs. Empty for a pipe, a folder or an unreadable file."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError:
        return b""


def refuse_other_kinds(content: bytes, *wanted: FileKind) -> None:
    """Raise InputError, saying what the file is, if it is of a known kind that is not wanted."""
    if (kind := kind_of(content)) is not None and kind not in wanted:
        raise InputError(f"the file is {kind.value}")
