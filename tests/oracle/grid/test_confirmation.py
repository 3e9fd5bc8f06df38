"""The second proof of dead, and the files that an outside checker reads."""

import random
import re
import tempfile
from collections import Counter

import numpy as np
import pytest

from lineclear import InputError, Oracle, State
from lineclear.inputs.errors import BugError
from lineclear.oracle.grid import confirmation
from lineclear.oracle.grid.knots.listings import ClosedSet, listings
from lineclear.oracle.grid.network import Atlas
from lineclear.oracle.grid.sat.window import window_of
from lineclear.solving.budget import Budget
from tests.art import draw
from tests.data import labelled_states
from tests.oracle.grid.exhaustive import is_live, narrowed, odd_state, random_state
from tests.oracle.grid.knots import knot
from tests.oracle.grid.situations import OVERFILLED, PASSING, SITUATIONS
from tests.solving.checker import accepts, accepts_files


def small_states(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        state = (odd_state if seed % 4 == 0 else random_state)(rng, most_trains=4)
        if state.trains:
            yield narrowed(state, rng) if seed % 5 == 0 else state


def unrolled(state, steps):
    problem = Atlas(state.track).problem(state)
    windows = [window_of(problem, train, 100) for train in range(len(problem.ids))]
    return confirmation.formula_of_windows(state, problem.ids.tolist(), windows, steps)


@pytest.mark.parametrize("name", [name for name, (_, core) in SITUATIONS.items() if core])
def test_an_outside_checker_accepts_the_proof(tmp_path, name):
    state, core = SITUATIONS[name]
    found = Oracle().confirm(state, core, tmp_path / "new" / "proof.1")
    assert [path.name for path in found.proof] == ["proof.1.cnf", "proof.1.drat"]
    assert found.confirmed and accepts_files(found.proof)


def test_it_rejects_a_damaged_one(tmp_path):
    files = Oracle().confirm(OVERFILLED, (0, 1, 2), tmp_path / "proof").proof
    formula, refutation = (path.read_text() for path in files)
    assert not accepts(formula, "\n".join(refutation.splitlines()[-3:]))
    (start,) = re.findall(r"^c (\d+): step=0 train=1 stands on \[1,10\]W$", formula, re.MULTILINE)
    assert not accepts(formula.replace(f"\n{start} 0\n", "\n"), refutation)
    assert "helper" not in formula and "train=2 on [0,6]E for [1,13]" in formula


def test_the_formula_of_a_live_state_has_a_model_however_many_steps_it_has():
    live = [state for state in small_states(range(7000, 7050)) if is_live(state)]
    assert len(live) > 20
    for state in [PASSING, SITUATIONS["a full loop rotates"][0], *live]:
        assert all(unrolled(state, steps).has_model(Budget(None)) for steps in (1, 2, 6))
        assert confirmation.formula_of_lone_train(state, 0).has_model(Budget(None))


def test_a_closed_set_is_refuted_and_with_a_member_less_it_is_not():
    seen = Counter()
    for state in small_states(range(7100, 7400)):
        problem = Atlas(state.track).problem(state)
        *_, last = listings(problem, Budget(100_000))
        assert isinstance(last, ClosedSet) != is_live(state)
        if isinstance(last, ClosedSet):
            formula = confirmation.formula_of_set(state, problem, last, Budget(None))
            assert not formula.has_model(Budget(None))
            sizes = (last.placements >= 0).sum(axis=1)
            if len(sizes) > 1:
                smallest = sizes.argmin()  # which contains no other
                fewer = last._replace(placements=np.delete(last.placements, smallest, axis=0))
                formula = confirmation.formula_of_set(state, problem, fewer, Budget(None))
                assert formula.has_model(Budget(None))
            seen[len(sizes) > 1] += 1
    assert seen[True] > 10 < seen[False]


def test_trains_that_circle_for_ever_get_a_proof(tmp_path):
    """The full ring can only rotate, and the train that turns in the spur finds no way back."""
    ring = [((0, 1), "N"), ((0, 2), "E"), ((1, 2), "S"), ((1, 1), "W")]
    state = draw(
        """
         ┌┐
        ╶┶┵────
        """,
        extra=[(*position, (1, 3 + train)) for train, position in enumerate(ring)],
    )
    assert not is_live(state)
    files = Oracle().confirm(state, range(4), tmp_path / "proof").proof
    assert "decision diagram" in files.formula.read_text() and accepts_files(files)


@pytest.mark.parametrize("trains", [8, 13])
def test_a_knot_is_decided_and_confirmed(tmp_path, trains):
    state = knot(trains)
    verdict = Oracle().check(state)
    assert (verdict.decided_by, len(verdict.core), verdict.core_is_minimal) == (
        "knot",
        trains,
        True,
    )
    found = Oracle().confirm(state, verdict.core, tmp_path / "proof")
    assert "decision diagram" in found.proof.formula.read_text()


def test_the_cores_of_labelled_states_are_confirmed():
    for entry in list(labelled_states().values())[::3]:
        state = State.from_dict(entry["state"])
        if core := Oracle().check(state).core:
            assert Oracle().confirm(state, core).confirmed, entry["name"]


def test_a_spent_budget_confirms_nothing_and_writes_nothing(tmp_path):
    found = Oracle(50).confirm(OVERFILLED, (0, 1, 2), tmp_path / "proof")
    assert (found.to_dict(), bool(found)) == ({"confirmed": False}, False)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("core", [(0,), (0, 1)])
def test_a_core_that_is_live_stops_the_program_and_saves_its_state(tmp_path, monkeypatch, core):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(BugError, match=r"bug in Lineclear.* the state file") as raised:
        Oracle().confirm(OVERFILLED, core)
    assert State.load(str(raised.value).rpartition("state file ")[2]) == OVERFILLED


@pytest.mark.parametrize(("core", "message"), [(None, "only a dead"), ((0, 9), "train 9 of")])
def test_a_senseless_core_is_refused(core, message):
    with pytest.raises(InputError, match=message):
        Oracle().confirm(OVERFILLED, core)
