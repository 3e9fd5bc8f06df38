"""Tell trains that stand for good from trains that are waiting for something.

A recording cannot show what a policy would have done next, so this looks for evidence: a *spell*
of steps in which a train had nothing to wait for, and after which it never moved again.
"""

from collections.abc import Collection, Mapping
from math import ceil

import numpy as np

from lineclear.envs.bridge.positions import ARRIVED
from lineclear.evaluation.episode.recording import Recording
from lineclear.railway.track import NOWHERE
from lineclear.railway.waiting import Ways, waiting_in_rings

_SPELL = 12
"""Steps in a spell, on top of the time that the slowest train needs for a cell."""
_SPELLS_AMID_TRAFFIC = 2
"""While other trains are about, a train may be waiting for them on a path that we do not guess."""
_SPELLS_IN_A_RING = 4
"""After this long, traffic that is only coming does not excuse trains that block each other."""


def ways_of(recording: Recording) -> Ways:
    return Ways(
        recording.track, ((service.start, service.target) for service in recording.services)
    )


def spell_of(recording: Recording) -> int:
    """How many steps a train must stand, with nothing to wait for, to count as stalled."""
    speeds = [service.speed for service in recording.services if service.speed > 0]
    return _SPELL + ceil(1 / min(speeds, default=1)) + recording.unseen_malfunction


def standing_since(recording: Recording) -> dict[int, int]:
    """For each train that did not arrive: since when it stood, although its timetable let it go."""
    left = np.flatnonzero(recording.nodes[-1] != ARRIVED).tolist()
    return {train: _standing_since(recording, train) for train in left}


def _standing_since(recording: Recording, train: int) -> int:
    service, node = recording.services[train], recording.nodes[-1, train]
    if node == NOWHERE:
        return max(service.earliest_departure, 0)
    dwells = [stop.earliest_departure for stop in service.stops if node in stop.nodes]
    return max([recording.last_moved[train], *dwells])


def stalled_trains(recording: Recording) -> tuple[int, ...]:
    """The trains that stand for good, in an episode whose last state is live; often none."""
    spell, ways = spell_of(recording), ways_of(recording)
    since = standing_since(recording)
    stalled: set[int] = set()
    for end in range(recording.steps, spell - 1, -(spell // 2)):
        steps = range(end - spell, end + 1)
        broken = recording.broken[steps.start : steps.stop].any(axis=0)
        standing = {t: since[t] for t in since if since[t] <= steps.start and not broken[t]}
        on_map = {t: standing[t] for t in standing if recording.nodes[-1, t] >= 0}
        if on_map.keys() - stalled:
            stalled |= _stalled_on_the_map(recording, ways, on_map, steps)
        elif standing.keys() - stalled:
            stalled |= _stalled_off_the_map(recording, standing, steps)
    return tuple(sorted(stalled))


def _stalled_off_the_map(recording: Recording, standing: Collection[int], steps: range) -> set[int]:
    """Trains that could still have arrived, kept off a railway that stayed empty from then on.

    To hold a train back is a policy's right while others run, or once it is too late to send it.
    """
    if max(recording.last_moved) > steps.start or recording.nodes[-1].max() >= 0:
        return set()

    def could_arrive(train: int) -> bool:
        service = recording.services[train]
        cells = recording.track.distances(service.target).item(service.start)
        return bool(cells < service.speed * (recording.steps - steps.start))

    return set(filter(could_arrive, standing))


def _stalled_on_the_map(
    recording: Recording, ways: Ways, since: Mapping[int, int], steps: range
) -> set[int]:
    """Those of the standing trains, the keys of `since`, that had no excuse during `steps`."""
    end, spell = steps[-1], len(steps) - 1
    nodes = recording.nodes[end].tolist()
    seen = np.delete(recording.nodes[steps.start : steps.stop], list(since), axis=1)
    passed = set(recording.track.resource[seen[seen >= 0]].tolist())
    entering = [
        train
        for train, service in enumerate(recording.services)
        if nodes[train] == NOWHERE
        and service.earliest_departure <= end
        and (recording.last_moved[train] > end or recording.broken[end - spell : end, train].any())
    ]
    stalled = ways.without_excuse(nodes, since, passed, entering)
    if passed:
        stalled = {t for t in stalled if recording.steps - since[t] >= _SPELLS_AMID_TRAFFIC * spell}
    if end - min(since.values()) < _SPELLS_IN_A_RING * spell:
        return stalled
    undisturbed = {
        train: stretch
        for train, stretch in ways.stretches(nodes, since).items()
        if end - since[train] >= _SPELLS_IN_A_RING * spell and passed.isdisjoint(stretch.resources)
    }
    return stalled | waiting_in_rings(undisturbed)
