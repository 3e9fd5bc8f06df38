"""The zip files of a results folder, each written whole or not at all, and its format's version."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lineclear.inputs.errors import InputError, brief, located, unknown_version
from lineclear.inputs.files import write_atomically

if TYPE_CHECKING:
    from lineclear.evaluation.episode.recording import Recording

FORMAT = "lineclear-results"
VERSION = 1

_DAMAGED = (
    *(FileNotFoundError, EOFError, KeyError, NotImplementedError, ValueError),
    *(zipfile.BadZipFile, zlib.error),
)


def stamped(**fields: Any) -> str:
    """The fields as JSON, with the format's name and version."""
    return (
        json.dumps({"format": FORMAT, "version": VERSION, **fields}, indent=1, default=str) + "\n"
    )


def check_version(header: Any, path: Path) -> None:
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(f"{path}: not written by Lineclear")
    if header.get("version") != VERSION:
        raise InputError(f"{path}: {unknown_version(brief(header.get('version')), VERSION)}")


def write_archive(path: Path, header: str, recording: bytes, output: str) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("result.json", header)
        archive.writestr("recording.npz", recording)
        archive.writestr("output.txt", output)
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, content.getvalue())


def header_in(path: Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged. Only one from a newer release is refused."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("result.json"))
            if archive.testzip() or not isinstance(header, dict) or header["format"] != FORMAT:
                return None
    except _DAMAGED:
        return None
    check_version(header, path)
    return header


def recording_in(path: Path) -> "Recording | None":
    from lineclear.evaluation.episode.recording import Recording  # late, as it loads numba

    with zipfile.ZipFile(path) as archive, located(path):
        content = archive.read("recording.npz")
        return Recording.from_bytes(content) if content else None


def output_in(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        return archive.read("output.txt").decode()
