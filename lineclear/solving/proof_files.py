"""Where proofs are written."""

import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from lineclear.inputs.errors import InputError
from lineclear.inputs.files import write_atomically

_LONGEST_NAME = 100


class ProofFiles(NamedTuple):
    """A formula in DIMACS form, and a DRAT proof, as text, that it has no model."""

    formula: Path
    refutation: Path

    @staticmethod
    def write(stem: str | PathLike[str], formula: str, refutation: str) -> "ProofFiles":
        """Write `stem` with ".cnf" and ".drat" appended, making its folder if need be."""
        files = ProofFiles(Path(f"{Path(stem)}.cnf"), Path(f"{Path(stem)}.drat"))
        make_folder(files.formula.parent)
        for path, text in zip(files, (formula, refutation), strict=True):
            try:
                write_atomically(path, text)
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        return files

    def to_dict(self) -> dict[str, str]:
        return {"formula": str(self.formula), "refutation": str(self.refutation)}


class ProofNames:
    """Names the proofs of one command, so that none overwrites another."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder)
        self._taken: set[str] = set()

    def stem(self, name: str) -> Path:
        """A path without suffix that is like `name`, and new also if letter case is ignored."""
        plain = re.sub(r"[^\w.-]+", "-", name).encode()[:_LONGEST_NAME].decode(errors="ignore")
        free = plain = plain.strip(".-") or "proof"
        copies = 1
        while free.casefold() in self._taken:
            copies += 1
            free = f"{plain}-{copies}"
        self._taken.add(free.casefold())
        return self._folder / free


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot hold proofs: {cause}") from None
