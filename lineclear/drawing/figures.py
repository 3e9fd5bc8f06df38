"""matplotlib in one style, with text kept as text and the same bytes on every run.

Make, fill and save a figure inside `styled()`. The caller's own matplotlib settings neither reach
the figure nor change. Text is never read as mathematics, so a logarithmic axis needs a plain
formatter. Give a legend its handles and labels, or it drops names that begin with `_`.
"""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from lineclear.drawing.palette import GRID, INK, MUTED

_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "font.family": ["DejaVu Sans", "sans-serif"],  # matplotlib brings this font along
    "font.size": 8,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "lineclear",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.color": MUTED,
    "ytick.labelcolor": INK,
}

PAGE_WIDTH = 7.0
"""The inches across the text of a paper."""


@contextmanager
def styled() -> Iterator[None]:
    """A context, or with `@styled()` a decorator."""
    logging.getLogger("fontTools.subset").setLevel(logging.WARNING)  # it lists every glyph
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has other fonts
        yield


def new_figure(height: float, width: float = PAGE_WIDTH) -> Figure:
    """An empty figure, sized in inches, that makes room for its labels and legends."""
    return Figure(figsize=(width, height), layout="constrained")


def svg_of(figure: Figure) -> str:
    """The `<svg>` element, which serves both as a file and inside a page."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = text.getvalue()
    return svg[svg.index("<svg") :]


def pdf_of(figure: Figure) -> bytes:
    content = io.BytesIO()
    unset = dict.fromkeys(("Creator", "Producer", "CreationDate"))
    figure.savefig(content, format="pdf", metadata=unset)
    return content.getvalue()
