"""Colours that stay apart with colour blindness and in grey print.

The hues are those of Paul Tol's schemes and of Okabe and Ito. Lightness falls from one shade to the
next, and no series is told from another by its colour alone.
"""

from typing import NamedTuple

INK = "#1c2128"
MUTED = "#59636e"
GRID = "#dde1e6"
PAPER = "#ffffff"

YELLOW = "#f5e080"
SKY = "#88ccee"
ORANGE = "#e09a00"
ROSE = "#cc6677"
BLUE = "#0868ac"
WINE = "#661133"

SHADES = (YELLOW, SKY, ORANGE, ROSE, BLUE, WINE)
"""From light to dark."""


class Series(NamedTuple):
    """How one of several lines is drawn, as matplotlib spells it."""

    colour: str
    marker: str
    dashes: tuple[float, ...]


_COLOURS = (BLUE, ORANGE, WINE, ROSE, SKY, INK)
_MARKERS = "os^DvPX"
_DASHES = ((), (5, 2), (1.2, 1.6), (6, 2, 1.2, 2), (10, 3), (3, 3))

DISTINCT_SERIES = len(_COLOURS)
"""After so many series the colours repeat, though with other markers."""


def series(number: int) -> Series:
    """The style of the series with this number, from 0."""
    return Series(
        _COLOURS[number % len(_COLOURS)],
        _MARKERS[number % len(_MARKERS)],
        _DASHES[number % len(_DASHES)],
    )
