"""Keep the shield's changes from costing a collision.

Flatland counts one whenever a moving train is stopped by anything but a valid STOP_MOVING.
"""

from collections.abc import Collection, Mapping

from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.envs.bridge.rewards import penalties_of
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE, Track


def running_into(
    traffic: Traffic, passed: Mapping[int, int], held: Collection[int], taken: Collection[int]
) -> set[int]:
    """The moving trains whose attempts, in `passed`, end in a queue that the shield has caused.

    A queue starts behind a train that is `held`, or at a node that is `taken` by a steered one.
    """
    wanting: dict[int, list[int]] = {}
    for train, node in passed.items():
        wanting.setdefault(traffic.resource_of(node), []).append(train)
    closed = [*taken, *(traffic.nodes[train] for train in held)]
    queue: list[int] = []
    for node in closed:
        if node != NOWHERE:
            behind = wanting.pop(traffic.resource_of(node), ())
            queue += behind
            closed += (traffic.nodes[train] for train in behind)
    return {train for train in queue if traffic.trains[train].phase is Phase.MOVING}


class SymmetricSwitches:
    """No action stops a train that faces such a switch without a collision, so it waits before it.

    This is done only where the env's rewards charge for collisions.
    """

    def __init__(self, fleet: Fleet, move_filter: MoveFilter) -> None:
        self._fleet, self._filter = fleet, move_filter
        is_charged = penalties_of(fleet.env).collision_factor > 0
        self._facing = _facing_nodes(fleet.track) if is_charged else set()

    def hold_short(self, traffic: Traffic) -> None:
        """Hold each train that is about to enter a switch on which it would have to wait.

        The branch that its policy will take is not known, so the shorter one is assumed. The hold
        lasts only while the trains in the way are getting on, and thus never causes a stall.
        """
        attempts = dict(self._filter.attempts)
        for train, node in attempts.items():
            if node in self._facing and any(
                other in attempts
                or traffic.trains[other].phase is Phase.MOVING
                or other in traffic.must_wait
                for other in self._in_the_way(traffic, train, node)
            ):
                self._filter.hold(train)

    def _in_the_way(self, traffic: Traffic, train: int, switch: int) -> set[int]:
        track = traffic.track
        distances = track.distances(self._fleet.services[train].target)
        if distances[switch] == 0 or traffic.holder(switch) != NOWHERE:
            return set()
        beyond = min(track.ways_on[switch], key=distances.item)
        holder = traffic.holder(beyond)
        return self._filter.in_the_way(train, beyond) if holder == NOWHERE else {holder}


def _facing_nodes(track: Track) -> set[int]:
    """The nodes with a way to the left and one to the right, but none straight on."""
    headings = track.positions[:, 2].tolist()
    return {
        node
        for node, ways in enumerate(track.ways_on)
        if len(ways) > 1 and all(headings[ahead] != headings[node] for ahead in ways)
    }
