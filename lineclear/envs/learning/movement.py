"""Which trains can leave their cells in this step, and where a set of moves takes them."""

import numpy as np

from lineclear.envs.learning.episode_arrays import EpisodeArrays, ways_of
from lineclear.railway.compiled import Flags, Ints, kernel
from lineclear.railway.track import NOWHERE


@kernel
def open_ways(arrays: EpisodeArrays, ready: Flags) -> Ints:
    """`[train]` gives the first node of its shortest and its other way, or NOWHERE if closed.

    A way is open to a `ready` train if its next cell is free, or is held by a train that has an
    open way which is not a swap. So trains may follow nose to tail, and a full ring may rotate.
    """
    ways = np.empty((len(ready), 2), dtype=np.int32)
    ways[:] = NOWHERE
    for train in range(len(ready)):
        if ready[train]:
            ways[train, 0], ways[train, 1] = ways_of(arrays, train)
    changed = True
    while changed:
        changed = False
        for train in range(len(ready)):
            for way in range(2):
                ahead = ways[train, way]
                if ahead != NOWHERE and not _may_clear(arrays, ways, train, ahead):
                    ways[train, way] = NOWHERE
                    changed = True
    return ways


@kernel
def _may_clear(arrays: EpisodeArrays, ways: Ints, train: int, ahead: int) -> bool:
    holder = arrays.holder[arrays.resource[ahead]]
    if holder == NOWHERE:
        return True
    for way in range(2):
        beyond = ways[holder, way]
        if beyond != NOWHERE and arrays.holder[arrays.resource[beyond]] != train:
            return True
    return False


@kernel
def choosers(arrays: EpisodeArrays, ways: Ints) -> Flags:
    """Which trains with an open way have a real choice.

    They are about to enter the map, stand on a facing switch, or stand before a line that joins
    or crosses theirs, or before the target of another train. Any other move is harmless.
    """
    sought = np.zeros(len(arrays.distances), dtype=np.int32)
    for train, node in enumerate(arrays.node):
        sought[arrays.goal[train]] += node != NOWHERE
    choosing = np.zeros(len(ways), dtype=np.bool_)
    for train in range(len(ways)):
        ahead = max(ways[train, 0], ways[train, 1])
        if ahead == NOWHERE:
            continue
        choosing[train] = arrays.node[train] == NOWHERE or ways_of(arrays, train)[1] != NOWHERE
        if arrays.distances[arrays.goal[train], ahead]:
            choosing[train] |= arrays.signal[ahead]
            for goal in range(len(sought)):
                choosing[train] |= sought[goal] > 0 and arrays.distances[goal, ahead] == 0
    return choosing


@kernel
def outcome_of(nodes: Ints, moves: Ints, resource: Ints) -> Ints:
    """Where trains at `nodes` end up if each tries to enter its node of `moves`, or stands.

    No two moves may seek the same resource.
    """
    holder = np.empty(len(resource), dtype=np.int32)
    holder[:] = NOWHERE
    after = nodes.copy()
    for train, node in enumerate(nodes):
        if node != NOWHERE:
            holder[resource[node]] = train
        if moves[train] != NOWHERE:
            after[train] = moves[train]
    changed = True
    while changed:
        changed = False
        for train, node in enumerate(nodes):
            leader = holder[resource[after[train]]] if after[train] != node else NOWHERE
            if leader != NOWHERE and (
                after[leader] == nodes[leader] or holder[resource[after[leader]]] == train
            ):
                after[train] = node
                changed = True
    return after


@kernel
def blocked_trains(nodes: Ints, successors: Ints, resource: Ints) -> Flags:
    """The usual detector: the largest set of trains whose next cells are all held by the set."""
    held = np.zeros(len(resource), dtype=np.bool_)
    blocked: Flags = nodes != NOWHERE
    for node in nodes:
        if node != NOWHERE:
            held[resource[node]] = True
    changed = True
    while changed:
        changed = False
        for train, node in enumerate(nodes):
            for ahead in successors[node]:
                if blocked[train] and ahead != NOWHERE and not held[resource[ahead]]:
                    blocked[train] = held[resource[node]] = False
                    changed = True
    return blocked
