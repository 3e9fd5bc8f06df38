import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len

from lineclear.evaluation import write_report
from lineclear.evaluation.report.table_formats import Cell, Table, latex, markdown, shortened
from lineclear.inputs.phrases import printable
from tests.evaluation.report.made_up import AWKWARD_NAMES, stored, tournament


def table_of(*names):
    rows = [[Cell(name), Cell("-1.5", "[-2.0, 1.0]")] for name in names]
    return Table(names[0], ["Policy", "Gap"], "lr", rows, "Mind", names)


@pytest.mark.parametrize(
    "name", [*AWKWARD_NAMES, "a_b", "__init__", "1. x", "- x", "![a](b)", "a #"]
)
def test_markdown_renders_a_name_as_typed(name):
    html = (
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown(table_of(name)))
    )
    page = ElementTree.fromstring(f"<div>{html}</div>")
    assert [cell.text for cell in page.iter("td")] == [printable(name), "-1.5 [-2.0, 1.0]"]
    assert page.findtext("h3") == printable(name)
    assert page.findtext("p") == f"Mind {printable(name)}"


@pytest.mark.parametrize(
    ("name", "spelled"),
    [
        ("a_b & 5% #1 $x {y}", r"a\_b \& 5\% \#1 \$x \{y\}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("~^<>|", r"\textasciitilde{}\textasciicircum{}\textless{}\textgreater{}\textbar{}"),
        ("[1] *", "{[}1{]} {*}"),
        ("a---b''", "a-{}-{}-b'{}'"),
        ("x" * 28 + "[_", r"\begin{tabular}[t]{@{}l@{}}" + "x" * 28 + r"\\{[}\_\end{tabular}"),
        ("Zürich\n", r"Zürich\textbackslash{}n"),
    ],
)
def test_latex_spells_a_name_as_text(name, spelled):
    line = spelled + r" & $-$1.5 {\scriptsize [$-$2.0, 1.0]} \\"
    assert line in latex(table_of(name)).splitlines()


def test_a_long_latex_table_is_split_without_losing_a_row():
    source = latex(table_of(*(f"p{number}" for number in range(100))))
    assert (source.count(r"\begin{table}"), source.count("scriptsize")) == (3, 100)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_latex_table_compiles_and_fits_the_page(tmp_path):
    write_report(stored(tmp_path, tournament(AWKWARD_NAMES, AWKWARD_NAMES[:4], 2)))
    inputs = "".join(rf"\input{{report/{path.stem}}}" for path in tmp_path.glob("report/*.tex"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}"
        rf"\begin{{document}}{inputs}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count(b"(./report/") == 6
    assert b"Float too large" not in done.stdout


@pytest.mark.parametrize("name", ["x" * 90 + "/depth=3", "列車" * 30 + "/depth=3"])
def test_a_shortened_name_fits_and_keeps_its_end(name):
    assert cell_len(shortened(name, 24)) <= 24
    assert shortened(name, 24).endswith("/depth=3")
