"""A knot: the track near some trains, on which trains with one goal are interchangeable.

Two things may make it easier than the problem that it stands for. A train that reaches its rim is
gone. And several goals may be *pooled*: each of their trains may go wherever one of them may, and
is gone on any of their targets. So a dead knot is a dead problem, but a live one only if `exact`.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.oracle.grid.network import Problem
from lineclear.railway.compiled import Ints
from lineclear.railway.graph import NOWHERE, UNREACHABLE

BARRED, OPEN, EXIT = range(3)
"""What a node is to a goal's trains: one with no way to the target, any other, or the end."""
MOST_NODES = 32_000


class Knot(NamedTuple):
    """Nodes, resources and goals are numbered afresh. Train `i` starts on node `i`."""

    successors: Ints
    resource: Ints
    role: NDArray[np.int8]
    """`[goal, node]` gives BARRED, OPEN or EXIT."""
    goal: Ints
    original: Ints
    """`[node]` gives the node of the problem's network."""


class Neighbourhood:
    """The `size` or so nodes that are nearest to the trains of a problem."""

    def __init__(self, problem: Problem, size: int) -> None:
        network = problem.network
        self._problem = problem
        self._goals = list(dict.fromkeys(problem.goal.tolist()))
        distance = network.distance[self._goals]
        useful, onward = distance.min(axis=0) < UNREACHABLE, distance.max(axis=0) > 0
        nodes: list[int] = problem.start.tolist()
        number = {node: place for place, node in enumerate(nodes)}
        links: list[list[int]] = []
        while len(links) < len(nodes) and (len(nodes) < size or len(links) < len(problem.start)):
            node = nodes[len(links)]
            ways = [a for a in network.successors[node].tolist() if a != NOWHERE and useful[a]]
            for ahead in ways if onward[node] else ():
                if ahead not in number:
                    number[ahead] = len(nodes)
                    nodes.append(ahead)
            links.append(
                [number.get(ahead, NOWHERE) for ahead in ways] + [NOWHERE] * (3 - len(ways))
            )
        self.whole = len(links) == len(nodes)
        self._inner = len(links)
        links += [[NOWHERE] * 3] * (len(nodes) - len(links))
        self._successors = np.array(links, dtype=np.int32)
        self._nodes = np.array(nodes, dtype=np.int32)
        self._distance = distance[:, nodes]

    def poolings(self) -> list[set[int]]:
        """Sets of goals to pool, from all of them to none.

        A target among the trains would let any pooled train vanish, so the nearest go first.
        """
        nearest = self._distance[:, : len(self._problem.start)].min(axis=1)
        goals = [self._goals[row] for row in np.argsort(nearest, kind="stable")]
        kept_apart = (0, *(2**power for power in range(len(goals).bit_length())))
        return [*(set(goals[count:]) for count in kept_apart if count < len(goals) - 1), set()]

    def knot(self, pooled: Collection[int]) -> Knot:
        pool = [row for row, goal in enumerate(self._goals) if goal in pooled]
        groups = [[row] for row in range(len(self._goals)) if row not in pool] + [pool] * bool(pool)
        distance = np.array([self._distance[rows].min(axis=0) for rows in groups])
        role = np.where(distance == 0, EXIT, OPEN).astype(np.int8)
        role[:, self._inner :] = EXIT
        role[distance == UNREACHABLE] = BARRED
        group_of = {self._goals[row]: group for group, rows in enumerate(groups) for row in rows}
        goal = np.array([group_of[each] for each in self._problem.goal.tolist()], dtype=np.int32)
        held: dict[int, int] = {}
        resources = self._problem.network.resource[self._nodes].tolist()
        resource = np.array([held.setdefault(each, len(held)) for each in resources], np.int32)
        return Knot(self._successors, resource, role, goal, self._nodes)
