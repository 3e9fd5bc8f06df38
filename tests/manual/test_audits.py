import re
from pathlib import Path

import pytest

from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies import Lookahead, ShortestPath
from tests.manual import example, lineclear, run
from tests.oracle.grid.situations import PASSING

pytestmark = pytest.mark.usefixtures("in_a_checkout")


def test_the_regression_test_recipe_tells_policies_apart():
    code = example("docs/audits.md", "def test_")
    PASSING.save(re.search(r'load\("(.*)"\)', code)[1])
    run("docs/audits.md", "def test_", MyPolicy=Lookahead)["test_seed_9_stays_live"]()
    with pytest.raises(AssertionError):
        run("docs/audits.md", "def test_", MyPolicy=ShortestPath)["test_seed_9_stays_live"]()


def test_the_recording_example():
    code = example("docs/audits.md", "Recorder(env)")
    names = {"env": env_of(PASSING, horizon=30)}
    exec(code.replace("actions = ...", "actions = {0: 2, 1: 2}"), names)
    assert names["judge"](names["recording"]).core == (0, 1)
    assert "My episode" in Path("episode.html").read_text(encoding="utf-8")


def test_the_slack_example():
    printed = lineclear(example("docs/audits.md", "--seeds 3 --slack")).stdout
    assert example("docs/audits.md", "orders kept  orders free") in printed
