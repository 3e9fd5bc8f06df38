"""The one error that stands for bad input, and helpers to word it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something a user gave us is wrong. The message is one line: the place, then the cause."""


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
