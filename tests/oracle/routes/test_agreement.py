"""The three algorithms and the search, against the exhaustive reference."""

from collections import Counter

import pytest

from lineclear.oracle.routes import check_instance, check_route_plan
from lineclear.oracle.routes.journeys import Journey
from lineclear.oracle.routes.search import search
from lineclear.solving.budget import Budget
from tests.oracle.routes.exhaustive import is_live
from tests.oracle.routes.random_instances import KINDS, random_instance

# Each of the later seeds goes wrong without one of the rarer reasons to wait in maximal progress.
SEEDS = [*range(200), 386, 404, 587, 675, 694, 1492]


@pytest.mark.parametrize("kind", KINDS)
def test_all_algorithms_agree_with_exhaustive_search(kind):
    seen = Counter()
    for seed in SEEDS:
        instance = random_instance(kind, seed)
        expected = "live" if is_live(instance) else "dead"
        seen[expected] += 1
        for algorithm in (1, 2, 3):
            verdict = check_instance(instance, algorithm)
            assert verdict.status == expected, (seed, algorithm)
            assert verdict.decided_by in ("sat", "start") or kind in ("ring", "looped tangle")
    assert min(seen["live"], seen["dead"]) >= 5


@pytest.mark.parametrize("kind", KINDS)
def test_cores_are_dead_and_minimal(kind):
    for seed in SEEDS:
        instance = random_instance(kind, seed)
        verdict = check_instance(instance)
        if verdict.status == "dead":
            assert verdict.core_is_minimal
            assert not is_live(instance, verdict.core), seed
            assert check_instance(instance.only(verdict.core)).status == "dead", seed
            for spare in verdict.core:
                assert is_live(instance, set(verdict.core) - {spare}), seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_agrees_by_itself(kind):
    for seed in SEEDS:
        instance = random_instance(kind, seed)
        plan = search([Journey(instance, train) for train in instance.trains], Budget(None))
        assert (plan is not None) == is_live(instance), seed
        if plan is not None:
            check_route_plan(instance, plan)


@pytest.mark.parametrize("kind", KINDS)
def test_a_small_budget_gives_the_right_verdict_or_unknown(kind):
    seen = set()
    for seed in range(60):
        instance = random_instance(kind, seed)
        for budget in (0, 300, 3000):
            verdict = check_instance(instance, budget=budget)
            seen.add(verdict.status.value)
            if verdict.status != "unknown":
                assert (verdict.status == "live") == is_live(instance), seed
            if verdict.core:
                assert not is_live(instance, verdict.core), seed
    assert {"unknown", "live"} <= seen
