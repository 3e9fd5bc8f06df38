"""Windows: the part of the track near a train, beyond which the train counts as gone.

Letting a train vanish early only helps the others. So trains that are dead in their windows are
dead, while live says nothing until every window is whole.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lineclear.oracle.grid.network import Problem
from lineclear.railway.track import NOWHERE, UNREACHABLE

Edge = tuple[int, int]


class Window(NamedTuple):
    start: int
    ways: dict[int, list[int]]
    """Each node on which the train may stand, with its ways on. Any other node is an exit."""
    whole: bool
    """Whether the only exits are at the train's target."""

    def edges(self) -> Iterator[Edge]:
        return ((node, ahead) for node, ways in self.ways.items() for ahead in ways)

    def nodes(self) -> set[int]:
        return {self.start, *(ahead for _, ahead in self.edges())}


def window_of(problem: Problem, train: int, radius: int) -> Window:
    """The window whose exits are `radius` moves away, or at the target if that is nearer."""
    successors, distance = problem.network.successors, problem.network.distance[problem.goal[train]]
    start = int(problem.start[train])
    ways: dict[int, list[int]] = {}
    rim = [start]
    for _ in range(radius):
        for node in rim:
            ways[node] = [
                ahead
                for ahead in successors[node].tolist()
                if ahead != NOWHERE and distance[ahead] < UNREACHABLE
            ]
        reached = {ahead for node in rim for ahead in ways[node]}
        rim = sorted(node for node in reached if node not in ways and distance[node] > 0)
        if not rim:
            break
    return Window(start, ways, whole=not rim)


def entangled(windows: dict[int, Window], resource: Sequence[int]) -> list[list[int]]:
    """Groups of trains, smallest first, that are all dead or live as the `windows` are.

    Trains with a free path to an exit are left out, and trains whose windows do not meet are in
    different groups.
    """
    held = {resource[window.start]: train for train, window in windows.items()}
    while free := [t for t in held.values() if _has_free_exit(windows[t], held, resource)]:
        for train in free:
            del held[resource[windows[train].start]]
    groups: list[tuple[list[int], set[int]]] = []
    for train in held.values():
        trains, touched = [train], {resource[node] for node in windows[train].nodes()}
        for group in [group for group in groups if not touched.isdisjoint(group[1])]:
            groups.remove(group)
            trains += group[0]
            touched |= group[1]
        groups.append((trains, touched))
    return sorted((sorted(trains) for trains, _ in groups), key=len)


def _has_free_exit(window: Window, held: dict[int, int], resource: Sequence[int]) -> bool:
    seen, stack = {window.start}, [window.start]
    while stack:
        for ahead in window.ways[stack.pop()]:
            blocked = resource[ahead] in held and resource[ahead] != resource[window.start]
            if not blocked and ahead not in seen:
                if ahead not in window.ways:
                    return True
                seen.add(ahead)
                stack.append(ahead)
    return False


def ring_edges(windows: Sequence[Window], resource: Sequence[int]) -> set[Edge]:
    """Pairs of resources that may be neighbours in a ring of no more trains than there are."""
    onward = defaultdict(set)
    for window in windows:
        for node, ahead in window.edges():
            onward[resource[node]].add(resource[ahead])

    def closes(first: int, second: int) -> bool:
        rim = onward.get(second, set()) - {first}
        seen = rim | {second}
        for _ in range(len(windows) - 2):
            rim = {ahead for held in rim for ahead in onward.get(held, ())} - seen
            if first in rim or not rim:
                break
            seen |= rim
        return first in rim

    return {
        (first, second) for first in onward for second in onward[first] if closes(first, second)
    }
