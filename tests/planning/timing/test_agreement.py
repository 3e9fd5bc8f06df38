"""The solver against known answers, and against a brute force."""

import json
from collections import Counter

import pytest

from lineclear.planning.timing import encoding
from lineclear.planning.timing.file_format import load_timing
from lineclear.planning.timing.synthesis import solve_timing
from tests.planning.timing.brute_force import is_feasible
from tests.planning.timing.files import CASES, means_the_same, problem_of
from tests.planning.timing.random_files import disagreements, random_file

EXPECTED = json.loads((CASES / "expected.json").read_text())


def assert_meets(path, expected):
    problem = load_timing(path)
    result = solve_timing(problem)
    assert result.complete
    assert means_the_same(result.region.to_list(), expected["region"], problem.parameters)
    assert sum(map(len, result.region.to_list())) <= sum(map(len, expected["region"]))
    for sample in expected.get("samples", []):
        assert (sample["at"] in result.region) == sample["feasible"]
    for sample in expected.get("samples", [])[::3]:
        assert solve_timing(problem, at=sample["at"]).feasible == sample["feasible"]
    for optimum in expected.get("optima", []):
        asked = {key: optimum[key] for key in optimum.keys() & {"at", "minimise", "maximise"}}
        found = solve_timing(problem, **asked).to_dict()
        assert (found["value"], found["attained"]) == (optimum["value"], optimum["attained"])


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "corridor-6-8.yaml"])
def test_our_own_cases(name):
    assert_meets(CASES / name, EXPECTED[name])


def test_the_instances_of_the_paper(outside_data):
    expected = json.loads((outside_data / "timing/expected.json").read_text())
    names = [name for name in expected if name.startswith("paper/")]
    assert len(names) == 25
    for name in names:
        assert_meets(outside_data / "timing" / name, expected[name])


def test_random_regions_agree_with_the_brute_force_on_and_beside_their_faces():
    answers = Counter()
    for seed in range(70):
        _, found, wrong = disagreements(seed, most_points=15)
        assert not wrong, seed
        answers.update(found)
    assert min(answers[True], answers[False]) > 200


def test_counting_the_trains_in_a_pool_agrees_too(monkeypatch):
    monkeypatch.setattr(encoding, "_MAX_GROUPS", 0)
    for seed in range(201, 261, 2):
        assert not disagreements(seed, most_points=9)[2], seed


def test_random_optima_are_tight():
    seen = Counter()
    for seed in range(100, 140):
        file = random_file(seed)
        optimum = solve_timing(problem_of(**file), at={"p": 1}, minimise="q").optimum
        if optimum.value is not None:
            hair = type(optimum.value)(1, 1000)
            nearby = [
                is_feasible(file, {"p": 1, "q": optimum.value + k * hair}) for k in (-1, 0, 1)
            ]
            assert nearby[:2] == [False, optimum.attained], seed
            assert optimum.attained or nearby[2], seed
            seen[optimum.attained] += 1
    assert seen[True] and seen[False]
