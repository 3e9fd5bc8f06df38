"""List every placement that the trains of a knot can reach, up to interchangeable trains.

Before a placement is listed, trains that play no part are lifted off: those that can be peeled, or
all but a dead pair. If the list ends without the empty placement, it is a *closed set*: each move
from a listed placement leads to one that contains a listed one. Then all of them are dead.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.oracle.grid.board import EFFORT_PER_WORK
from lineclear.oracle.grid.knots.neighbourhood import BARRED, EXIT, Knot
from lineclear.oracle.grid.knots.pairs import dead_pairs
from lineclear.railway.compiled import Flags, Ints, Longs, lean_kernel
from lineclear.railway.graph import NOWHERE, inlined_kernel
from lineclear.solving.budget import Budget, OutOfBudgetError

Placements = NDArray[np.int16]
"""A row for each placement, with each train's node or NOWHERE."""

_LEAST_WORK_PER_PLACEMENT = 2
_MOST_BYTES = 300_000_000
_CLOSED, _STOPPED = -1, -2
# Columns of _List.links: the placement that this one was reached from, the next one that waits
# with as many trains, and the next one in its bucket.
_PARENT, _NEXT, _SAME_BUCKET = range(3)
# Entries of _List.tally.
_COUNT, _EFFORT, _CLOCK = range(3)


class Listing(NamedTuple):
    closed: bool
    placements: Placements
    """The closed set, or else those on the way to the empty one. The start's comes first."""
    reached: Placements
    """For each of them, where the trains stood before any was lifted off."""


class _List(NamedTuple):
    placements: Placements
    reached: Placements
    links: Ints
    digests: Longs
    buckets: Ints
    waiting: Ints
    """`[trains]` gives the first and the last of the placements whose moves are yet to be tried."""
    tally: Longs
    keys: Longs
    """`[goal, node]` gives a random number. A placement's digest is the sum for its trains."""
    holder: Ints
    """Scratch: two rows that give each resource's train, before a move and after it."""
    chain: Ints
    """Scratch: a row for each train of a ring, with its next branch."""
    seen: Longs
    stack: Ints


def list_placements(knot: Knot, budget: Budget) -> Listing:
    """May raise OutOfBudgetError, also for lack of memory if the budget has no limit."""
    budget.require()
    pairs, trains, nodes = dead_pairs(knot, budget), len(knot.goal), len(knot.resource)
    room = 2 + min(budget.left // _LEAST_WORK_PER_PLACEMENT, _MOST_BYTES // (4 * trains + 28))
    found = _List(
        np.empty((room, trains), dtype=np.int16),
        np.empty((room, trains), dtype=np.int16),
        np.empty((room, 3), dtype=np.int32),
        np.empty(room, dtype=np.int64),
        np.zeros(1 << room.bit_length() - 1, dtype=np.int32),
        np.full((trains + 1, 2), NOWHERE, dtype=np.int32),
        np.zeros(3, dtype=np.int64),
        np.random.default_rng(0).integers(1 << 50, size=knot.role.shape),
        np.full((2, nodes), NOWHERE, dtype=np.int32),
        np.empty((trains, 2), dtype=np.int32),
        np.zeros(nodes, dtype=np.int64),
        np.empty(nodes + 1, dtype=np.int32),
    )
    limit = min(budget.left, 1 << 50) * EFFORT_PER_WORK
    last = _list(knot, pairs, found, np.arange(trains, dtype=np.int16), limit)
    budget.charge(found.tally.item(_EFFORT) // EFFORT_PER_WORK + 1)
    if last == _STOPPED:
        raise OutOfBudgetError
    if last == _CLOSED:
        count = found.tally[_COUNT]
        return Listing(True, found.placements[:count], found.reached[:count])
    path = [last]
    while path[-1] != 0:
        path.append(found.links.item(path[-1], _PARENT))
    return Listing(False, found.placements[path[::-1]], found.reached[path[::-1]])


@lean_kernel
def _list(knot: Knot, pairs: Flags, found: _List, now: Placements, limit: int) -> int:
    """Give _CLOSED, _STOPPED, or the empty placement. Those with fewest trains are tried first."""
    _admit(knot, pairs, found, now, found.tally[_COUNT] - 1)
    trains, holder, chain = len(now), found.holder[0], found.chain
    while found.waiting[0, 0] == NOWHERE:
        fewest = 1
        while fewest <= trains and found.waiting[fewest, 0] == NOWHERE:
            fewest += 1
        if fewest > trains:
            return _CLOSED
        parent = found.waiting[fewest, 0] + 0  # widened, so that `_admit` is compiled once
        found.waiting[fewest, 0] = found.links[parent, _NEXT]
        before = found.placements[parent]
        for train in range(trains):
            now[train] = before[train]
        _occupy(knot, holder, before, True)
        for first in range(trains):
            # Follow each chain of trains that block each other, to a free cell or round to `first`.
            chain[0, 0], chain[0, 1], size = first, 0, int(before[first] != NOWHERE)
            while size > 0:
                found.tally[_EFFORT] += 1
                if found.tally[_EFFORT] > limit or found.tally[_COUNT] == len(found.digests):
                    return _STOPPED
                train, branch = chain[size - 1, 0], chain[size - 1, 1]
                ahead = knot.successors[before[train], branch] if branch < 3 else NOWHERE
                if ahead == NOWHERE:
                    now[train], size = before[train], size - 1
                    continue
                chain[size - 1, 1] += 1
                role, other = knot.role[knot.goal[train], ahead], holder[knot.resource[ahead]]
                if role == BARRED:
                    continue
                now[train] = ahead
                if (other == NOWHERE and size == 1) or (other == first and size > 2):
                    _admit(knot, pairs, found, now, parent)
                elif other > first and now[other] == before[other]:
                    chain[size, 0], chain[size, 1], size = other, 0, size + 1
        _occupy(knot, holder, before, False)
    return int(found.waiting[0, 0])


@inlined_kernel
def _occupy(knot: Knot, holder: Ints, placement: Placements, taken: bool) -> None:
    for train in range(len(placement)):
        if placement[train] != NOWHERE:
            holder[knot.resource[placement[train]]] = train if taken else NOWHERE


@lean_kernel
def _admit(knot: Knot, pairs: Flags, found: _List, reached: Placements, parent: int) -> None:
    """List what matters of the placement `reached`, unless that is listed."""
    row, holder = found.tally[_COUNT], found.holder[1]
    new = found.placements[row]
    first, second = _dead_pair(knot, pairs, found, reached, parent)
    for train in range(len(new)):
        node = found.reached[row, train] = reached[train]
        stays = node != NOWHERE and knot.role[knot.goal[train], node] != EXIT
        matters = first == NOWHERE or (train == first) | (train == second)
        new[train] = node if stays and matters else NOWHERE
    _occupy(knot, holder, new, True)
    if not _is_listed(knot, found, row) and not (
        _peel(knot, found, new) and _is_listed(knot, found, row)
    ):
        trains = 0
        for train in range(len(new)):
            trains += new[train] != NOWHERE
        bucket = found.digests[row] & len(found.buckets) - 1
        found.links[row, _PARENT], found.links[row, _NEXT] = parent, NOWHERE
        found.links[row, _SAME_BUCKET], found.buckets[bucket] = found.buckets[bucket] - 1, row + 1
        if found.waiting[trains, 0] == NOWHERE:
            found.waiting[trains, 0] = row
        else:
            found.links[found.waiting[trains, 1], _NEXT] = row
        found.waiting[trains, 1] = row
        found.tally[_COUNT] += 1
    _occupy(knot, holder, new, False)


@inlined_kernel
def _dead_pair(
    knot: Knot, pairs: Flags, found: _List, reached: Placements, parent: int
) -> tuple[int, int]:
    """Two trains that are dead by themselves, of which one has just moved; or NOWHERE twice."""
    for train in range(len(reached) if len(pairs) else 0):
        node = reached[train]
        if node != NOWHERE and (parent == NOWHERE or node != found.placements[parent, train]):
            found.tally[_EFFORT] += len(reached) // 2
            for other in range(len(reached)):
                its = reached[other]
                if its != NOWHERE and pairs[knot.goal[train], knot.goal[other], node, its]:
                    return train, other
    return NOWHERE, NOWHERE


@inlined_kernel
def _is_listed(knot: Knot, found: _List, row: int) -> bool:
    """Whether the placement in `row`, which `holder[1]` shows, is listed. Notes its digest."""
    new, digest = found.placements[row], 0
    found.tally[_EFFORT] += 30 + 2 * len(new)
    for train in range(len(new)):
        if new[train] != NOWHERE:
            digest += found.keys[knot.goal[train], new[train]]
    found.digests[row] = digest
    old = found.buckets[digest & len(found.buckets) - 1] - 1
    while old != NOWHERE:
        if found.digests[old] == digest:  # which is no proof
            missing = 0
            for train in range(len(new)):
                node = found.placements[old, train]
                if node != NOWHERE:
                    twin = found.holder[1, knot.resource[node]]
                    if twin == NOWHERE or new[twin] != node or knot.goal[twin] != knot.goal[train]:
                        missing += 1
            if missing == 0:
                return True
        old = found.links[old, _SAME_BUCKET]
    return False


@inlined_kernel
def _peel(knot: Knot, found: _List, placement: Placements) -> bool:
    """Lift off each train that has a free path to an exit, and give whether there was one."""
    train, in_vain, any_left = 0, 0, False
    while in_vain < len(placement):
        in_vain += 1
        if placement[train] != NOWHERE and _has_free_exit(knot, found, train, placement[train]):
            found.holder[1, knot.resource[placement[train]]] = NOWHERE
            placement[train], in_vain, any_left = NOWHERE, 0, True
        train = train + 1 if train + 1 < len(placement) else 0
    return any_left


@inlined_kernel
def _has_free_exit(knot: Knot, found: _List, train: int, start: int) -> bool:
    found.tally[_CLOCK] += 1
    found.stack[0], size = start, 1
    while size > 0:
        found.tally[_EFFORT] += 2
        size -= 1
        node = found.stack[size]
        for branch in range(3):
            ahead = knot.successors[node, branch]
            if ahead == NOWHERE or found.seen[ahead] == found.tally[_CLOCK]:
                continue
            role, other = knot.role[knot.goal[train], ahead], found.holder[1, knot.resource[ahead]]
            if role != BARRED and (other == NOWHERE or other == train):  # noqa: SIM109
                if role == EXIT:
                    return True
                found.seen[ahead], found.stack[size] = found.tally[_CLOCK], ahead
                size += 1
    return False
