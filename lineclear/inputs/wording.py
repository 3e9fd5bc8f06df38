"""Small helpers for text that people read."""


def counted(number: int, noun: str) -> str:
    """For instance "1 train" or "1,200 trains"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: object) -> str:
    """A user's text with its control characters spelled out, so it cannot act on a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text))
