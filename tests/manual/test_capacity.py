import re
from pathlib import Path

import pytest

from tests.manual import example, run

pytestmark = pytest.mark.usefixtures("in_a_checkout")


def test_the_usage_shown_is_the_examples():
    shown = example("docs/capacity.md", "vehicle express")
    assert shown in Path("examples/capacity/overtake.usage").read_text()


def test_the_python_example_prints_its_comments(capsys):
    run("docs/capacity.md", "place_signals")
    comments = re.findall("# (.*)", example("docs/capacity.md", "place_signals"))
    assert capsys.readouterr().out.splitlines() == comments
