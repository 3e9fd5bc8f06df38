"""One oracle through the steps of an episode."""

import pickle
import random
from collections import Counter

import pytest

from lineclear import Move, Oracle, State, check_plan
from lineclear.inputs.errors import BugError
from tests.data import labelled_states
from tests.oracle.grid.situations import PASSING


def test_moves_out_of_turn_are_mostly_mended_without_search():
    state = State.from_dict(labelled_states()["played/stalled-24"]["state"])
    oracle, rng, layers = Oracle(), random.Random(0), Counter()
    assert oracle.check(state).decided_by == "search"
    for _ in range(600):
        track, place = state.track, rng.randrange(len(state.trains))
        train, node = state.trains[place], state.nodes[place]
        ahead = min(track.ways_on[node], key=track.distances(train.target).item)
        if track.resource_of[ahead] not in {track.resource_of[held] for held in state.nodes}:
            moved = state.after([Move(train.id, *track.position_of[ahead])])
            verdict = oracle.check(moved)
            if verdict.plan is not None:
                check_plan(state := moved, verdict.plan)
                layers[verdict.decided_by] += 1
    assert layers["search"] < layers.total() / 10 > 3


def test_a_plan_that_is_read_late_is_still_its_own():
    oracle = Oracle()
    first = oracle.check(PASSING)
    oracle.check(PASSING.without({0}))
    check_plan(PASSING, pickle.loads(pickle.dumps(first)).plan)


def test_a_fault_in_the_solvers_tables_is_caught_before_the_verdict():
    oracle = Oracle()
    oracle.check(PASSING.without({1}))
    network = oracle._memory.atlas.network
    oracle._memory.atlas.network = network._replace(positions=network.positions[::-1].copy())
    with pytest.raises(BugError, match="the validator rejects"):
        oracle.status(PASSING.without({0}))
