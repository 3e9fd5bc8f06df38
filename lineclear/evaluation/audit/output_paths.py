"""Where an audit may write, and under which names."""

import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from lineclear.envs.files.trajectories.layout import trajectory_folder_around
from lineclear.inputs.errors import InputError

_LONGEST_STEM = 100


def default_folder(name: str) -> Path:
    """`audits/NAME` here; or, from inside a trajectory folder, beside that folder."""
    base = Path()
    while around := trajectory_folder_around(base):
        if around == around.parent:
            raise InputError("every folder here is inside a trajectory folder; give --out")
        base = around.parent
    return base / "audits" / file_stems([name])[0]


def check_writable(folder: Path) -> None:
    if around := trajectory_folder_around(folder):
        raise InputError(
            f"{folder}: an audit never writes into a trajectory folder, and {around} is one; "
            "choose another place"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, not a folder")


def file_stems(names: Iterable[str]) -> list[str]:
    """A plain file name for each name, distinct even where letter case is ignored."""
    stems, taken = [], set()
    for name in names:
        base = re.sub(r"[^A-Za-z0-9_+]+", "-", name)[:_LONGEST_STEM].strip("-") or "episode"
        options = (f"{base}.{number}" if number > 1 else base for number in count(1))
        stems.append(next(stem for stem in options if stem.lower() not in taken))
        taken.add(stems[-1].lower())
    return stems
