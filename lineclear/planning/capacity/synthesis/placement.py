"""Moving signals to where they cost least. Each keeps its stretch, and its order on it."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, groupby

from lineclear.planning.capacity.constants import SIGNAL_SPACING
from lineclear.planning.capacity.simulation.timetable import KEPT
from lineclear.planning.capacity.station.layout import Layout, Signal
from lineclear.planning.capacity.station.network import Network
from lineclear.planning.capacity.synthesis.designs import Assessor, Design
from lineclear.planning.capacity.synthesis.powell import Point, powell
from lineclear.planning.capacity.synthesis.stretches import Stretch, too_close

FINE = 0.1
"""The smallest move worth trying, in metres."""
ROUGH = 10.0


class Cube:
    """Maps signals to the unit cube, and back.

    A coordinate is a share of the room between the signal before and the end of the stretch, less
    the room that the signals after it need.
    """

    def __init__(
        self, network: Network, stretches: Mapping[int, Stretch], signals: Sequence[Signal]
    ) -> None:
        self._network = network
        ordered = sorted(signals, key=lambda signal: (signal.heading, signal.spot))
        self._rows = [
            (stretches[heading.line], list(row))
            for heading, row in groupby(ordered, key=lambda signal: signal.heading)
        ]
        self.longest = max(max(1.0, stretch.high - stretch.low) for stretch, _ in self._rows)

    def point(self) -> Point:
        shares = []
        for stretch, row in self._rows:
            low = stretch.low
            for index, signal in enumerate(row):
                room = stretch.high - SIGNAL_SPACING * (len(row) - index - 1) - low
                shares.append(min(1.0, max(0.0, signal.spot.offset - low) / max(room, FINE)))
                low = signal.spot.offset + SIGNAL_SPACING
        return shares

    def signals(self, point: Point) -> tuple[Signal, ...]:
        shares, placed = iter(point), []
        for stretch, row in self._rows:
            low = stretch.low
            for index, signal in enumerate(row):
                high = stretch.high - SIGNAL_SPACING * (len(row) - index - 1)
                offset = low + next(shares) * (high - low)
                placed.append(Stretch(low, high).holding(self._network, signal, offset))
                low = placed[-1].spot.offset + SIGNAL_SPACING
        return tuple(placed)


def placed(
    design: Design, stretches: Mapping[int, Stretch], assessor: Assessor, precision: float = FINE
) -> Design:
    """Move the signals for the plans at hand, and if that is not enough, plan again and repeat."""
    while design.layout.signals and design.is_complete:
        design = _moved(design, stretches, assessor, precision)
        if design.score <= KEPT or precision != FINE:
            break
        if (replanned := assessor.planned(design.layout, design)).score >= design.score:
            break
        design = replanned
    return design


def is_spaced(signals: Sequence[Signal]) -> bool:
    return not any(too_close(*pair) for pair in combinations(signals, 2))


def _moved(
    design: Design, stretches: Mapping[int, Stretch], assessor: Assessor, precision: float
) -> Design:
    cube = Cube(assessor.network, stretches, design.layout.signals)
    scores: dict[tuple[Signal, ...], float] = {}
    best = design

    def score(point: Point) -> float:
        nonlocal best
        if (signals := cube.signals(point)) not in scores:
            scores[signals] = math.inf
            if is_spaced(signals):
                layout = Layout(signals, design.layout.detectors)
                scores[signals], found = assessor.scored(design, layout, best.score)
                best = found or best
        return scores[signals]

    rounds = 12 if precision == FINE else 2
    powell(score, cube.point(), precision / cube.longest, KEPT, rounds)
    return best
