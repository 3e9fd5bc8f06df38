from pathlib import Path

import pytest

from tests.manual import example, run

pytestmark = pytest.mark.usefixtures("in_a_checkout")


def test_the_file_that_is_shown_is_the_example():
    shown = example("docs/timing.md", "format: lineclear-timing")
    assert shown == Path("examples/timing/branch-line.yaml").read_text()


def test_the_python_example(capsys):
    run("docs/timing.md", "load_timing")
    assert "wait(goods, Mill) < 10" in capsys.readouterr().out
    assert Path("branch-line/region.svg").exists()
