"""Free stalled trains along the oracle's plan, and start those that are left off the map."""

from collections.abc import Iterable, Mapping

from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.steering import Steering
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE

# A plan cares nothing for length. So a move may lengthen a train's way by only so many cells for
# each step that the stall has lasted, which leaves the time for cheaper ways out.
_EXTRA_BY_THE_PLAN = 16
_EXTRA_BY_ANY_BRANCH = 1


class Rescue:
    """The last resort, which is sure to bring a train home in the end."""

    def __init__(
        self, fleet: Fleet, move_filter: MoveFilter, steering: Steering, patience: int
    ) -> None:
        self._fleet, self._filter, self._steering = fleet, move_filter, steering
        self._patience = patience
        self._last_occupied = fleet.now

    def free(self, traffic: Traffic, stalled: Mapping[int, int]) -> None:
        """Move the trains that have been `stalled` for so many steps, and those they wait for."""
        needed = self._needed(traffic, stalled)
        self._steering.steer(
            {
                train: node
                for train, node in self._planned(needed).items()
                if self._extra_cells(traffic, train, node) <= _EXTRA_BY_THE_PLAN * needed[train]
            }
        )
        for branch in range(2):
            self._steering.steer(
                {
                    train: ways[branch]
                    for train, steps in stalled.items()
                    if len(ways := traffic.ways_on(train)) > 1
                    and self._extra_cells(traffic, train, ways[branch])
                    <= _EXTRA_BY_ANY_BRANCH * steps
                }
            )

    def keep_to_the_plan(self, traffic: Traffic) -> None:
        """Make due moves only. The plan then shrinks, so a train is sure to arrive."""
        for train in list(self._filter.attempts):
            self._filter.hold(train)
        self._steering.steer(self._planned(traffic.on_map))

    def send_in(self, traffic: Traffic) -> None:
        """Start the train that has been due longest, once the map has stood empty for a while."""
        now, services = self._fleet.now, self._fleet.services
        if traffic.on_map or self._filter.planned.moves:
            self._last_occupied = now
            return
        due = sorted(
            (service.earliest_departure, train)
            for train, service in enumerate(services)
            if traffic.trains[train].phase is Phase.READY_TO_DEPART
        )
        for departure, train in due:
            if now - max(departure, self._last_occupied) < self._patience:
                return
            start = services[train].start
            if traffic.track.ways_on[start] and self._filter.offer({train: start}):
                self._steering.make_move(train)
                return

    def _needed(self, traffic: Traffic, stalled: Mapping[int, int]) -> dict[int, int]:
        """The stalled trains, and those that go before them in the plan, unless they move now.

        Each has the steps of the longest stall that waits for it.
        """
        planned = self._filter.planned
        needed: dict[int, int] = {}
        for first, steps in stalled.items():
            waiting = [first]
            while waiting:
                train = waiting.pop()
                if train in traffic.on_map and train not in needed and train not in planned.moves:
                    node = planned.next_node(train)
                    if node != NOWHERE:
                        needed[train] = steps
                        waiting += (traffic.holder(node), planned.first_into(node))
        return needed

    def _planned(self, trains: Iterable[int]) -> dict[int, int]:
        return {train: self._filter.planned.next_node(train) for train in trains}

    def _extra_cells(self, traffic: Traffic, train: int, node: int) -> int:
        distances = traffic.track.distances(self._fleet.services[train].target)
        return 1 + distances.item(node) - distances.item(traffic.nodes[train])
