import sys
from pathlib import Path

import pytest

from lineclear.evaluation import load_results, load_tournament
from tests.manual import example, lineclear, run

PAGE = "docs/ecml2026.md"
pytestmark = pytest.mark.usefixtures("in_a_checkout")


@pytest.fixture
def entrant(in_a_checkout):
    Path("entrant.py").write_text(example(PAGE, "class MayEnter"))
    yield
    sys.modules.pop("entrant", None)


def test_the_entrant_plays_the_suite_and_gets_a_summed_score(entrant):
    Path("entrant.yaml").write_text(example(PAGE, "entrant:RunStraight"))
    result = lineclear("lineclear run entrant.yaml --workers 1 --no-report")
    assert result.exit_code == 0 and "Summed score" in result.stdout
    results = load_results("results/entrant")
    assert [(row.scenario, row.error) for row in results.rows] == [("ecml2026/0/0", "")] * 2
    assert results.scenario(results.rows[0]).rewards == "ecml2026"


def test_the_entrant_runs_in_a_loop_of_ones_own(entrant, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    env = run(PAGE, "with flatland_4_2()")["env"]
    assert env.dones["__all__"] and not hasattr(env.agents[0], "position")


def test_the_shipped_config_is_under_the_competitions_reward():
    scenarios = load_tournament("configs/ecml2026.yaml").scenarios
    assert {(each.rewards, each.in_suite.suite) for each in scenarios} == {("ecml2026", "ecml2026")}
