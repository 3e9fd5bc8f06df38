import shutil
from pathlib import Path

import pytest

from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.tournament.config import load_tournament
from tests.manual import example, lineclear, run

pytestmark = pytest.mark.usefixtures("in_a_checkout")


def test_the_tournament_examples(capsys):
    assert lineclear("lineclear init").exit_code == 0
    assert run("docs/tournaments.md", "run_tournament(")["row"].outcome == "dead"
    assert "lookahead complete None" in capsys.readouterr().out

    Path("sweep.yaml").write_text(example("docs/tournaments.md", "sweep:"))
    sweep = load_tournament("sweep.yaml")
    assert (len(sweep.scenarios), len(sweep.policies)) == (2, 4)


def test_the_example_config(outside_data):
    lineclear("lineclear init")
    shutil.copy(outside_data / "flatland" / "maps" / "olten.pkl", ".")
    Path("example.yaml").write_text(example("docs/tournaments.md", "name: example"))
    names = [scenario.name for scenario in load_tournament("example.yaml").scenarios]
    assert names == ["flatland3/0", "flatland3/1", "dense", "olten"]


@pytest.mark.parametrize("config", ["quickstart.yaml", "flatland3.yaml"])
def test_the_shipped_tournaments_load(config):
    assert load_tournament(f"configs/{config}").scenarios[0] == scenarios_of("flatland3/0")[0]
