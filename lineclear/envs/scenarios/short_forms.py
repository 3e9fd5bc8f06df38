"""Entries that are given as text: a suite with its numbers, or a path."""

import os
import re
from pathlib import Path
from typing import Any

from lineclear.envs.scenarios import ecml2026
from lineclear.inputs.errors import InputError, brief

SUITES = ("flatland3", ecml2026.NAME)


def path_of(text: str, base: Path) -> Path:
    return base / os.path.expanduser(text.replace("\\", "/"))


def spelled_out(text: str, base: Path) -> dict[str, Any]:
    """The entry as a mapping. A suite wins over a folder of the same name."""
    suite, *numbers = text.rstrip("/").split("/")
    known = suite.strip().lower() in SUITES
    numbered = all(number.strip().isdecimal() for number in numbers)
    is_path = text.strip() and os.path.exists(path_of(text, base))
    if not (known and numbered) and (is_path or re.search(r"\.[a-zA-Z]\w*$|^[.~/]", text)):
        return {"file": text}
    keys = ("levels", "tests") if suite.strip().lower() == ecml2026.NAME else ("tests",)
    if known and (not numbered or len(numbers) > len(keys)):
        raise InputError(
            f"for several {keys[0]} write {{suite: {suite}, {keys[0]}: [0, 1]}}, not {brief(text)}"
        )
    return {"suite": suite} | (dict(zip(keys, numbers, strict=False)) if known else {})
