import tempfile
from collections import Counter

import pytest

from lineclear.inputs.errors import BugError
from lineclear.oracle.routes import check_instance, confirm_core, load_instance, two_train_line
from lineclear.oracle.routes.confirmation import formula_of_set, formula_of_steps
from lineclear.solving.budget import Budget
from tests.oracle.routes.exhaustive import is_live
from tests.oracle.routes.random_instances import KINDS, random_instance
from tests.solving.checker import accepts, accepts_files

DEAD_RINGS = (65, 67, 70, 89, 149)


@pytest.mark.parametrize("kind", KINDS)
def test_cores_are_confirmed_and_live_instances_have_models(tmp_path, kind):
    seen = Counter()
    for seed in [*range(30), *DEAD_RINGS]:
        instance = random_instance(kind, seed)
        live = is_live(instance)
        seen[live] += 1
        assert formula_of_set(instance, Budget(None)).has_model(Budget(None)) == live, seed
        if live:
            assert all(formula_of_steps(instance, k).has_model(Budget(None)) for k in (1, 5)), seed
        else:
            found = confirm_core(instance, check_instance(instance).core, tmp_path / "proof")
            assert found.confirmed, seed
            assert seen[False] > 4 or accepts_files(found.proof), seed
    assert seen[True] and seen[False]


def test_a_damaged_proof_is_rejected(tmp_path):
    files = confirm_core(two_train_line(2), ("east", "west"), tmp_path / "proof").proof
    formula, refutation = (path.read_text() for path in files)
    assert accepts(formula, refutation)
    assert not accepts("".join(formula.splitlines(keepends=True)[:-1]), refutation)
    assert "train 'east' of length=10 holds ['east" in formula and "helper" not in formula


def test_a_spent_budget_confirms_nothing():
    assert confirm_core(two_train_line(2), ("east", "west"), budget=10).confirmed is False


def test_a_core_that_is_live_stops_the_program_and_saves_its_instance(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(BugError, match="bug in Lineclear") as raised:
        confirm_core(two_train_line(2), ("east",))
    assert len(load_instance(str(raised.value).rpartition("state file ")[2]).trains) == 2
