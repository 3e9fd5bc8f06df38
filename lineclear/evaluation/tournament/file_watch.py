"""Notice a policy's files changing while it plays."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lineclear.inputs.errors import InputError
from lineclear.policies.registry.spec import PolicySpec


class FileWatch:
    """Workers read a policy's files late, so a row after an edit may come from either version."""

    def __init__(self, policies: Sequence[PolicySpec]) -> None:
        self._stamps = {
            policy.name: {
                path: _stamp(path) for path in (*policy.files().values(), *policy.listed_files)
            }
            for policy in policies
        }

    def check(self, policy: str) -> None:
        for path, stamp in self._stamps[policy].items():
            if _stamp(path) != stamp:
                raise InputError(
                    f"{path}: changed during the run; run the same command again or, if the "
                    "policy writes this file, leave it out of `files`, or put the word log or out "
                    "in its option's name"
                )


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns, path.stat().st_size
    return None
