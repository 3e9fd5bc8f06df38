import pytest

from lineclear import Oracle, State, Train
from lineclear.oracle.grid import layers
from lineclear.oracle.grid.knots.listings import ClosedSet, core_among_the_hard, listings
from lineclear.oracle.grid.network import Atlas
from lineclear.solving.budget import Budget, OutOfBudgetError
from tests.oracle.grid.knots import knot


def problem_of(state):
    return Atlas(state.track).problem(state)


def test_the_order_of_trains_with_far_targets_plays_no_part():
    (found,) = listings(problem_of(knot(12)), Budget(100_000))
    assert isinstance(found, ClosedSet) and len(found.placements) < 1000


def test_listing_finds_the_plan_for_one_train_fewer(monkeypatch):
    monkeypatch.setattr(layers, "_TURNS", ((1, 0, 500_000),))
    verdict = Oracle().check(knot(12).without({5}))
    assert (verdict.status, verdict.decided_by) == ("live", "knot")


def test_a_train_that_plays_no_part_is_dropped():
    state = knot(8)
    crowded = State(state.track, [*state.trains, Train(8, (2, 2), 3, (2, 5))])
    problem = problem_of(crowded)
    assert (
        len(core_among_the_hard(problem, layers.Solver(problem.network).decide, Budget(200_000)))
        == 8
    )


def test_a_listing_that_is_cut_short_proves_nothing():
    with pytest.raises(OutOfBudgetError):
        list(listings(problem_of(knot(12, 6)), Budget(3000)))
