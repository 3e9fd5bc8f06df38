"""Optima, timetables, budgets and conflicts."""

import math
import random
from fractions import Fraction
from itertools import combinations

import pytest

from lineclear.inputs.errors import BugError, InputError
from lineclear.planning.timing import encoding, synthesis
from lineclear.planning.timing.conflicts import smallest_conflict
from lineclear.planning.timing.file_format import load_timing
from lineclear.planning.timing.synthesis import solve_timing
from lineclear.solving.budget import Budget
from tests.planning.timing.files import CASES, corridor, line, problem_of

UP = {"connection": ["W", "E"]}
LOOP = load_timing(CASES / "passing-loop.yaml")


def one_train(*constraints, **parameters):
    return problem_of(**line(3), parameters=parameters, trains={"t": UP}, constraints=constraints)


def test_an_optimum_is_attained_open_unbounded_or_missing():
    problem = one_train("arrival(t, E) < J", J={})
    assert solve_timing(problem, minimise="J").optimum[2:] == (3, False)
    assert solve_timing(problem, maximise="J").optimum[2:] == (math.inf, False)
    too_soon = one_train("arrival(t, E) < J", J={"max": 3})
    assert solve_timing(too_soon, minimise="J").optimum[2:] == (None, False)
    best = solve_timing(LOOP, at={"J": 20}, maximise="east")
    assert best.optimum[2:] == (Fraction(17, 2), True)
    assert best.example.values == {"east": Fraction(17, 2)}


def test_an_optimum_lies_beyond_a_gap():
    slots = load_timing(CASES / "free-slots.yaml")
    assert solve_timing(slots, maximise="t").optimum.value == 40
    assert solve_timing(slots, minimise="t").optimum.value == 0


def test_a_timetable_is_as_early_as_it_can_be_and_keeps_strict_constraints():
    def departure(*constraints):
        return solve_timing(one_train(*constraints)).timetable["t"][0].departure

    assert departure("arrival(t, E) >= 10") == 7
    assert departure("arrival(t, E) > 10") == 8
    assert departure("arrival(t, E) > 10", "departure(t, W) < 7.1") == Fraction("7.01")


def test_values_are_exact_however_they_are_given():
    for value in (0.1, "0.1", "1/10", Fraction(1, 10), "1e-1"):
        assert solve_timing(one_train("10*x == 1", x={}), at={"x": value}).feasible
    with pytest.raises(InputError, match="did you mean 'east'"):
        solve_timing(LOOP, at={"eats": 1})
    with pytest.raises(InputError, match="should be a number"):
        solve_timing(LOOP, at={"east": math.nan})
    with pytest.raises(InputError, match="J has no value"):
        assert {"east": 1} in solve_timing(LOOP).region


def test_whatever_a_spent_budget_reports_works():
    problem = problem_of(**corridor(3, 4))
    whole = solve_timing(problem)
    seen = set()
    for share in (0, 0.1, 0.3, 0.5, 0.7):
        part = solve_timing(problem, budget=int(whole.work * share))
        best = solve_timing(problem, budget=int(whole.work * share), minimise="J").optimum.value
        assert not part.complete and part.conflict is None
        assert part.feasible == (True if part.region else None)
        assert all({"J": J} in whole.region for J in range(200) if {"J": J} in part.region)
        assert best is None or {"J": best} in whole.region
        seen.add(part.feasible)
    assert seen == {None, True}


def test_the_result_and_the_work_do_not_depend_on_what_was_solved_before():
    first = solve_timing(LOOP, at={"east": 5, "J": 30})
    solve_timing(problem_of(**corridor(1, 3)))
    assert solve_timing(LOOP, at={"east": 5, "J": 30}) == first


def test_a_timetable_that_the_validator_rejects_is_never_reported(monkeypatch):
    right = synthesis.earliest_times
    monkeypatch.setattr(
        synthesis, "earliest_times", lambda *given: {e: 2 * t for e, t in right(*given).items()}
    )
    with pytest.raises(BugError, match="rule 3"):
        solve_timing(LOOP)


def test_too_many_meetings_are_refused(monkeypatch):
    monkeypatch.setattr(encoding, "MAX_MEETINGS", 10)
    with pytest.raises(InputError, match=r"case\.yaml: trains can meet .* the limit is 10"):
        solve_timing(problem_of(**corridor(1, 4)))


def test_the_conflict_is_the_smallest_and_not_just_minimal():
    three = ["departure(t, W) >= x", "x >= 5", "arrival(t, E) <= 7"]
    two = ["y >= 2", "y < 2"]
    for constraints in (three + two, two + three):
        conflict = solve_timing(one_train(*constraints, x={}, y={})).conflict
        assert [constraint.text for constraint in conflict.constraints] == two
        assert conflict.smallest


def test_smallest_conflicts_of_random_families():
    rng = random.Random(0)
    for _ in range(40):
        cores = [frozenset(rng.sample(range(9), rng.randint(2, 6))) for _ in range(4)]

        def can_hold(subset, cores=cores):
            return not any(core <= subset for core in cores)

        found, smallest = smallest_conflict(9, can_hold, Budget(None))
        assert smallest and not can_hold(set(found))
        assert all(can_hold(set(fewer)) for fewer in combinations(range(9), len(found) - 1))


def test_a_conflict_that_was_cut_short_says_so_and_still_conflicts():
    found, smallest = smallest_conflict(6, lambda s: not ({2, 3} <= s or {3, 4, 5} <= s), Budget(0))
    assert found in ([2, 3], [3, 4, 5]) and not smallest


def test_other_causes_are_named():
    def cause(problem, **at):
        conflict = solve_timing(problem, at=at).conflict
        assert not conflict.constraints
        return conflict.cause

    assert "east must be at most 20" in cause(LOOP, east=21)
    shrinking = line("4 - p", parameters={"p": {"min": 5}, "q": {}}, trains={"t": UP})
    assert cause(problem_of(**shrinking)) == (
        "No values are allowed: p must be at least 5 and "
        "the running time on a0, 4 - p, must not be negative."
    )
    backwards = line(1, 1, 1, trains={"t": UP, "u": {"connection": ["W", "n2", "n1", "E"]}})
    assert cause(problem_of(**backwards)).startswith("Train u has no path")
