"""Just enough SVG for the report's figures.

Colours are plain attributes for a white page, which every converter understands. Each shape also
has its colour's name as a class, by which the report's style sheet repaints it in the dark.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

from rich.cells import cell_len

from lineclear.evaluation.report.formats import shortened
from lineclear.inputs.phrases import printable

WIDTH = 900
RIGHT = WIDTH - 20  # where plots end
LETTER = 7.2  # room for an average letter

# The hues are Okabe and Ito's, which stay apart without colour vision.
COLOURS = {
    "paper": "#ffffff",
    "ink": "#1c2128",
    "muted": "#59636e",
    "grid": "#dde1e6",
    "blue": "#0072b2",
    "orange": "#e69f00",
    "green": "#009e73",
    "red": "#d55e00",
    "pink": "#cc79a7",
    "sky": "#9fd4f3",
    "white": "#ffffff",
    "black": "#000000",
}

Point = tuple[float, float]


@dataclass(frozen=True)
class Style:
    """One of the lines in a plot: told from the others by colour, marker and dashes alike."""

    colour: str
    marker: str
    dashes: str


STYLES = (
    Style("blue", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "none"),
    Style("red", "m-3.5-3.5h7v7h-7z", "7 3"),
    Style("green", "m0-5l5 8.5h-10z", "2 3"),
    Style("pink", "m0-5l5 5l-5 5l-5-5z", "8 3 2 3"),
    Style("orange", "m0 5l5-8.5h-10z", "13 4"),
    Style("muted", "m-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z", "4 4"),
)


@dataclass(frozen=True)
class Axis:
    """Maps values from `low` to `high` onto pixels from `start` to `end`."""

    title: str
    low: float
    high: float
    start: float
    end: float
    ticks: Sequence[float]
    unit: float = 1
    logarithmic: bool = False

    def label(self, tick: float) -> str:
        return f"{tick / self.unit:g}"

    def __call__(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            share = math.log(value / self.low) / math.log(self.high / self.low)
        else:
            share = (value - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)


class Drawing:
    def __init__(self, title: str, height: float, width: float = WIDTH) -> None:
        size = {"width": f"{width:.0f}", "height": f"{height:.0f}"}
        self._root = Element(
            "svg",
            {
                "xmlns": "http://www.w3.org/2000/svg",
                **size,
                "viewBox": f"0 0 {width:.0f} {height:.0f}",
                "role": "img",
                "aria-label": title,
                "font-family": "Helvetica, Arial, sans-serif",
                "font-size": "13",
            },
        )
        self.box(0, 0, width, height, "paper")

    def svg(self) -> str:
        return tostring(self._root, encoding="unicode").replace("/><", "/>\n<") + "\n"

    def box(self, x: float, y: float, w: float, h: float, colour: str, hint: str = "") -> None:
        self._add("rect", "fill", colour, hint, x=x, y=y, width=w, height=h)

    def area(self, points: Iterable[Point], colour: str, opacity: float) -> None:
        self._add("polygon", "fill", colour, points=_joined(points), fill_opacity=opacity)

    def line(
        self, points: Iterable[Point], colour: str, width: float = 1, dashes: str = "none"
    ) -> None:
        pen = {"fill": "none", "stroke_width": f"{width:g}", "stroke_dasharray": dashes}
        self._add("polyline", "stroke", colour, "", points=_joined(points), **pen)

    def marker(self, x: float, y: float, style: Style, hint: str = "") -> None:
        self._add("path", "fill", style.colour, hint, d=f"M{x:.1f} {y:.1f}{style.marker}")

    def text(
        self, x: float, y: float, text: str, anchor: str = "middle", colour: str = "ink"
    ) -> Element:
        """Write `text` with its middle at the height `y`."""
        element = self._add("text", "fill", colour, x=x, y=y + 4.5, text_anchor=anchor)
        element.text = printable(text)
        return element

    def upright_text(self, x: float, y: float, text: str, anchor: str = "middle") -> None:
        self.text(x, y, text, anchor).set("transform", f"rotate(-90 {x:.1f} {y:.1f})")

    def name(self, x: float, y: float, name: str, anchor: str, letters: int) -> None:
        """Write a user's name in the room of so many letters, with all of it as a hint."""
        label = shortened(name, letters)
        element = self.text(x, y, label, anchor)
        if label != name:
            SubElement(element, "title").text = printable(name)
        if sum(letter.isupper() or letter in "mw@%" for letter in label) > len(label) / 2:
            element.set("textLength", f"{cell_len(label) * LETTER:.0f}")
            element.set("lengthAdjust", "spacingAndGlyphs")

    def x_axis(self, axis: Axis, top: float, bottom: float) -> None:
        """Grid lines, and under them those labels that have room."""
        free = -math.inf
        for tick in axis.ticks:
            x, label = axis(tick), axis.label(tick)
            self.line([(x, top), (x, bottom)], "grid")
            if x - len(label) * LETTER / 2 >= free:
                self.text(x, bottom + 13, label, colour="muted")
                free = x + len(label) * LETTER / 2 + 4
        self.text((axis.start + axis.end) / 2, bottom + 33, axis.title)

    def y_axis(self, axis: Axis, left: float, right: float) -> None:
        for tick in axis.ticks:
            self.line([(left, axis(tick)), (right, axis(tick))], "grid")
            self.text(left - 7, axis(tick), axis.label(tick), "end", "muted")
        self.upright_text(left - 42, (axis.start + axis.end) / 2, axis.title)

    def _add(
        self, tag: str, paint: str, colour: str, hint: str = "", **attributes: float | str
    ) -> Element:
        element = SubElement(
            self._root, tag, {"class": f"{paint}-{colour}", paint: COLOURS[colour]}
        )
        for key, value in attributes.items():
            text = value if isinstance(value, str) else f"{round(value, 2):g}"
            element.set(key.replace("_", "-"), text)
        if hint:
            SubElement(element, "title").text = printable(hint)
        return element


def _joined(points: Iterable[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
