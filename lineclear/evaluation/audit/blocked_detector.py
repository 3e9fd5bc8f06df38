"""The usual deadlock detector, which audits are compared with.

It fires when there is a set of trains in which everyone is blocked: each way on, of each train,
is held by a train of the set.
"""

from collections.abc import Collection

import numpy as np

from lineclear.evaluation.episode.recording import Recording
from lineclear.railway.track import Track


def first_blocked_step(recording: Recording, trains: Collection[int], start: int) -> int | None:
    """The first step from `start` at which the detector names one of `trains`."""
    track, nodes = recording.track, recording.nodes
    changes = np.flatnonzero((nodes[start + 1 :] != nodes[start:-1]).any(axis=1)) + start + 1
    for step in (start, *changes.tolist()):
        on_map = nodes[step][nodes[step] >= 0]
        holders = dict(zip(track.resource[on_map].tolist(), on_map.tolist(), strict=True))
        places = nodes[step, list(trains)].tolist()
        if any(node >= 0 and _is_blocked(track, node, holders) for node in places):
            return int(step)
    return None


def _is_blocked(track: Track, node: int, holders: dict[int, int]) -> bool:
    """`holders` gives the node of the train on each resource that has one."""
    seen, queue = {node}, [node]
    while queue:
        for ahead in track.ways_on[queue.pop()]:
            blocker = holders.get(track.resource.item(ahead))
            if blocker is None:
                return False
            if blocker not in seen:
                seen.add(blocker)
                queue.append(blocker)
    return True
