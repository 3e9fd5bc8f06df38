"""Run the manual's examples. Those of docs/policies.md are in tests/policies."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from lineclear import Oracle, State
from lineclear.cli import main
from lineclear.envs.scenarios import scenarios_of
from lineclear.envs.staging import env_of
from lineclear.evaluation.config import load_tournament
from lineclear.oracle.routes import check_instance, load_instance
from lineclear.policies import Lookahead, ShortestPath
from tests.manual import PAGES, ROOT, example, examples, text_of
from tests.oracle.situations import PASSING


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    for folder in ("examples", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


def lineclear(line):
    return CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)


def run(page, containing, **names):
    exec(example(page, containing), names)
    return names


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in examples(page, "console")], ids=lambda b: b[:40]
)
def test_commands_print_what_the_manual_shows(block):
    command, _, output = block.removeprefix("$ ").partition("\n")
    assert lineclear(command).stdout == output


def test_the_readme_oracle_example(capsys):
    run("README.md", "state_of(env)")
    assert capsys.readouterr().out == re.findall("# (dead .*\n)", text_of("README.md"))[0]


def test_the_oracle_examples():
    assert run("docs/oracle.md", "oracle.check")["verdict"].core_is_minimal
    state = State.from_dict(json.loads(example("docs/oracle.md", "lineclear-state")))
    assert Oracle().status(state) == "live"


def test_the_route_examples():
    (code,) = examples("docs/routes.md", "python")
    exec(code, {})
    Path("routes.json").write_text(example("docs/routes.md", '"lineclear-routes"'))
    assert check_instance(load_instance("routes.json")).status == "live"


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


@pytest.mark.parametrize("containing", ["gymnasium.make", "parallel_env(", "DeadlockPenalty("])
def test_the_env_examples(containing):
    names = run("docs/training.md", containing)
    assert names.get("info") or names["infos"]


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


@pytest.mark.parametrize("config", ["quickstart.yaml", "flatland3.yaml"])
def test_the_shipped_tournaments_load(config):
    assert load_tournament(f"configs/{config}").scenarios[0] == scenarios_of("flatland3/0")[0]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text_of(page)):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), link
        if anchor:
            headings = re.findall("^#+ (.*)", text_of(target), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, link


def test_the_lookahead_example():
    assert run("docs/lookahead.md", "policy.counters()")["policy"].counters()["oracle_proofs"] > 0
