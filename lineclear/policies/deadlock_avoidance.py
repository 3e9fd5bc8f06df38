"""Adrian Egli's shortest-path deadlock-avoidance heuristic, written from his description of it.

Every train keeps to its shortest path, and the only decision is whether it moves or waits.

- Opposing trains: a train waits outside the *section* that it shares with a train that is on its
  path and coming towards it.
- Dead ends: a train that will turn back through its present cell opposes with that later pass too.
- Look-ahead: a train that is cleared to move counts as being on its next cell as well.
- Priority: trains are cleared in order of the distance they have left, the longest first. Where
  two paths only merge, the lower handle goes first.

Nothing reserves room for the trains that wait, so a queue can grow back into a section and jam it.
"""

from typing import NamedTuple

import numpy as np

from lineclear.envs.bridge.actions import action_to_hold, action_towards
from lineclear.envs.bridge.fleet import Phase, Progress
from lineclear.inputs.errors import InputError
from lineclear.policies.base import Dispatcher
from lineclear.railway.compiled import Flags, Ints, kernel, lean_kernel
from lineclear.railway.track import NOWHERE

_MAX_MARGIN = 1_000_000


class Paths(NamedTuple):
    """Each train's path. Place 0 is off the map, and the target is followed by NOWHERE."""

    resource: Ints
    """`[train, place]` gives the resource there."""
    again: Ints
    """`[train, place]` gives the next place with the same resource, or NOWHERE."""
    place: Ints
    """`[train]` gives where it is."""


class DeadlockAvoidance(Dispatcher):
    """Run each train along its shortest path, and hold it back for opposing trains.

    Args:
        free_cells: A train moves only while this many cells lie between it and the section.
        cells_per_opponent: It needs this many more for each opposing train after the first.
        cells_per_leader: And this many more for each train that is between it and the section.
    """

    def __init__(
        self, free_cells: int = 1, cells_per_opponent: int = 1, cells_per_leader: int = 0
    ) -> None:
        self._margins = (free_cells, cells_per_opponent, cells_per_leader)
        for name, value, least in zip(
            ("free_cells", "cells_per_opponent", "cells_per_leader"),
            self._margins,
            (1, 0, 0),
            strict=True,
        ):
            if not least <= value <= _MAX_MARGIN:
                raise InputError(f"{name} should be from {least} to {_MAX_MARGIN:,}, not {value}")

    def begin(self) -> None:
        count = len(self.fleet.services)
        self._nodes: list[list[int]] = [[] for _ in range(count)]
        self._places = [0] * count
        self._resource, self._again = np.full((2, count, 1), NOWHERE, dtype=np.int32)
        self._last_stretch = [1 - service.speed for service in self.fleet.services]

    def decide(self) -> list[int]:
        trains = self.fleet.progress()
        actions = [action_to_hold(train.node != NOWHERE) for train in trains]
        on_map, leaving = np.zeros((2, len(trains)), dtype=np.bool_)
        for handle, train in enumerate(trains):
            if train.phase in (Phase.WAITING, Phase.DONE) or not self._follow(handle, train):
                continue
            on_map[handle] = train.node != NOWHERE
            if train.malfunction or self._remaining(handle) == 0:
                continue
            if on_map[handle] and train.distance < self._last_stretch[handle]:
                actions[handle] = self._onward(handle)
            else:
                leaving[handle] = True
        queue = sorted(np.flatnonzero(leaving).tolist(), key=self._remaining, reverse=True)
        paths = Paths(self._resource, self._again, np.array(self._places, dtype=np.int32))
        cleared = _clear(
            paths,
            on_map,
            np.array(queue, dtype=np.int32),
            self.fleet.track.resource_count,
            self._margins,
        )
        for handle in np.flatnonzero(cleared).tolist():
            actions[handle] = self._onward(handle)
        return actions

    def _follow(self, handle: int, train: Progress) -> bool:
        """Find the train on its path, or give it a new one. False if it need not depart."""
        nodes, place = self._nodes[handle], self._places[handle]
        if nodes[place + 1 : place + 2] == [train.node]:
            self._places[handle] += 1
        elif not nodes or nodes[place] != train.node:
            self._route(handle, train.node)
        return len(self._nodes[handle]) > 1

    def _route(self, handle: int, node: int) -> None:
        track, service = self.fleet.track, self.fleet.services[handle]
        first = service.start if node == NOWHERE else node
        distances = track.distances(service.target)
        path = [first, *track.shortest_path(first, distances)]
        if node == NOWHERE and distances[path[-1]] != 0:
            path = []
        self._nodes[handle], self._places[handle] = [NOWHERE, *path], int(node != NOWHERE)

        if (missing := len(path) + 2 - self._resource.shape[1]) > 0:
            self._resource, self._again = (
                np.pad(table, ((0, 0), (0, missing)), constant_values=NOWHERE)
                for table in (self._resource, self._again)
            )
        resources = track.resource[path].tolist()
        self._resource[handle] = NOWHERE
        self._resource[handle, 1 : len(path) + 1] = resources
        later: dict[int, int] = {}
        for place in range(len(path), 0, -1):
            self._again[handle, place] = later.get(resources[place - 1], NOWHERE)
            later[resources[place - 1]] = place

    def _remaining(self, handle: int) -> int:
        return len(self._nodes[handle]) - 1 - self._places[handle]

    def _onward(self, handle: int) -> int:
        track, nodes = self.fleet.track, self._nodes[handle]
        place = max(self._places[handle], 1)
        ahead = nodes[place + 1 : place + 2] or track.ways_on[nodes[place]] or [nodes[place]]
        return action_towards(track, nodes[place], ahead[0])


@kernel
def _clear(
    paths: Paths, on_map: Flags, queue: Ints, resource_count: int, margins: tuple[int, int, int]
) -> Flags:
    """Which trains of `queue`, which is in order of priority, may move into their next cell."""
    holder = np.full(resource_count, NOWHERE, dtype=np.int32)
    claimant = np.full(resource_count, NOWHERE, dtype=np.int32)
    for train in range(len(on_map)):
        if on_map[train]:
            holder[paths.resource[train, paths.place[train]]] = train
    undecided = np.zeros(len(on_map), dtype=np.bool_)
    cleared = np.zeros(len(on_map), dtype=np.bool_)
    for train in queue:
        undecided[train] = True

    convoy = np.zeros(len(on_map), dtype=np.int32)
    for last in queue:
        length, train = 0, last
        while train != NOWHERE and undecided[train]:  # a train's move depends on the one in front
            undecided[train], convoy[length] = False, train
            length += 1
            train = holder[paths.resource[train, paths.place[train] + 1]]
        has_room = train == NOWHERE or cleared[train] or (train == last and length > 2)
        for index in range(length - 1, -1, -1):
            train = convoy[index]
            ahead = paths.resource[train, paths.place[train] + 1]
            rival = claimant[ahead]
            has_room = has_room and (rival == NOWHERE or train < rival)
            has_room = has_room and _keeps_clear(paths, train, holder, claimant, margins)
            if has_room:
                cleared[train], claimant[ahead] = True, train
                if rival != NOWHERE:
                    cleared[rival] = False
    return cleared


@lean_kernel
def _keeps_clear(
    paths: Paths, train: int, holder: Ints, claimant: Ints, margins: tuple[int, int, int]
) -> bool:
    """Whether the train's next move keeps its margin to every section that it is opposed in."""
    free_cells, cells_per_opponent, cells_per_leader = margins
    here = paths.place[train]
    nearest, opponents = len(holder) * 4, 0
    place = here + 1
    while paths.resource[train, place] != NOWHERE:
        resource = paths.resource[train, place]
        for lead in range(2):
            other = claimant[resource] if lead else holder[resource]
            if other != NOWHERE and other != train:
                start = _section_start(paths, train, place, other, paths.place[other] + lead)
                if start < place:
                    nearest = min(nearest, start)
                    opponents += 1 - lead
        place += 1
    if nearest > place:
        return True
    leaders = 0
    for place in range(here + 1, nearest):
        leaders += holder[paths.resource[train, place]] != NOWHERE
    needed = free_cells + cells_per_opponent * max(opponents - 1, 0) + cells_per_leader * leaders
    return bool(nearest - here - 1 >= needed)


@lean_kernel
def _section_start(paths: Paths, train: int, place: int, other: int, other_place: int) -> int:
    """How far back along the train's path `other` will come from `place`, where the two meet."""
    start = place
    while other_place != NOWHERE:
        steps = 0
        while (
            place - steps > max(paths.place[train], 1)
            and paths.resource[other, other_place + steps + 1]
            == paths.resource[train, place - steps - 1]
        ):
            steps += 1
        start = min(start, place - steps)
        other_place = paths.again[other, other_place]
    return start
