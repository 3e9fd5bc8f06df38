"""The examples in the manual, as they are printed."""

import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from lineclear.cli import main

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def examples(page, language=r"\w+"):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def example(page, containing):
    (block,) = (block for block in examples(page) if containing in block)
    return block


def lineclear(line):
    return CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)


def run(page, containing, **names):
    exec(example(page, containing), names)
    return names
