"""Where the trains are at the start of a step, and which moves Flatland can make together."""

from collections.abc import Collection, Mapping

from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.policies.shield.planned_moves import Moves
from lineclear.railway.state import State
from lineclear.railway.track import NOWHERE

_AT_REST = (Phase.WAITING, Phase.DONE)


class Traffic:
    """Lists are indexed by handle.

    Attributes:
        in_play: The trains that are on the map or may enter it.
        must_wait: The trains on the map that are broken, or at a stop that they may not leave yet.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.track = fleet.track
        self.trains = fleet.progress()
        self.nodes = [train.node for train in self.trains]
        self.on_map = {train: node for train, node in enumerate(self.nodes) if node != NOWHERE}
        self.in_play = [t for t, train in enumerate(self.trains) if train.phase not in _AT_REST]
        self._services, self._now = fleet.services, fleet.now
        self.resource_of = self.track.resource_of.__getitem__
        self._holders = {self.resource_of(node): train for train, node in self.on_map.items()}
        self.must_wait = {
            train
            for train in self.on_map
            if self.trains[train].malfunction
            or (fleet.services[train].stops and self._dwells(train))
        }

    def ways_on(self, train: int) -> tuple[int, ...]:
        """The nodes that a train on the map can enter next."""
        return self.track.ways_on[self.nodes[train]]

    def holder(self, node: int) -> int:
        """The train that holds the resource of `node`, or NOWHERE."""
        return self._holders.get(self.resource_of(node), NOWHERE)

    def rival(self, node: int, moves: Mapping[int, int]) -> int:
        """The train of `moves` that enters the resource of `node`, or NOWHERE."""
        resource = self.resource_of(node)
        entrants = (train for train, ahead in moves.items() if self.resource_of(ahead) == resource)
        return next(entrants, NOWHERE)

    def is_vacated(self, node: int, leaving: Collection[int]) -> bool:
        """Whether the resource of `node` is free, or held by one of the trains `leaving`."""
        return self.holder(node) == NOWHERE or self.holder(node) in leaving

    def state_after(self, moves: Mapping[int, int]) -> State:
        nodes = {**self.on_map, **moves}
        placements = ((train, nodes[train], self._services[train].target) for train in nodes)
        return State.at_nodes(self.track, placements)

    def rings(self, attempts: Mapping[int, int]) -> list[Moves]:
        """The rings among `attempts`. Two trains that want to swap are no ring, and never move."""
        rings = []
        seen: set[int] = set()
        for train in attempts:
            chain = []
            while train in attempts and train not in seen:
                seen.add(train)
                chain.append(train)
                train = self.holder(attempts[train])
            if train in chain[:-2]:
                rings.append({member: attempts[member] for member in chain[chain.index(train) :]})
        return rings

    def runnable(self, attempts: Mapping[int, int], moves: Mapping[int, int]) -> list[Moves]:
        """The `attempts` that join `moves` if nobody breaks down, each ring as one group.

        A group comes after the one that it follows, and trains that enter the map come last.
        """
        groups = self.rings(attempts)
        settled = {train: node for group in (moves, *groups) for train, node in group.items()}
        taken = set(map(self.resource_of, settled.values()))
        winners = {
            self.resource_of(node): train
            for train, node in sorted(attempts.items(), reverse=True)
            if train not in settled and self.resource_of(node) not in taken
        }
        queue = sorted(t for t in winners.values() if self.is_vacated(attempts[t], settled))
        for train in queue:
            if train in self.on_map and self.resource_of(self.nodes[train]) in winners:
                queue.append(winners[self.resource_of(self.nodes[train])])
        queue.sort(key=lambda train: train not in self.on_map)
        return groups + [{train: attempts[train]} for train in queue]

    def won_by(self, train: int, node: int, moves: Mapping[int, int]) -> Moves | None:
        """`moves` when the train takes `node`, so that its rival and those behind that one stand.

        None if the train then has no room itself.
        """
        left = dict(moves)
        stopped = self.rival(node, left)
        while stopped != NOWHERE:
            del left[stopped]
            stopped = self.rival(self.nodes[stopped], left) if stopped in self.on_map else NOWHERE
        return left | {train: node} if self.is_vacated(node, left) else None

    def _dwells(self, train: int) -> bool:
        return any(
            self.nodes[train] in stop.nodes and stop.earliest_departure > self._now
            for stop in self._services[train].stops
        )
