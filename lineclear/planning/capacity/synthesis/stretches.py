"""Stretches: the pieces of track on which new signals and detectors may stand."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from lineclear.planning.capacity.constants import (
    BRANCH_CLEARANCE,
    COMMON_CLEARANCE,
    SIGNAL_SPACING,
    STOPPING_GAP,
)
from lineclear.planning.capacity.station.layout import Signal
from lineclear.planning.capacity.station.network import Heading, Network

_ROUNDING = 1e-6


class Stretch(NamedTuple):
    """By its offsets on a line."""

    low: float
    high: float

    def far_end(self, up: bool) -> float:
        return self.high if up else self.low

    def holding(self, network: Network, signal: Signal, offset: float) -> Signal:
        """The signal near `offset`: at an end, or at a whole decimetre of its track."""
        line = signal.spot.line
        if self.low < offset < self.high:
            _, pos, aligned = network.position(network.spot(line, offset))
            offset += (round(pos, 1) - pos) * (1 if aligned else -1)
        offset = round(min(max(offset, self.low), self.high), 6)
        return signal._replace(spot=network.spot(line, offset))

    def gaps(self, signals: Iterable[Signal]) -> list["Stretch"]:
        """The parts that keep their distance from these signals of its line."""
        far = 2 * SIGNAL_SPACING
        borders = sorted([self.low - far, self.high + far, *(each.spot.offset for each in signals)])
        parts = (
            Stretch(max(self.low, low + SIGNAL_SPACING), min(self.high, high - SIGNAL_SPACING))
            for low, high in pairwise(borders)
        )
        return [part for part in parts if part.low <= part.high]


def stretches_of(network: Network) -> dict[int, Stretch]:
    """By line. A line that is too short has none."""
    clear = _clearances(network)
    found = {}
    for index, line in enumerate(network.lines):
        low = round(clear.get(Heading(index, True), 0.0), 6)
        high = round(line.length - clear.get(Heading(index, False), 0.0), 6)
        if line.length and low <= high:
            found[index] = Stretch(low, high)
    return found


def too_close(first: Signal, second: Signal) -> bool:
    apart = abs(first.spot.offset - second.spot.offset)
    return first.spot.line == second.spot.line and apart < SIGNAL_SPACING - _ROUNDING


def on_branch(network: Network, heading: Heading) -> bool:
    """Whether the heading leads away from a switch's branch, or from a crossing."""
    if heading not in network.junction_behind:
        return False
    junction = network.junctions[network.junction_behind[heading]]
    return not junction.is_switch or heading != junction.legs[0]


def _clearances(network: Network) -> dict[Heading, float]:
    """How much of each heading's start must stay free. It reaches on beyond a short line."""
    clear = dict.fromkeys(network.open_ends.values(), STOPPING_GAP)
    waiting = [
        (leg, BRANCH_CLEARANCE if on_branch(network, leg) else COMMON_CLEARANCE)
        for leg in network.junction_behind
    ]
    while waiting:
        heading, distance = waiting.pop()
        if distance > clear.get(heading, 0.0):
            clear[heading] = distance
            beyond = distance - network.lines[heading.line].length
            waiting += [(turn.onto, beyond) for turn in network.turns.get(heading, ())]
    return clear
