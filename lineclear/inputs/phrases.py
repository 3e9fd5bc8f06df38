"""Small helpers for text that people read."""

from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    """For instance "1 train" or "1,200 trains"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[object], most: int | None = None) -> str:
    """For instance "a, b and c". If there are over `most`, the last place counts the rest."""
    names = [str(item) for item in items]
    if most is not None and len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def printable(text: object) -> str:
    """A user's text with its control characters spelled out, so it cannot act on a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text))
