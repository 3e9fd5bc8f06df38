"""The graph that the solvers work on, and the question put to them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lineclear.inputs.errors import InputError
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.plan import Plan
from lineclear.railway.state import State, Train
from lineclear.railway.track import NOWHERE, UNREACHABLE, Cell, Position, Track


class Network(NamedTuple):
    """A track's nodes, followed by one chain of private nodes for each train on a fixed route."""

    successors: Ints
    resource: Ints
    behind: Ints
    """For each resource, those from which a train can enter it, padded with NOWHERE."""
    plain: Flags
    """Whether a node is plain track: it has one way in, and trains in the other direction have
    no choice but to leave by it."""
    cell: Ints
    """A number for the node's cell, which is below the number of resources."""
    positions: Ints
    distance: Ints
    """`[goal, node]` gives the moves that are left. A train leaves on reaching 0."""


class Problem(NamedTuple):
    """Trains on a network. The solvers know a train by its index in these arrays."""

    network: Network
    ids: Ints
    start: Ints
    goal: Ints
    """The train's row in `network.distance`."""
    target: Ints
    """The number of its target cell."""

    def ids_of(self, trains: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(self.ids.item(train) for train in trains))

    def only(self, ids: Collection[int]) -> "Problem":
        kept = np.array([number in ids for number in self.ids.tolist()], dtype=np.bool_)
        return Problem(
            self.network, self.ids[kept], self.start[kept], self.goal[kept], self.target[kept]
        )


class Answer(NamedTuple):
    """A layer's decision on a problem: a plan, or else the ids of a core."""

    layer: str
    plan: Plan | None = None
    core: tuple[int, ...] = ()
    script: Ints | None = None
    """The plan as a hint for the next problem; see `lineclear.oracle.grid.plan_reuse`."""


class Atlas:
    """Poses problems on one track, and keeps the distances to each target that it has met."""

    def __init__(self, track: Track) -> None:
        self.track = track
        rows, columns, _ = track.positions.T
        cell = np.unique(rows * track.width + columns, return_inverse=True)[1].astype(np.int32)
        distance = np.empty((0, track.node_count), dtype=np.int32)
        behind, plain = _surroundings(track)
        self.network = Network(
            track.successors, track.resource, behind, plain, cell, track.positions, distance
        )
        self._goals: dict[Cell, tuple[int, int]] = {}

    def problem(self, state: State) -> Problem:
        goals = self._goals
        rows = [
            (train.id, node, *(goals.get(train.target) or self._add_goal(train.target)))
            for train, node in zip(state.trains, state.nodes, strict=True)
            if train.cell != train.target
        ]
        ids, start, goal, target = np.array(rows, dtype=np.int32).reshape(-1, 4).T.copy()
        return Problem(self.network, ids, start, goal, target)

    def _add_goal(self, target: Cell) -> tuple[int, int]:
        row, distance = len(self._goals), self.network.distance
        if row == len(distance):
            distance = np.empty((row + row // 2 + 8, self.track.node_count), dtype=np.int32)
            distance[:row] = self.network.distance
            self.network = self.network._replace(distance=distance)
        nodes = self.track.node_at[target]
        distance[row] = self.track.distances_to(nodes)
        # A target without track is never reached, so the number that it gets plays no part.
        self._goals[target] = row, int(self.network.cell[nodes.max()])
        return self._goals[target]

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
                start[index], goal[index] = size + len(copied), len(goals)
                copied += chain
                moves_left += reversed(range(len(chain)))

        total = size + len(copied)
        distance = np.full((len(goals) + 1, total), UNREACHABLE, dtype=np.int32)
        distance[:-1, :size], distance[-1, size:] = network.distance[goals], moves_left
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
        )
        return Problem(chained, free.ids, start, goal.astype(np.int32), free.target)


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
        if (row, column) == train.target:
            return nodes
    raise InputError(f"the route of train {train.id} does not reach its target")


def _surroundings(track: Track) -> tuple[Ints, Flags]:
    """`Network.behind` and `Network.plain`."""
    resource = track.resource.tolist()
    entered_from = [
        {resource[before] for before in row if before != NOWHERE}
        for row in track.predecessors.tolist()
    ]
    sharing: list[list[int]] = [[] for _ in range(track.resource_count)]
    for node, held in enumerate(resource):
        sharing[held].append(node)
    behind = np.full((track.resource_count, 8), NOWHERE, dtype=np.int32)
    plain = np.zeros(track.node_count, dtype=np.bool_)
    for held, nodes in enumerate(sharing):
        neighbours = sorted({other for node in nodes for other in entered_from[node]})
        behind[held, : len(neighbours)] = neighbours
        for node in nodes:
            exits = {
                resource[to] for other in nodes if other != node for to in track.ways_on[other]
            }
            plain[node] = len(entered_from[node] | exits) == 1
    return behind, plain
