"""A table as plain text in cells, and how it is spelled in Markdown and LaTeX."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from lineclear.inputs.phrases import printable

_LINES_PER_FLOAT = 36
_LATEX_LETTERS = 28  # a longer name is wrapped, or the whole table would shrink to fit it

# An underscore inside a word is plain text, and policy names are full of them.
_MARKDOWN_SPECIAL = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {
        **{letter: "\\" + letter for letter in "#$%&_{}"},
        # After a line break, LaTeX takes [ and * for that break's arguments.
        **{letter: "{" + letter + "}" for letter in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "≤": r"$\leq$",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)


@dataclass(frozen=True)
class Cell:
    text: str
    aside: str = ""
    """What follows in smaller print, such as an interval. Never a user's text."""

    def __str__(self) -> str:
        return f"{self.text} {self.aside}".rstrip()


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    alignment: str
    """For each column, l if it holds text and r if it holds figures."""
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    cautions: Sequence[str] = ()
    """What a reader must know about these figures, wherever they are pasted."""


def shortened(name: str, letters: int) -> str:
    """Cut out the middle of a long name: those of a sweep differ at the end."""
    name = printable(name)
    if cell_len(name) <= letters:
        return name
    kept = letters - 1
    while cell_len(short := name[: kept // 3] + "…" + name[kept // 3 - kept :]) > letters:
        kept -= 1
    return short


def markdown(table: Table) -> str:
    rows = [[_markdown_text(heading) for heading in table.headings]]
    rows.append([":--" if side == "l" else "--:" for side in table.alignment])
    rows += [[str(Cell(_markdown_text(c.text), c.aside)) for c in row] for row in table.rows]
    parts = [
        f"### {_markdown_text(table.title)}",
        "\n".join(f"| {' | '.join(row)} |" for row in rows),
        _markdown_text(" ".join([table.caption, *table.cautions]).strip()),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex(table: Table) -> str:
    """As many floats as it takes to fit pages. They need booktabs and graphicx."""
    caption = " ".join([f"{table.title}.", table.caption, *table.cautions]).strip()
    tallest = max(len(_wrapped(cell)) for row in table.rows for cell in row)
    each = max(1, _LINES_PER_FLOAT // tallest)
    floats = []
    for first in range(0, len(table.rows), each):
        rows = table.rows[first : first + each]
        floats.append(_latex_float(table, f"{table.title}, continued." if first else caption, rows))
    return "\n".join(floats)


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", printable(text))


def _latex_text(text: str) -> str:
    """Text that prints as typed: `--`, `''` and `,,` would otherwise fuse into other signs."""
    runs = re.split(r"(?<=([-',]))(?=\1)", printable(text))[::2]
    return "{}".join(run.translate(_LATEX) for run in runs)


def _wrapped(cell: Cell) -> list[str]:
    return textwrap.wrap(printable(cell.text), _LATEX_LETTERS) or [""]


def _latex_cell(cell: Cell, side: str) -> str:
    if side == "r":
        aside = rf" {{\scriptsize {cell.aside}}}" if cell.aside else ""
        return (_latex_text(cell.text) + aside).replace("-", "$-$")
    lines = [_latex_text(line) for line in _wrapped(cell)]
    if len(lines) == 1:
        return lines[0]
    return r"\begin{tabular}[t]{@{}l@{}}" + r"\\".join(lines) + r"\end{tabular}"


def _latex_float(table: Table, caption: str, rows: Sequence[Sequence[Cell]]) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{_latex_text(caption)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{table.alignment}}}",
        r"\toprule",
        " & ".join(map(_latex_text, table.headings)) + r" \\",
        r"\midrule",
        *(" & ".join(map(_latex_cell, row, table.alignment)) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
