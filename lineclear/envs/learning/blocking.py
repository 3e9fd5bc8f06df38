"""The usual detector of deadlocks, which sees only trains that already block each other."""

import numpy as np

from lineclear.railway.compiled import Flags, Ints, kernel
from lineclear.railway.track import NOWHERE


@kernel
def blocked_trains(nodes: Ints, successors: Ints, resource: Ints) -> Flags:
    """The largest set of trains whose next cells are all held by the set."""
    held = np.zeros(len(resource), dtype=np.bool_)
    blocked = np.zeros(len(nodes), dtype=np.bool_)
    for train, node in enumerate(nodes):
        if node != NOWHERE:
            blocked[train] = held[resource[node]] = True
    changed = True
    while changed:
        changed = False
        for train, node in enumerate(nodes):
            for slot in range(3 if blocked[train] else 0):
                ahead = successors[node, slot]
                if ahead != NOWHERE and not held[resource[ahead]]:
                    blocked[train] = held[resource[node]] = False
                    changed = True
    return blocked
