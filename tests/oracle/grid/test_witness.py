import random
from collections import Counter

import numpy as np

from lineclear.oracle.grid.witness import proves_live, witness_of
from tests.oracle.grid.exhaustive import is_live, narrowed, random_state
from tests.oracle.grid.situations import PASSING


def test_it_proves_nearly_all_live_states_and_no_dead_one():
    answers = Counter()
    for seed in range(150):
        rng = random.Random(seed)
        state = random_state(rng, most_trains=5)
        state = narrowed(state, rng) if seed % 3 == 0 else state
        witness = witness_of(state.track, [train.target for train in state.trains])
        for absent in (-1, 0, 1):
            nodes = [-1 if train == absent else node for train, node in enumerate(state.nodes)]
            proven = proves_live(witness, np.array(nodes, dtype=np.int32))
            answers[is_live(state.without({absent})), proven] += 1
    assert answers[False, True] == 0 < answers[False, False]
    assert answers[True, False] < answers[True, True] / 20


def test_a_lack_of_room_is_no_proof_and_no_error():
    witness = witness_of(PASSING.track, [train.target for train in PASSING.trains])
    nodes = np.array(PASSING.nodes, dtype=np.int32)
    assert proves_live(witness.fresh(), nodes)
    assert not proves_live(witness._replace(moves=witness.moves[:3]), nodes)
