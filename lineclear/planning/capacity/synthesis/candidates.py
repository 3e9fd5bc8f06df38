"""The full design: every signal that the search for the fewest may choose."""

from collections.abc import Mapping, Sequence

from lineclear.planning.capacity.constants import STOPPING_GAP
from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.station.layout import Detector, Layout, Signal
from lineclear.planning.capacity.station.network import Heading, Network
from lineclear.planning.capacity.synthesis.stretches import Stretch, on_branch

_FAR_FROM_SWITCH = 200.0


def full_design(
    network: Network, stretches: Mapping[int, Stretch], scenarios: Sequence[Scenario]
) -> Layout:
    """Its detectors are those nearest to the junctions.

    A signal that is not chosen stays as a detector. Only the one nearest to a junction can free it
    sooner, as no train passes another on a line, so the rest of them are left out.
    """
    shortest = min(each.vehicle.length for scenario in scenarios for each in scenario.movements)
    queue = max(len(scenario.movements) for scenario in scenarios)
    signals: list[Signal] = []
    detectors: dict[Detector, None] = {}
    for line, stretch in stretches.items():
        for up in (True, False):
            heading, far_end = Heading(line, up), stretch.far_end(up)
            back = -1 if up else 1
            offsets = [far_end + back * place * (shortest + STOPPING_GAP) for place in range(queue)]
            if on_branch(network, heading.reverse):
                offsets.append(network.distance(heading.reverse, _FAR_FROM_SWITCH))
            if heading.reverse in network.junction_behind:
                detectors[Detector("", network.spot(line, far_end))] = None
            for offset in sorted({round(offset, 6) for offset in offsets}):
                if stretch.low <= offset <= stretch.high:
                    signals.append(new_signal(network, heading, offset, len(signals)))
    return Layout(tuple(signals), tuple(detectors))


def new_signal(network: Network, heading: Heading, offset: float, number: int) -> Signal:
    """Its id, which no place in a file can have, lasts until the layout is written."""
    return Signal(f" {number}", network.spot(heading.line, offset), heading.up)
