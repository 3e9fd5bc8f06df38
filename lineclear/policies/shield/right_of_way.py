"""Let the trains that have waited long go before the others."""

from collections import Counter
from collections.abc import Iterable

from lineclear.envs.bridge.fleet import Fleet
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.steering import Steering
from lineclear.policies.shield.traffic import Traffic
from lineclear.policies.shield.waits import Waits
from lineclear.railway.track import NOWHERE

# Waits, in multiples of the patience.
_WINS_ITS_CELL = 4
_STOPS_A_STREAM = 12
OVERDUE = 32
"""A train that has been passed over this often makes any safe move, before all others move."""

_NEAR = 4
"""A stream is in a train's way if it comes within this many cells of it."""
_SOON = 64
"""A jam holds back a departure if it lies within this many cells along the shortest path."""


class RightOfWay:
    """Watches one episode. Without `steering`, it only puts the policy's own moves first.

    Attributes:
        yielding: The trains that were put behind a waiting one in this step.
        overdue_moves: How many moves were made first because their train was overdue.
    """

    def __init__(
        self,
        fleet: Fleet,
        move_filter: MoveFilter,
        steering: Steering | None,
        waits: Waits,
        patience: int,
    ) -> None:
        self._fleet, self._filter, self._steering = fleet, move_filter, steering
        self._waits, self._patience = waits, patience
        self._passed_over: Counter[int] = Counter()
        self._tries: Counter[int] = Counter()
        self._overdue: dict[int, None] = {}
        self.yielding: set[int] = set()
        self.overdue_moves = 0

    def begin(self, traffic: Traffic) -> None:
        """Start a step."""
        self._traffic, self.yielding = traffic, set()
        for train in self._waits.moved:
            del self._passed_over[train], self._tries[train]
            self._overdue.pop(train, None)

    def move_overdue_trains(self) -> None:
        """Count this step against each train that may have a safe move, and move the overdue.

        They go in the order in which they became so. Thus none is passed over twice by another.
        """
        move_filter, on_map = self._filter, self._traffic.on_map
        waiting = (*self._waits.steps, *(t for t in move_filter.attempts if t not in on_map))
        ways = {train: nodes for train in waiting if (nodes := self._open_ways(train))}
        for train in ways:
            self._passed_over[train] += 1
            if self._passed_over[train] > OVERDUE * self._patience:
                self._overdue.setdefault(train)
        for train in self._overdue:
            self.overdue_moves += any(self._move(train, node) for node in ways.get(train, ()))

    def stop_streams(self, waiting: Iterable[int]) -> None:
        """Hold the trains that would join a stream against one of the long `waiting` trains."""
        steps, since = self._waits.steps, self._waits.since
        starving = (t for t in waiting if steps.get(t, 0) >= _STOPS_A_STREAM * self._patience)
        for train in sorted(starving, key=since.__getitem__):
            if train not in self._filter.planned.moves:
                for other in self._joining_against(train):
                    if other not in self._traffic.on_map or since[other] > since[train]:
                        self._filter.hold(other)
                        self.yielding.add(other)

    def stop_departures(self, jammed: Iterable[int]) -> None:
        """Keep off the map the trains that would soon run into one of the `jammed` ones."""
        traffic, attempts = self._traffic, self._filter.attempts
        jams = {traffic.resource_of(traffic.nodes[train]) for train in jammed}
        for train in sorted(attempts.keys() - traffic.on_map.keys()) if jams else ():
            ahead = self._waits.ways.resources(train, NOWHERE)[:_SOON]
            if not jams.isdisjoint(ahead) and traffic.is_vacated(attempts[train], attempts):
                self._filter.hold(train)
                self.yielding.add(train)

    def admit(self) -> None:
        """Admit the attempts. Where several want one cell, one that has long tried is asked first.

        Flatland would give it to the lowest handle every time.
        """
        move_filter, resource_of = self._filter, self._traffic.resource_of
        self._tries.update(move_filter.attempts.keys())
        first: dict[int, int] = {}
        for train, tries in self._tries.most_common():
            if tries > _WINS_ITS_CELL * self._patience and train in move_filter.attempts:
                node = move_filter.attempts[train]
                if not move_filter.is_refused(train, node):
                    first.setdefault(resource_of(node), train)
        later = {
            train: node
            for train, node in move_filter.attempts.items()
            if train < first.get(resource_of(node), train)
            and self._traffic.is_vacated(node, move_filter.attempts)
        }
        move_filter.withdraw(later)
        move_filter.admit()
        if later:
            winners = {t for t in first.values() if t in move_filter.planned.moves}
            self.yielding.update(t for t, n in later.items() if first[resource_of(n)] in winners)
            move_filter.attempts |= later
            move_filter.admit()

    def _open_ways(self, train: int) -> list[int]:
        """The free nodes ahead that are not known to be fatal: the policy's, then the shortest."""
        traffic, attempt = self._traffic, self._filter.attempts.get(train, NOWHERE)
        may_steer = self._steering is not None and train in traffic.on_map
        nodes = [
            node
            for node in (traffic.ways_on(train) if may_steer else [attempt])
            if node != NOWHERE
            and traffic.holder(node) == NOWHERE
            and not self._filter.is_refused(train, node)
        ]
        if len(nodes) > 1:
            distances = traffic.track.distances(self._fleet.services[train].target)
            nodes.sort(key=lambda node: (node != attempt, distances.item(node)))
        return nodes

    def _move(self, train: int, node: int) -> bool:
        if self._steering is None or self._filter.attempts.get(train) == node:
            return bool(self._filter.offer({train: node}))
        return bool(self._steering.steer({train: node}, is_urgent=True))

    def _joining_against(self, train: int) -> list[int]:
        """The trains that are about to enter its path, and would then come up against it."""
        traffic, ways = self._traffic, self._waits.ways
        nodes = ways.path(train, traffic.nodes[train])
        if not nodes or self._waits.steps.get(traffic.holder(nodes[0]), 0) > 0:
            return []  # it is the train in front that has to go first
        path = ways.resources(train, traffic.nodes[train])
        on_path, joining = set(path), []
        for other, node in self._filter.attempts.items():
            if other == train or traffic.resource_of(node) not in on_path:
                continue
            if other in traffic.on_map and traffic.resource_of(traffic.nodes[other]) in on_path:
                continue
            place = path.index(traffic.resource_of(node))
            shared = path[min(_NEAR, place - 1) : place][::-1]
            if shared and ways.resources(other, node)[: len(shared)] == shared:
                joining.append(other)
        return joining
