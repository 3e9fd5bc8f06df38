"""Tell trains that stand for good from trains that are waiting for something.

A recording cannot show what a policy would have done next, so this looks for evidence: a *spell*
of steps in which a train had nothing to wait for, and after which it never moved again.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from math import ceil
from typing import NamedTuple

import numpy as np

from lineclear.evaluation.recording import ARRIVED, Recording
from lineclear.railway.track import NOWHERE

_SPELL = 12
"""Steps in a spell, on top of the time that the slowest train needs for a cell."""


class Stretch(NamedTuple):
    """The track ahead of a train, along its shortest path, as far as the first standing train."""

    resources: list[int]
    blocker: int | None


class Ways:
    """The shortest paths of a recording's trains, as the resources that they pass."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._resource = recording.track.resource.tolist()
        self._paths: dict[int, list[int]] = {}

    def path(self, train: int, node: int) -> list[int]:
        """The nodes that lie ahead of `train` at `node`; off the map, its start comes first."""
        track, service = self._recording.track, self._recording.services[train]
        if node == NOWHERE:
            return [service.start, *self.path(train, service.start)]
        known = self._paths.get(train, [])
        if node not in known:
            known = [node, *track.shortest_path(node, track.distances(service.target))]
            self._paths[train] = known
        return known[known.index(node) + 1 :]

    def stretch(self, train: int, node: int, holders: Mapping[int, int]) -> Stretch:
        """`holders` gives the standing train on each resource that has one."""
        resources: list[int] = []
        for ahead in self.path(train, node):
            resource = self._resource[ahead]
            if holders.get(resource, train) != train:
                return Stretch(resources, holders[resource])
            resources.append(resource)
        return Stretch(resources, None)

    def blockers(self, trains: Collection[int]) -> dict[int, int | None]:
        """For each of `trains` that has not arrived: the first of them on its way, at the end."""
        nodes, holders = self._recording.nodes[-1].tolist(), self.holders(trains)
        return {
            train: self.stretch(train, nodes[train], holders).blocker
            for train in trains
            if nodes[train] != ARRIVED
        }

    def holders(self, trains: Iterable[int]) -> dict[int, int]:
        """Which of `trains` holds which resource at the last step."""
        nodes = self._recording.nodes[-1].tolist()
        return {self._resource[nodes[train]]: train for train in trains if nodes[train] >= 0}


def queue_behind(heads: Iterable[int], blockers: Mapping[int, int | None]) -> set[int]:
    """The `heads`, with the trains that they block, those that these block, and so on."""
    queue = set(heads)
    while more := {train for train, blocker in blockers.items() if blocker in queue} - queue:
        queue |= more
    return queue


def spell_of(recording: Recording) -> int:
    """How many steps a train must stand, with nothing to wait for, to count as stalled."""
    speeds = [service.speed for service in recording.services if service.speed > 0]
    return _SPELL + ceil(1 / min(speeds, default=1)) + recording.unseen_malfunction


def standing_since(recording: Recording, train: int) -> int:
    """The step from which the train stayed where it ended, although its timetable let it go."""
    service, node = recording.services[train], recording.nodes[-1, train]
    if node == NOWHERE:
        return max(service.earliest_departure, 0)
    dwells = [stop.earliest_departure for stop in service.stops if node in stop.nodes]
    return max([recording.last_moved[train], *dwells])


def stalled_trains(recording: Recording) -> tuple[int, ...]:
    """The trains that stand for good, in an episode whose last state is live; often none."""
    spell, ways = spell_of(recording), Ways(recording)
    since = {
        train: standing_since(recording, train)
        for train in np.flatnonzero(recording.nodes[-1] != ARRIVED).tolist()
    }
    stalled: set[int] = set()
    for end in range(recording.steps, spell - 1, -(spell // 2)):
        start = end - spell
        broken = recording.broken[start : end + 1].any(axis=0)
        standing = {train for train in since if since[train] <= start and not broken[train]}
        if standing - stalled:
            stalled |= _without_excuse(recording, ways, standing, start, end)
    return tuple(sorted(stalled))


def _without_excuse(
    recording: Recording, ways: Ways, standing: Collection[int], start: int, end: int
) -> set[int]:
    """The `standing` trains that waited for no traffic in the spell, not even through others."""
    nodes = recording.nodes[end].tolist()
    on_map = [train for train in standing if nodes[train] >= 0]
    others = [train for train, node in enumerate(nodes) if node >= 0 and train not in standing]
    if not others and max(recording.last_moved) <= start:
        return set(standing)
    if not on_map:  # holding a train back while others run is a policy's right
        return set()

    holders = ways.holders(on_map)
    stretches = {train: ways.stretch(train, nodes[train], holders) for train in on_map}
    passed = recording.nodes[start : end + 1]
    busy = set(recording.track.resource[passed[passed >= 0]].tolist()) - holders.keys()
    for train in others:
        busy.update(ways.stretch(train, nodes[train], holders).resources)
    return set(on_map) - _excused(stretches, busy)


def _excused(stretches: Mapping[int, Stretch], busy: set[int]) -> set[int]:
    """The trains whose stretch is `busy`, and whoever waits behind them or gives way to them."""
    wanted_by: dict[int, list[int]] = defaultdict(list)
    behind: dict[int | None, list[int]] = defaultdict(list)
    for train, stretch in stretches.items():
        behind[stretch.blocker].append(train)
        for resource in stretch.resources:
            wanted_by[resource].append(train)

    excused: set[int] = set()
    queue = [train for resource in busy & wanted_by.keys() for train in wanted_by.pop(resource)]
    while queue:
        train = queue.pop()
        if train not in excused:
            excused.add(train)
            queue += behind[train]
            for resource in stretches[train].resources:
                queue += wanted_by.pop(resource, ())
    return excused
