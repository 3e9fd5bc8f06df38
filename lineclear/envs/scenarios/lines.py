"""Draw lines between a map's stations, each calling at the stations that lie on its way."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.scenarios.stations import StationMap
from lineclear.inputs.errors import InputError
from lineclear.railway.track import UNREACHABLE, Cell

DETOUR = 1.15
"""A line is at most this many times as long as the shortest way from its start to its target."""
_PLATFORM_DETOUR = 8
"""A stop offers each platform that lengthens the way by no more than this many cells."""
_DRAWS = 60
_MOST_PLATFORMS = 1000


class Line(NamedTuple):
    """Places are nodes of the track."""

    start: int
    stops: list[list[int]]
    """The platforms of each stop. The line is timed by the first."""
    target: Cell
    legs: list[int]
    """The cells to each stop from the one before, and on to the target."""


def draw_lines(
    where: StationMap, count: int, most_stops: int, random: np.random.RandomState
) -> list[Line]:
    """Each aims at 1 to `most_stops` stops and a start of its own, as far as the map allows."""
    platforms = _Platforms(where, random)
    lines: list[Line] = []
    for _ in range(count):
        stops = random.randint(min(1, most_stops), most_stops + 1)
        lines.append(platforms.line_with(stops, lines, random))
    return lines


class _Platforms:
    """The nodes of all stations, numbered from 0, and the distances between them."""

    def __init__(self, where: StationMap, random: np.random.RandomState) -> None:
        self._track = track = where.track
        order = random.permutation(len(where.stations))
        cells = [(station, cell) for station in order for cell in where.stations[station]]
        self._stations, self._nodes = np.array(
            [
                (station, track.nodes[position])
                for station, cell in cells[:_MOST_PLATFORMS]
                for position in sorted(track.positions_in(cell))
            ]
        ).T
        to_each = [track.distances_to([node])[self._nodes] for node in self._nodes]
        self._from_to = np.array(to_each, dtype=np.int64).T
        apart = self._stations[:, None] != self._stations
        self._pairs = np.argwhere(apart & (self._from_to < UNREACHABLE))
        if not len(self._pairs):
            raise InputError("no track leads from one of its stations to another")

    def line_with(self, stops: int, others: list[Line], random: np.random.RandomState) -> Line:
        """Of some pairs of ends, the one with the nearest number of stations between them."""
        starts = {line.start for line in others}
        drawn = []
        for start, end in self._pairs[random.randint(len(self._pairs), size=_DRAWS)]:
            target = self._track.position_of[self._nodes[end]][0]
            left = self._track.distances(target)[self._nodes].astype(np.int64)
            calls = self._calls_on_the_way(start, end, left)
            misfit = abs(len(calls) - stops) + 1.5 * (self._nodes[start] in starts)
            drawn.append((misfit, [start, *calls[:stops]], target, left))
            if not misfit:
                break
        _, chain, target, left = min(drawn, key=lambda candidate: candidate[0])
        legs = [*(self._from_to[leg] for leg in pairwise(chain)), left[chain[-1]]]
        choices = [self._choice_at(chain, index, left) for index in range(1, len(chain))]
        return Line(int(self._nodes[chain[0]]), choices, target, list(map(int, legs)))

    def _calls_on_the_way(self, start: int, end: int, left: NDArray[np.int64]) -> list[int]:
        """Go on to the nearest station that is no great detour, for as long as there is one."""
        calls: list[int] = []
        here, allowed = start, DETOUR * left[start]
        unvisited = ~np.isin(self._stations, self._stations[[start, end]])
        while True:
            ahead = self._from_to[here]
            # A train leaves on touching its target, so each stop must be nearer than that.
            fitting = np.flatnonzero(unvisited & (ahead + left <= allowed) & (ahead < left[here]))
            if not len(fitting):
                return calls
            station = self._stations[fitting[ahead[fitting].argmin()]]
            there = fitting[self._stations[fitting] == station]
            here = int(there[(ahead + left)[there].argmin()])
            calls.append(here)
            allowed -= ahead[here]
            unvisited &= self._stations != station

    def _choice_at(self, chain: list[int], index: int, left: NDArray[np.int64]) -> list[int]:
        before, call = chain[index - 1 : index + 1]
        onward = self._from_to[:, chain[index + 1]] if index + 1 < len(chain) else left
        through = self._from_to[before] + onward
        usable = (self._stations == self._stations[call]) & (onward <= left)
        usable &= self._from_to[before] < left[before]
        usable &= through <= through[call] + _PLATFORM_DETOUR
        usable[call] = False
        return [int(self._nodes[call]), *self._nodes[usable].tolist()]
