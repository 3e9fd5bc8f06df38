"""The labels of one train's search: their memory, their queue, and which of them are of use.

A label says that the train can be in one gap of one node, and can leave it at any time from
`ready` to `last` without paying for another halt.
"""

from typing import Any, NamedTuple

import numpy as np

from lineclear.policies.lookahead.model.problem import Problem, Records, record
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE

LABEL = record(
    node=np.int32,
    stage=np.int32,
    enter=np.int32,  # the earliest time to enter
    ready=np.int32,  # the earliest time to leave
    last=np.int32,  # the latest time to leave at this price
    close=np.int32,  # the latest time to leave at any price
    follower=np.int32,  # the train that comes at the end of the gap
    dwell=np.int32,
    carry=np.int32,
    call=np.int32,
    arrival=np.int32,  # the earliest time at which it could be home from here
    paid=np.int32,  # for halts so far
    parent=np.int32,
    slot=np.int32,  # in SearchMemory.newest
    rival=np.int32,  # the label before it in the same slot
    queued_after=np.int32,  # the next label with the same priority
    superseded=np.bool_,
)
STAGE = record(
    waypoint=np.int64,  # where the train is heading
    row=np.int64,  # of that waypoint's distances
    beyond=np.int64,  # the fewest moves from there to the target
)
CURSOR = record(
    work=np.int64,  # one unit is one label expanded
    search=np.int64,  # counts the searches, so that no table needs clearing
    labels=np.int64,
    slots=np.int64,
    base=np.int64,  # the priority of the first bucket
    lowest=np.int64,  # no earlier bucket holds a label
    highest=np.int64,  # no later bucket does
    due=np.int64,  # no earlier arrival makes up for a halt
    latest=np.int64,  # the latest arrival that is of use
    dearest=np.int64,  # the highest priority that is of use
    random=np.uint64,  # the state of the random generator
)
_BUCKETS = 1 << 16
_MOST_LABELS = 2_000_000
_RIVALS_PER_WORK = 16


class SearchMemory(NamedTuple):
    """Working memory, reused from one search to the next."""

    labels: Records
    buckets: Ints
    """The priority queue: `[priority - base]` gives the newest label, or NOWHERE."""
    newest: Ints
    """`[slot]`: the newest label. Each gap of each node that has been reached has a slot."""
    first_slot: Ints
    """`[stage, node]`: the slot of the node's first gap."""
    reached_in: Ints
    """`[stage, node]`: the last search that reached it."""
    stages: Records
    cursor: Records
    """One CURSOR."""


def new_memory(problem: Problem, seed: int) -> SearchMemory:
    shape = problem.waypoints.shape[1], len(problem.resource)
    room = min(_MOST_LABELS, shape[0] * shape[1] * (2 * len(problem.trains) + 32))
    cursor = np.zeros(1, dtype=CURSOR)
    cursor["random"] = seed % 2**64
    return SearchMemory(
        np.zeros(room, dtype=LABEL),
        np.full(_BUCKETS, NOWHERE, dtype=np.int32),
        np.zeros(2 * room, dtype=np.int32),
        np.zeros(shape, dtype=np.int32),
        np.zeros(shape, dtype=np.int32),
        np.zeros(shape[0], dtype=STAGE),
        cursor,
    )


@lean_kernel
def draw(cursor: Any) -> float:
    """A random number from 0 to below 1, from a 64-bit linear congruential generator."""
    cursor.random = cursor.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(cursor.random >> np.uint64(11)) / 2.0**53


@lean_kernel
def slot_of(memory: SearchMemory, stage: int, node: int, gap: int, gaps: int) -> int:
    """The slot of one of the node's `gaps`, or NOWHERE if the memory is full."""
    cursor = memory.cursor[0]
    if memory.reached_in[stage, node] != cursor.search:
        if cursor.slots + gaps > len(memory.newest):
            return NOWHERE
        memory.reached_in[stage, node] = cursor.search
        memory.first_slot[stage, node] = cursor.slots
        for slot in range(cursor.slots, cursor.slots + gaps):
            memory.newest[slot] = NOWHERE
        cursor.slots += gaps
    return int(memory.first_slot[stage, node] + gap)


@lean_kernel
def first_new_time(memory: SearchMemory, slot: int, ready: int, last: int, paid: int) -> int:
    """The first time from `ready` at which no label of the slot leaves, having `paid` no more."""
    index, compared = memory.newest[slot], 0
    while index != NOWHERE and ready <= last:
        rival = memory.labels[index]
        covers = rival.ready <= ready <= rival.last and rival.paid <= paid
        if covers:
            ready = rival.last + 1
        index = memory.newest[slot] if covers else rival.rival
        compared += 1
    memory.cursor[0].work += compared // _RIVALS_PER_WORK
    return ready


@lean_kernel
def keep(memory: SearchMemory) -> None:
    """Queue the label that has been written behind the last one, unless it costs too much.

    Among equals the newest goes first, which makes for the target.
    """
    cursor, labels = memory.cursor[0], memory.labels
    new = labels[cursor.labels]
    priority = max(new.arrival, cursor.due) + new.paid if new.paid else new.arrival
    if priority > cursor.dearest or cursor.labels + 1 == len(labels):
        return
    new.superseded, new.rival = False, NOWHERE
    if new.slot != NOWHERE:
        new.rival = memory.newest[new.slot]
        while new.rival != NOWHERE and _supersedes(new, labels[new.rival]):
            labels[new.rival].superseded = True
            new.rival = labels[new.rival].rival
        memory.newest[new.slot] = cursor.labels
    bucket = min(max(priority - cursor.base, 0), _BUCKETS - 1)
    new.queued_after = memory.buckets[bucket]
    memory.buckets[bucket] = cursor.labels
    cursor.labels += 1
    cursor.lowest = min(cursor.lowest, bucket)
    cursor.highest = max(cursor.highest, bucket)


@lean_kernel
def _supersedes(new: Any, old: Any) -> bool:
    return bool(new.paid <= old.paid and new.ready <= old.ready and old.last <= new.last)


@lean_kernel
def take_best(memory: SearchMemory) -> int:
    """Take the most promising label out of the queue. NOWHERE if there is none."""
    cursor, buckets = memory.cursor[0], memory.buckets
    while cursor.lowest <= cursor.highest:
        index = int(buckets[cursor.lowest])
        if index == NOWHERE:
            cursor.lowest += 1
        else:
            buckets[cursor.lowest] = memory.labels[index].queued_after
            if not memory.labels[index].superseded:
                return index
    return NOWHERE


@lean_kernel
def clear(memory: SearchMemory) -> None:
    """Forget the last search."""
    cursor = memory.cursor[0]
    for bucket in range(cursor.lowest, cursor.highest + 1):
        memory.buckets[bucket] = NOWHERE
    cursor.search += 1
    cursor.labels, cursor.slots, cursor.lowest, cursor.highest = 0, 0, 0, 0
