"""Tell standing trains that wait for traffic from those that wait only for each other."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from lineclear.railway.track import NOWHERE, Cell, Track


class Stretch(NamedTuple):
    """The track ahead of a train, along its shortest path, as far as the first standing train."""

    resources: list[int]
    blocker: int | None


class Ways:
    """The shortest paths of trains 0, 1, ..., given each one's start node and target."""

    def __init__(self, track: Track, journeys: Iterable[tuple[int, Cell]]) -> None:
        self._track = track
        self._journeys = list(journeys)
        self._resource: list[int] = track.resource.tolist()
        self._paths: dict[int, tuple[list[int], list[int]]] = {}

    def path(self, train: int, node: int) -> list[int]:
        """The nodes that lie ahead of `train` at `node`; off the map, its start comes first."""
        nodes, _, first = self._ahead(train, node)
        return nodes[first:]

    def resources(self, train: int, node: int) -> list[int]:
        """The resources of `path`."""
        _, resources, first = self._ahead(train, node)
        return resources[first:]

    def stretch(self, train: int, node: int, holders: Mapping[int, int]) -> Stretch:
        """`holders` gives the standing train on each resource that has one."""
        resources = self.resources(train, node)
        for resource in filter(holders.__contains__, resources):
            if holders[resource] != train:
                return Stretch(resources[: resources.index(resource)], holders[resource])
        return Stretch(resources, None)

    def stretches(self, nodes: Sequence[int], standing: Collection[int]) -> dict[int, Stretch]:
        """Each `standing` train's stretch. `nodes` says where each train is."""
        holders = self._holders(nodes, standing)
        return {train: self.stretch(train, nodes[train], holders) for train in standing}

    def without_excuse(
        self,
        nodes: Sequence[int],
        standing: Collection[int],
        passed: Iterable[int],
        entering: Iterable[int] = (),
    ) -> set[int]:
        """The `standing` trains that wait for no traffic, not even through others.

        Args:
            nodes: Where each train is; negative off the map.
            standing: Trains on the map that have stood for a while.
            passed: The resources that trains have been on in that while.
            entering: Trains off the map that count as traffic.
        """
        holders = self._holders(nodes, standing)
        busy = set(passed) - holders.keys()
        running = (t for t, node in enumerate(nodes) if node >= 0 and t not in standing)
        for train in (*running, *entering):
            busy.update(self.stretch(train, nodes[train], holders).resources)
        return set(standing) - _excused(self.stretches(nodes, standing), busy)

    def _ahead(self, train: int, node: int) -> tuple[list[int], list[int], int]:
        """A path of the train as nodes and as resources, and where it goes on after `node`."""
        start, target = self._journeys[train]
        first = start if node == NOWHERE else node
        nodes, resources = self._paths.get(train, ([], []))
        if first not in nodes:
            nodes = [first, *self._track.shortest_path(first, self._track.distances(target))]
            resources = self._track.resource[nodes].tolist()
            self._paths[train] = nodes, resources
        return nodes, resources, nodes.index(first) + (node != NOWHERE)

    def _holders(self, nodes: Sequence[int], trains: Iterable[int]) -> dict[int, int]:
        return {self._resource[nodes[train]]: train for train in trains if nodes[train] >= 0}


def queue_behind(heads: Iterable[int], stretches: Mapping[int, Stretch]) -> set[int]:
    """The `heads`, with the trains that they block, those that these block, and so on."""
    queue = set(heads)
    while more := {train for train, ahead in stretches.items() if ahead.blocker in queue} - queue:
        queue |= more
    return queue


def waiting_in_rings(stretches: Mapping[int, Stretch]) -> set[int]:
    """The trains whose chain of blockers stays among those that have `stretches`."""
    loose_ends = (train for train, ahead in stretches.items() if ahead.blocker not in stretches)
    return stretches.keys() - queue_behind(loose_ends, stretches)


def _excused(stretches: Mapping[int, Stretch], busy: set[int]) -> set[int]:
    """The trains whose stretch is `busy`, and whoever waits behind them or gives way to them."""
    excused: set[int | None] = set()
    left, count = dict(stretches), NOWHERE
    while len(left) != count:
        count = len(left)
        for train, (resources, blocker) in list(left.items()):
            if blocker in excused or not busy.isdisjoint(resources):
                excused.add(train)
                busy.update(resources)
                del left[train]
    return stretches.keys() - left.keys()
