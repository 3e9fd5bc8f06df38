"""One oracle through the steps of an episode."""

import pickle
import random
from collections import Counter

import numpy as np
import pytest

from lineclear import Move, Oracle, State, Train, check_plan
from lineclear.inputs.errors import BugError
from lineclear.oracle.grid.memory import Memory
from lineclear.oracle.grid.network import Script
from tests.data import labelled_states
from tests.oracle.grid.exhaustive import random_track, reachable_cells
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


def reckless_moves(state, rng):
    """Four steps in which each train takes any way, whoever is there."""
    track, nodes = state.track, list(state.nodes)
    for _ in range(4):
        joined = False
        for train in rng.sample(range(len(nodes)), len(nodes)):
            ways = track.ways_on[nodes[train]]
            if ways and track.distances(state.trains[train].target)[nodes[train]]:
                nodes[train] = rng.choice(ways)
                yield train, nodes[train], joined, 0
                joined = True


def plans_from_reckless_scripts(seed):
    """How many crowded states are mended. A move that breaks a rule raises."""
    rng = random.Random(seed)
    track = random_track(rng, 4, 5)
    targets = {at: sorted(reachable_cells(track, at) - {at[0]}) for at in track.nodes}
    starts, memory, mended = [at for at in targets if targets[at]], Memory(track), 0
    for _ in range(50 if len(starts) >= 10 else 0):
        held = {at[0]: at for at in rng.sample(starts, 10)}.values()
        state = State(track, [Train(n, *at, rng.choice(targets[at])) for n, at in enumerate(held)])
        goal = memory.atlas.goals([train.target for train in state.trains])
        moves = np.array(list(reckless_moves(state, rng)), dtype=np.int32)
        memory.script = Script(state.table, goal, moves)
        mended += memory.mend(state) is not None
    return mended


def test_any_old_script_is_mended_with_legal_moves_even_if_a_blocker_is_pushed_home():
    assert sum(map(plans_from_reckless_scripts, (*range(30), 148, 197, 229))) > 100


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
