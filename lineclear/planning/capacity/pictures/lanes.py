"""Which way each line runs on the page, and on which horizontal lane."""

import heapq
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from lineclear.planning.capacity.station.network import Heading, Network

LONGEST_CROSSOVER = 300.0
_MOST_RUNS_TO_REORDER = 40
_COST_OF_CROSSING = 6
_COST_OF_WRONG_SIDE = 4


def leaving_right(network: Network) -> dict[Heading, bool]:
    """Whether each heading sets off to the right. Both do, or neither, on a line that turns."""
    right: dict[Heading, bool] = {}
    lengths = [line.length for line in network.lines]
    for line in sorted(range(len(lengths)), key=lambda line: -lengths[line]):
        aligned = max(network.lines[line].pieces, key=lambda piece: piece.length).aligned
        waiting = [(0.0, Heading(line, True), aligned)]
        while waiting:  # short lines first, so that it is a long one that turns
            _, heading, to_right = heapq.heappop(waiting)
            if heading not in right:
                right[heading] = to_right
                heapq.heappush(waiting, (lengths[heading.line], heading.reverse, not to_right))
                for turn in network.turns.get(heading.reverse, ()):
                    heapq.heappush(waiting, (-1.0, turn.onto, not to_right))
    return right


@dataclass(eq=False)
class Run:
    """Lines that go straight through their junctions."""

    lines: list[int]
    is_crossover: bool = False
    """Drawn as a diagonal, without a lane of its own."""
    branches: list[tuple[Heading, int]] = field(default_factory=list)
    """Where it leaves another run, and whether that is upwards (1) or downwards (-1)."""


class Runs:
    def __init__(
        self, network: Network, right: Mapping[Heading, bool], equipped: Collection[int]
    ) -> None:
        """An `equipped` line has things to show, and so is no crossover."""
        self._network = network
        self.of_line = {line: Run([line]) for line in range(len(network.lines))}
        self.straight: list[Heading] = []
        """For each junction: a leg of the run that goes straight through it."""
        sides: dict[Heading, int] = {}
        for junction in network.junctions:
            first, *others = junction.legs
            if junction.is_switch:
                straight, branch = others if junction.branch == "right" else others[::-1]
                sides[branch] = 1 if right[branch] == (junction.branch == "left") else -1
            else:
                straight = others[0]
                sides |= {others[1]: -1, others[2]: 1}
            self.straight.append(first)
            self._merge(first.line, straight.line)
        for heading, side in sides.items():
            self.of_line[heading.line].branches.append((heading, side))
        self.all = list(dict.fromkeys(self.of_line.values()))
        switched = {each.legs[0].line for each in network.junctions if each.is_switch}
        for run in self.all:
            run.is_crossover = (
                len({self.parent(heading) for heading, _ in run.branches}) == 2
                and not any(line in switched or line in equipped for line in run.lines)
                and self._length(run) <= LONGEST_CROSSOVER
            )

    def parent(self, branch: Heading) -> Run:
        return self.of_line[self.straight[self._network.junction_behind[branch]].line]

    def lanes(self, x_of_end: Mapping[Heading, float]) -> dict[Run, int]:
        """The longest run has lane 0. Branches keep their side and cross little, if they can."""
        laned = sorted((r for r in self.all if not r.is_crossover), key=lambda r: -self._length(r))
        extents = {}
        for run in laned:
            xs = [x_of_end[Heading(line, up)] for line in run.lines for up in (True, False)]
            extents[run] = min(xs), max(xs)
        return _Stacking(laned or self.all[:1], extents, self._ties(x_of_end)).best()

    def _ties(self, x_of_end: Mapping[Heading, float]) -> list["_Tie"]:
        ties = []
        for run in self.all:
            for number, (heading, side) in enumerate(run.branches):
                other = self.parent(run.branches[1 - number][0]) if run.is_crossover else run
                parent = self.parent(heading)
                if parent is not other and not (parent.is_crossover or other.is_crossover):
                    ties.append((parent, other, side, x_of_end[heading]))
        return ties

    def _length(self, run: Run) -> float:
        return sum(self._network.lines[line].length for line in run.lines)

    def _merge(self, first: int, second: int) -> None:
        run, other = self.of_line[first], self.of_line[second]
        if run is not other:
            run.lines += other.lines
            self.of_line |= dict.fromkeys(other.lines, run)


_Tie = tuple[Run, Run, int, float]
"""A run, one that it leads to, on which side, and where."""


class _Stacking:
    """Orders runs from bottom to top, by putting each in turn where it costs least."""

    def __init__(
        self, runs: Sequence[Run], extents: Mapping[Run, tuple[float, float]], ties: Sequence[_Tie]
    ) -> None:
        self._runs, self._extents, self._ties = runs, extents, ties

    def best(self) -> dict[Run, int]:
        order = [self._runs[0]]
        while len(order) < len(self._runs):
            tied = [(b, a, -side) for a, b, side, _ in self._ties] + [t[:3] for t in self._ties]
            loose = [(order[-1], run, 1) for run in self._runs]
            placed = set(order)
            near, run, side = next(t for t in tied + loose if t[0] in placed and t[1] not in placed)
            order.insert(order.index(near) + (side > 0), run)
        for _ in range(3 if len(order) <= _MOST_RUNS_TO_REORDER else 0):
            for run in self._runs:
                rest = [other for other in order if other is not run]
                trials = ([*rest[:at], run, *rest[at:]] for at in range(len(order)))
                order = min([order, *trials], key=self._cost)
        return self._lanes(order)

    def _lanes(self, order: Sequence[Run]) -> dict[Run, int]:
        """Each run lies as near to the longest as those between them allow."""
        middle = order.index(self._runs[0])
        lanes = {order[middle]: 0}
        for side, outwards in ((1, order[middle + 1 :]), (-1, order[:middle][::-1])):
            for run in outwards:
                taken = [side * lane for other, lane in lanes.items() if self._overlap(run, other)]
                lanes[run] = side * (1 + max([-1, *taken]) if taken else 0)
        return lanes

    def _overlap(self, first: Run, second: Run) -> bool:
        (left, right), (its_left, its_right) = self._extents[first], self._extents[second]
        return left <= its_right + 1e-6 and its_left <= right + 1e-6

    def _cost(self, order: Sequence[Run]) -> float:
        lanes, cost = self._lanes(order), 0.0
        for run, other, side, x in self._ties:
            low, high = sorted((lanes[run], lanes[other]))
            cost += high - low + _COST_OF_WRONG_SIDE * ((lanes[other] - lanes[run]) * side <= 0)
            if high - low > 1:
                between = (self._extents[each] for each in order if low < lanes[each] < high)
                cost += _COST_OF_CROSSING * sum(left < x < right for left, right in between)
        return cost
