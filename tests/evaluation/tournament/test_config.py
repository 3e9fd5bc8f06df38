from pathlib import Path

import pytest

from lineclear import InputError
from lineclear.evaluation.tournament.config import load_tournament
from tests.evaluation.arena import Arena

REST = {"seeds": "[1]", "scenarios": "[flatland3/0]", "policies": "[idle]"}


@pytest.fixture
def read(tmp_path):
    def read(text):
        rest = "".join(f"\n{key}: {value}" for key, value in REST.items() if key not in text)
        Arena(tmp_path).config.write_text(text + rest)
        return load_tournament(tmp_path / "config.yaml")

    return read


def test_the_quickstart_loads():
    tournament = load_tournament(Path(__file__).parents[3] / "configs" / "quickstart.yaml")
    names = [policy.name for policy in tournament.policies]
    assert names == ["idle", "shortest_path", "deadlock_avoidance", "lookahead"]


def test_a_range_of_seeds_includes_both_ends_and_the_file_gives_the_name(read):
    tournament = read("seeds: {from: 0, to: 3}")
    assert (tournament.seeds, tournament.name) == ([0, 1, 2, 3], "config")


def test_a_scenario_may_have_seeds_of_its_own(read):
    tournament = read("""
seeds: [1, 2, 3]
scenarios:
  - flatland3/0
  - {suite: flatland3, tests: [1, 2], Seeds: {from: 7, to: 8}}
  - {generate: {}, sweep: {trains: [2, 3]}, seeds: [0]}
""")
    seeds = [tournament.seeds_of(scenario) for scenario in tournament.scenarios]
    assert seeds == [[1, 2, 3], [7, 8], [7, 8], [0], [0]]


def test_sweeps_over_policy_options_and_the_shield(read):
    tournament = read("""
policies:
  - {name: mine, use: "entrants:Gated", options: {gate: x}, sweep: {at: [1, 1e-3]}}
  - {use: shortest_path, sweep: {shield: [false, true]}}
""")
    assert [(policy.name, policy.options, policy.shield) for policy in tournament.policies] == [
        ("mine/at=1", {"gate": "x", "at": 1}, False),
        ("mine/at=0.001", {"gate": "x", "at": 0.001}, False),
        ("shortest_path/shield=false", {}, False),
        ("shortest_path/shield=true", {}, True),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nseed: [1]", "line 2: unknown key 'seed'; did you mean 'seeds'?"),
        ("seeds: 10", "line 1: seeds: should be like [1, 2, 3] or {from: 1, to: 10}, not 10"),
        ("seeds: [1, 2, 1]", "the seed 1 is given twice"),
        ("seeds: [-1]", "seeds[0]: should be greater than or equal to 0"),
        ("seeds: {from: 5, to: 1}", "from, 5, is above to, 1"),
        ("seeds: {from: 1}", "the key 'to' is missing"),
        ("seeds: {from: 1, to: 1e9}", "there are 1,000,000,000; the limit is 10,000"),
        (
            "seeds: {from: 1, to: 9000}\nscenarios: [flatland3]\npolicies: [idle, random]",
            "270,000 episodes; the limit is 200,000",
        ),
        (
            "scenarios:\n- {suite: flatland3, seed: [1]}",
            "unknown key 'seed'; did you mean 'seeds'?",
        ),
        (
            "scenarios:\n- suite: flatland3\n  seeds: 2",
            "line 3: scenarios[0].seeds: should be like",
        ),
        ("scenarios:\n- {suite: flatland3, seeds: []}", "scenarios[0].seeds: should not be empty"),
        ("scenarios:\n- {suite: flatland3, seeds: [4, 4]}", "the seed 4 is given twice"),
        (
            "scenarios: [{suite: flatland3, seeds: {from: 1, to: 9000}}]\npolicies: [idle, random]",
            "270,000 episodes; the limit is 200,000",
        ),
        ("policies:", "line 1: policies: should not be empty"),
        ("policies:\n- idle\n- lookahed", "line 3: policies[1]: unknown policy 'lookahed'; did"),
        ("policies:\n- idle\n- {name: idle, use: random}", "line 3: policies[1]: the name 'idle'"),
        ("scenarios:\n- flatland3\n- flatland3/2", "line 3: scenarios[1]: the name 'flatland3/2'"),
        ("scenarios:\n- {suite: flatland3, tests: [1, 1]}", "comes twice from this entry"),
        ("scenarios:\n- generate:\n    trains: 3\n    widht: 40", "line 4: scenarios[0].generate"),
        ("scenarios:\n- file: nothing.pkl", "line 2: scenarios[0].file: "),
        ("scenarios:\n- 3", "line 2: scenarios[0]: should be a mapping"),
        (
            "policies:\n- use: entrants:Forward\n  sweep:\n    acton: [1]",
            "line 4: policies[0].sweep: unknown option 'acton'; did you mean 'action'?",
        ),
        ("step_timeout: 0", "step_timeout: should be greater than 0"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert message in str(caught.value)
