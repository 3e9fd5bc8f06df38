"""The graph that the solvers work on, and the question put to them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lineclear.inputs.errors import InputError
from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.state import ID, State, Train
from lineclear.railway.track import NOWHERE, Arrivals, Cell, Position, Track, arrives

_Surroundings = tuple[Ints, Ints, Flags]


class Network(NamedTuple):
    """A track's nodes, followed by one chain of private nodes for each train on a fixed route."""

    successors: Ints
    resource: Ints
    behind: Ints
    """For each resource, those from which a train can enter it, padded with NOWHERE."""
    plain: Flags
    """Whether a node is plain track: it has one way in, and trains in the other direction have
    no choice but to leave by it. The further cells of a target with several are not."""
    cell: Ints
    """A number for the node's cell, which is below the number of resources."""
    positions: Ints
    distance: Ints
    """`[goal, node]` gives the moves that are left. A train leaves on reaching 0."""
    target: Ints
    """`[goal]` gives the number of its first cell."""


class Problem(NamedTuple):
    """Trains on a network. The solvers know a train by its index in these arrays."""

    network: Network
    ids: Ints
    start: Ints
    goal: Ints
    """The train's row in `network.distance`."""

    def ids_of(self, trains: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(self.ids.item(train) for train in trains))

    def roll_call(self) -> Ints:
        """The ids as `Script.trains`. Kernels would be compiled again for a writable array."""
        return np.ndarray((len(self.ids), 1), np.int32, self.ids.tobytes())

    def only(self, ids: Collection[int]) -> "Problem":
        kept = np.array([number in ids for number in self.ids.tolist()], dtype=np.bool_)
        return Problem(self.network, self.ids[kept], self.start[kept], self.goal[kept])


class Script(NamedTuple):
    """A plan in the solvers' terms, with the moves in the order in which they were found.

    That order is far easier to repair than a plan in which all trains are on the move at once.
    """

    trains: Ints
    """A read-only row for each train, by rising id, that begins with the id."""
    goal: Ints
    moves: Ints
    """Rows like those of a board's log, in which TRAIN is a row of `trains`. FROM is not needed."""


class Answer(NamedTuple):
    """A layer's decision on a problem: a script, or else the ids of a core."""

    layer: str
    script: Script | None = None
    core: tuple[int, ...] = ()


class Atlas:
    """Poses problems on one track, and keeps the distances to each target that it has met."""

    def __init__(self, track: Track) -> None:
        self.track = track
        cell = np.zeros(track.node_count, dtype=np.int32)
        behind = np.full((track.resource_count, 8), NOWHERE, dtype=np.int32)
        plain = np.empty(track.node_count, dtype=np.bool_)
        links = track.successors, track.predecessors
        _describe(track.positions, *links, track.resource, (cell, behind, plain))
        self.network = Network(
            track.successors,
            track.resource,
            behind,
            plain,
            cell,
            track.positions,
            np.empty((0, track.node_count), dtype=np.int32),
            np.empty(0, dtype=np.int32),
        )
        self.has_arrivals = False
        self._goals: dict[Cell, int] = {}

    def problem(self, state: State) -> Problem:
        """The problem of the trains that have yet to arrive."""
        goal = self.goals([train.target for train in state.trains])
        start = np.array(state.nodes, dtype=np.int32)
        on_way = self.network.distance[goal, start] != 0
        return Problem(self.network, state.table[on_way, ID], start[on_way], goal[on_way])

    def goals(self, targets: Sequence[Cell]) -> Ints:
        """Each target's row in `network.distance`. This may put a larger `network` in place."""
        try:
            return np.array([self._goals[target] for target in targets], dtype=np.int32)
        except KeyError:
            for target in targets:
                if target not in self._goals:
                    self._add_goal(target)
            return self.goals(targets)

    def _add_goal(self, target: Cell) -> None:
        row, network = len(self._goals), self.network
        if row == len(network.target):
            room = row + row // 2 + 8
            distance = np.empty((room, self.track.node_count), dtype=np.int32)
            distance[:row] = network.distance
            cells = np.zeros(room, dtype=np.int32)
            cells[:row] = network.target
            network = self.network = network._replace(distance=distance, target=cells)
        nodes = self.track.arrival_nodes(target)
        network.distance[row] = self.track.distances_to(nodes)
        # A target without track is never reached, so the number that it gets plays no part.
        network.target[row] = network.cell[nodes[0]] if nodes else 0
        for node in nodes:
            if network.cell[node] != network.target[row]:
                network.plain[network.cell == network.cell[node]] = False
        self.has_arrivals |= isinstance(target, Arrivals)
        self._goals[target] = row

    def problem_on_routes(self, state: State, routes: Mapping[int, Sequence[Position]]) -> Problem:
        """The problem in which each train named in `routes` can go nowhere else."""
        trains = {train.id: train for train in state.trains}
        for number in routes.keys() - trains.keys():
            raise InputError(f"there is a route for train {number}, which is not on the map")
        free = self.problem(state)
        network, size = free.network, self.track.node_count
        goals, goal = np.unique(free.goal, return_inverse=True)
        start = free.start.copy()
        copied: list[int] = []
        moves_left: list[int] = []
        for index, number in enumerate(free.ids.tolist()):
            if number in routes:
                chain = _route_nodes(self.track, trains[number], routes[number])
                start[index] = size + len(copied)
                copied += chain
                moves_left += reversed(range(len(chain)))

        total = size + len(copied)
        distance = np.empty((len(goals), total), dtype=np.int32)
        distance[:, :size], distance[:, size:] = network.distance[goals], moves_left
        successors = np.full((total, 3), NOWHERE, dtype=np.int32)
        successors[:size] = network.successors
        successors[size:, 0] = np.where(moves_left, np.arange(size, total) + 1, NOWHERE)
        original = np.array([*range(size), *copied], dtype=np.intp)
        chained = Network(
            successors,
            network.resource[original],
            network.behind,
            network.plain[original],
            network.cell[original],
            network.positions[original],
            distance,
            network.target[goals],
        )
        return Problem(chained, free.ids, start, goal.astype(np.int32))


def _route_nodes(track: Track, train: Train, route: Sequence[Position]) -> list[int]:
    """The train's own node, then those of its route up to the first touch of its target."""
    nodes = [track.nodes[train.cell, train.heading]]
    for (row, column), heading in route:
        node = track.nodes.get(((row, column), heading))
        if node is None or node not in track.ways_on[nodes[-1]]:
            raise InputError(
                f"the route of train {train.id} leaves the track at [{row}, {column}], "
                f"its position {len(nodes)}"
            )
        nodes.append(node)
        if arrives(track.position_of[node], train.target):
            return nodes
    raise InputError(f"the route of train {train.id} does not reach its target")


@lean_kernel
def _describe(
    positions: Ints, successors: Ints, predecessors: Ints, resource: Ints, found: _Surroundings
) -> None:
    """Fill in `Network.cell`, `behind` and `plain`. The nodes of a cell are consecutive."""
    cell, behind, plain = found
    for node in range(1, len(cell)):
        beside = positions[node, 0] == positions[node - 1, 0]
        cell[node] = cell[node - 1] + (not beside or positions[node, 1] != positions[node - 1, 1])
    for node in range(len(cell)):
        held, way_in, ways_in = resource[node], NOWHERE, 0
        for side in range(4):
            if predecessors[node, side] != NOWHERE:
                before, place = resource[predecessors[node, side]], 0
                while behind[held, place] != NOWHERE and behind[held, place] != before:
                    place += 1
                behind[held, place] = before
                way_in, ways_in = before, ways_in + (before != way_in)
        for other in range(max(0, node - 3), min(len(cell), node + 4)):
            for branch in range(3):
                ahead = successors[other, branch]
                if other != node and resource[other] == held and ahead != NOWHERE:
                    way_in, ways_in = resource[ahead], ways_in + (resource[ahead] != way_in)
        plain[node] = ways_in == 1
