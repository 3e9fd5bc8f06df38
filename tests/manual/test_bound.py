import csv
import re
from pathlib import Path

import pytest

from lineclear.evaluation.episode.bound import DEFAULT_BOUND_BUDGET
from tests.manual import example, lineclear, run, text_of

pytestmark = pytest.mark.usefixtures("in_a_checkout")
PAGE = "docs/bound.md"


def test_the_tournament_gets_both_columns():
    Path("regret.yaml").write_text(example(PAGE, "bound: true"))
    result = lineclear("lineclear run regret.yaml --out out --workers 1 --no-report")
    assert result.exit_code == 0 and "Regret" in result.stdout
    rows = list(csv.DictReader(Path("out/episodes.csv").read_text("utf-8-sig").splitlines()))
    assert [row["bound_attained"] for row in rows] == ["true"] * 6
    assert all(float(row["score"]) <= float(row["score_bound"]) for row in rows)


def test_one_episode(capsys):
    run(PAGE, "bound_of(")
    assert capsys.readouterr().out == re.findall("  # (.*\n)", example(PAGE, "bound_of("))[0]


def test_the_default_budget_is_as_stated():
    assert f"{DEFAULT_BOUND_BUDGET:,}, the default" in text_of(PAGE)
