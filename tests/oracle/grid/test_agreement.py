"""The oracle against a plain exhaustive search, on seeded random tracks."""

import random
from collections import Counter
from contextlib import suppress

import pytest

from lineclear import InputError, Move, Oracle, State
from lineclear.oracle.grid import layers as solver
from tests.oracle.grid.exhaustive import is_live, narrowed, odd_state, random_state
from tests.oracle.grid.test_oracle import shortest_routes


def expected(state, routes=None):
    return "live" if is_live(state, routes) else "dead"


def test_verdicts_and_minimal_cores():
    core_sizes = Counter()
    for seed in range(800):
        state = random_state(random.Random(seed))
        verdict = Oracle(None).check(state)
        assert verdict.status == expected(state), seed
        if verdict.core:
            core = state.only(verdict.core)
            assert not is_live(core), seed
            assert all(is_live(core.without({train})) for train in verdict.core), seed
        core_sizes[len(verdict.core or ())] += 1
    assert all(core_sizes[size] for size in range(5))


def test_sat_alone():
    for seed in range(1000, 1200):
        state = random_state(random.Random(seed), most_trains=5)
        assert Oracle(None, sat_only=True).status(state) == expected(state), seed


@pytest.mark.parametrize(
    ("layer", "turn"),
    [("sat", (1, 100_000, 0)), ("knot", (1, 0, 100_000)), ("exhaustive", (1, 1, 1))],
)
def test_the_later_layers_when_search_is_cut_short(monkeypatch, layer, turn):
    monkeypatch.setattr(solver, "_TURNS", (turn,))
    layers = Counter()
    for seed in range(2000, 2200):
        state = random_state(random.Random(seed))
        verdict = Oracle(None).check(state)
        assert verdict.status == expected(state), seed
        layers[verdict.decided_by, verdict.status.value] += 1
    assert layers[layer, "live"] > 10 < layers[layer, "dead"]


def test_fixed_routes():
    for seed in range(3000, 3300):
        rng = random.Random(seed)
        state = random_state(rng, most_trains=5)
        routes = {
            train: tuple(route)
            for train, route in shortest_routes(state).items()
            if route and rng.random() < 0.8
        }
        verdict = Oracle(None, sat_only=seed % 5 == 0).check_routes(state, routes)
        assert verdict.status == expected(state, routes), seed


def test_grids_that_no_generator_makes():
    statuses = Counter()
    for seed in range(5000, 5400):
        state = odd_state(random.Random(seed), most_trains=5)
        truth = expected(state)
        assert Oracle(None).status(state) == truth, seed
        assert seed % 4 or Oracle(None, sat_only=True).status(state) == truth, seed
        statuses[truth] += 1
    assert statuses["live"] > 20 < statuses["dead"]


def test_targets_that_count_only_at_some_positions():
    changed = Counter()
    for seed in range(6000, 6300):
        rng = random.Random(seed)
        wide = random_state(rng, most_trains=5)
        state = narrowed(wide, rng)
        truth, oracle = expected(state), Oracle(None)
        changed[oracle.status(wide).value, truth] += 1
        assert oracle.status(state) == truth, seed
        assert seed % 4 or Oracle(None, sat_only=True).status(state) == truth, seed
    assert changed["live", "dead"] > 10 < changed["live", "live"]


def test_what_the_oracle_remembers_never_misleads_it():
    """One oracle follows a walk that moves and retargets trains, often running out of budget."""
    for seed in range(4000, 4060):
        rng = random.Random(seed)
        oracle, state = Oracle(None), random_state(rng, most_trains=6)
        for _ in range(25):
            if not state.trains:
                break
            (train,), (node,) = (
                (alone := state.only({rng.choice(state.trains).id})).trains,
                alone.nodes,
            )
            if rng.random() < 0.2:
                target = rng.choice([cell for cell, _ in state.track.nodes if cell != train.cell])
                others = state.without({train.id}).trains
                changed = State(state.track, [*others, train._replace(target=target)])
            else:
                ahead = state.track.position_of[rng.choice(state.track.ways_on[node])]
                changed = state
                with suppress(InputError):
                    changed = state.after([Move(train.id, *ahead)])
            truth = expected(changed)
            assert oracle.status(changed, budget=rng.randrange(8)) in (truth, "unknown"), seed
            assert oracle.status(changed) == truth, seed
            if truth == "live" or rng.random() < 0.2:
                state = changed
