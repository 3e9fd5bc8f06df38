"""The error that stands for bad input, the one for a bug of ours, and helpers to word them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something a user gave us is wrong. The message is one line: the place, then the cause."""


class BugError(RuntimeError):
    """Two of Lineclear's own checks disagree, so no result can be trusted.

    The message says what disagreed, and what to send with a bug report.
    """


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(name: object, valid: Iterable[str]) -> str:
    """Name the nearest valid name, or all of them when none is near."""
    by_lower_case = {option.lower(): option for option in valid}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return f"choose from {', '.join(sorted(by_lower_case.values()))}"


def brief(value: object) -> str:
    """Quote a user's value in a message without flooding the terminal."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def one_line(error: BaseException, most: int = 200) -> str:
    """An exception from other people's code, short enough for a message."""
    text = " ".join(str(error).split())[:most]
    return type(error).__name__ + (f": {text}" if text else "")


def unknown_version(found: object, known: int) -> str:
    """Why a stored file of the version `found` is refused."""
    return (
        f"version {found} is not known; this release reads {known}, "
        "so a newer file needs a newer Lineclear"
    )
