"""Where the track lies in a picture. One lane is one unit of y; x is in the caller's units."""

from collections.abc import Collection, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import lil_matrix

from lineclear.planning.capacity.pictures.lanes import Runs, leaving_right
from lineclear.planning.capacity.station.network import Heading, Network

Point = tuple[float, float]
Node = int | Heading
"""A junction, or a free end by the heading that leads away from it."""


class Scale(NamedTuple):
    """How a line's offsets are spread over the least width that it needs."""

    offsets: Sequence[float]
    widths: Sequence[float]


class Geometry:
    def __init__(
        self,
        network: Network,
        scales: Sequence[Scale],
        equipped: Collection[int],
        slant: float,
        to_scale: bool,
    ) -> None:
        """`slant` is the width of a diagonal across one lane. Unless `to_scale`, it is added."""
        self.network, self._scales, self._slant, self._to_scale = network, scales, slant, to_scale
        self.right = leaving_right(network)
        self._runs = Runs(network, self.right, equipped)
        self._rightward = self._lines_from_left_to_right()
        self._lanes = dict.fromkeys(self._runs.all, 0)
        for _ in range(3):  # the lanes depend on the lengths, and those on the diagonals
            self._x = self._solve_x()
            self._lanes = self._runs.lanes({end: self._x[self._node(end)] for end in self.right})
        self.outlines = [self._outline(line) for line in range(len(network.lines))]
        """Each line's corners, from its offset 0."""

    def end(self, heading: Heading) -> Point:
        """Where the heading sets off."""
        return self._x[self._node(heading)], self._lane_at(heading)

    def point(self, line: int, offset: float) -> Point:
        scale, outline = self._scales[line], self.outlines[line]
        share = float(np.interp(offset, scale.offsets, scale.widths)) / (scale.widths[-1] or 1.0)
        if self._runs.of_line[line].is_crossover:
            share = offset / (self.network.lines[line].length or 1.0)
        elif not self._to_scale and len(outline) > 2:
            outline = outline[outline[0][1] != outline[1][1] :]
            outline = outline[: len(outline) - (outline[-1][1] != outline[-2][1])]
        covered = np.cumsum([0.0, *(abs(b[0] - a[0]) for a, b in pairwise(outline))])
        x, y = (
            np.interp(share * covered[-1], covered, each) for each in zip(*outline, strict=True)
        )
        return float(x), float(y)

    def slope(self, line: int) -> float:
        """In lanes for each unit of x. Only crossovers carry signs on a diagonal."""
        (x0, y0), *corners, (x1, y1) = self.outlines[line]
        return (y1 - y0) / (x1 - x0) if x1 != x0 and not corners else 0.0

    def goes_right(self, heading: Heading, offset: float) -> bool:
        if heading.line in self._rightward:
            return self.right[heading]
        step = 1e-3 if heading.up else -1e-3
        return self.point(heading.line, offset + step) > self.point(heading.line, offset - step)

    def _node(self, heading: Heading) -> Node:
        return self.network.junction_behind.get(heading, heading)

    def _lines_from_left_to_right(self) -> dict[int, Heading]:
        """All but those that turn, and the longest of each ring."""
        found = {
            heading.line: heading
            for heading, right in self.right.items()
            if right and not self.right[heading.reverse]
        }
        while True:
            graph: TopologicalSorter[Node] = TopologicalSorter()
            for heading in found.values():
                graph.add(self._node(heading.reverse), self._node(heading))
            try:
                graph.prepare()
            except CycleError as error:
                ring = set(pairwise(error.args[1]))
                on_ring = (
                    n for n, h in found.items() if (self._node(h), self._node(h.reverse)) in ring
                )
                del found[max(on_ring, key=lambda line: self.network.lines[line].length)]
            else:
                return found

    def _solve_x(self) -> dict[Node, float]:
        """Each line gets its width, and any slack goes to long lines rather than short ones."""
        nodes = {node: n for n, node in enumerate(dict.fromkeys(map(self._node, self.right)))}
        if not self._rightward:
            return dict.fromkeys(nodes, 0.0)
        spans, least, weights = lil_matrix((len(self._rightward), len(nodes))), [], []
        for row, (line, heading) in enumerate(self._rightward.items()):
            spans[row, nodes[self._node(heading)]] = -1
            spans[row, nodes[self._node(heading.reverse)]] = 1
            least.append(self._least_width(line))
            is_crossover = self._runs.of_line[line].is_crossover
            weights.append(
                (10 if is_crossover else 1) + 50 / (50 + self.network.lines[line].length)
            )
        found = linprog(spans.T @ np.array(weights), -spans.tocsr(), -np.array(least)).x
        return {node: round(float(found[n] - found.min()), 6) for node, n in nodes.items()}

    def _least_width(self, line: int) -> float:
        width, run = self._scales[line].widths[-1], self._runs.of_line[line]
        if self._to_scale:
            return width
        ends = [self._lane_at(Heading(line, up)) for up in (True, False)]
        if run.is_crossover:
            return self._slant * max(0.5, abs(ends[0] - ends[1]))
        return width + self._slant * sum(abs(end - self._lanes[run]) for end in ends)

    def _lane_at(self, heading: Heading) -> float:
        node = self._node(heading)
        run = self._runs.of_line[
            (self._runs.straight[node] if isinstance(node, int) else node).line
        ]
        if not run.is_crossover:
            return self._lanes[run]
        lanes = [self._lanes.get(self._runs.parent(branch), 0) for branch, _ in run.branches]
        return sum(lanes) / len(lanes)

    def _outline(self, line: int) -> list[Point]:
        up, run = Heading(line, True), self._runs.of_line[line]
        (x0, y0), (x1, y1) = first, last = self.end(up), self.end(up.reverse)
        if line not in self._rightward:
            return self._loop(up)
        if run.is_crossover:
            return [first, last]
        lane, sign, room = self._lanes[run], 1 if self.right[up] else -1, abs(x1 - x0) / 2.5
        room = room if self._to_scale else abs(x1 - x0)
        after = (x0 + sign * min(room, self._slant * abs(lane - y0)), lane)
        before = (x1 - sign * min(room, self._slant * abs(lane - y1)), lane)
        return list(dict.fromkeys([first, after, before, last])) if first != last else [first, last]

    def _loop(self, up: Heading) -> list[Point]:
        """A line that turns back, or closes a ring, above or below the rest."""
        first, last = self.end(up), self.end(up.reverse)
        out, back = (1 if self.right[heading] else -1 for heading in (up, up.reverse))
        lowest, highest, slant = min(self._lanes.values()), max(self._lanes.values()), self._slant
        lane = lowest - 1 if first[1] - lowest < highest - first[1] else highest + 1
        if out == back:
            far = out * (max(out * first[0], out * last[0]) + self._scales[up.line].widths[-1] / 2)
            far += 0 if self._to_scale else out * slant
            return [first, (far, first[1]), (far, lane), (last[0] + back * slant, lane), last]
        x0, x1 = first[0] + out * slant, last[0] + back * slant
        return [first, (x0, first[1]), (x0, lane), (x1, lane), (x1, last[1]), last]


def true_scales(network: Network) -> list[Scale]:
    return [Scale((0.0, line.length), (0.0, line.length)) for line in network.lines]
