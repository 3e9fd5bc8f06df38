"""Adding the one signal that gains most, and taking away those that a design can spare."""

from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter

from lineclear.planning.capacity.simulation.timetable import KEPT
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.network import Heading, Network
from lineclear.planning.capacity.synthesis.candidates import new_signal
from lineclear.planning.capacity.synthesis.designs import Assessor, Design
from lineclear.planning.capacity.synthesis.placement import FINE, ROUGH, is_spaced, placed
from lineclear.planning.capacity.synthesis.stretches import Stretch

_PLACED_ROUGHLY = 6
_PLACED_FINELY = 2
_QUICK_TO_PLACE = 4
_WITHIN_REACH = 1.1

by_score = attrgetter("score")


def with_one_more(
    design: Design,
    headings: Sequence[Heading],
    stretches: Mapping[int, Stretch],
    assessor: Assessor,
) -> Design | None:
    """The best design found that has one more signal; None if there is no room for any."""
    trials = []
    for heading in headings:
        layouts = _layouts(design.layout, heading, stretches[heading.line], assessor.network)
        retimed = sorted((assessor.retimed(design, layout) for layout in layouts), key=by_score)
        if retimed:
            trials += [assessor.planned(retimed[0].layout, retimed[0]), *retimed[1:2]]
    return best_placed(trials, stretches, assessor)


def best_placed(
    designs: Sequence[Design], stretches: Mapping[int, Stretch], assessor: Assessor
) -> Design | None:
    """Place the better of the designs roughly, then the best of those finely."""
    ranked = sorted((each for each in designs if each.is_complete), key=by_score)
    for most, precision in ((_PLACED_ROUGHLY, ROUGH), (_PLACED_FINELY, FINE)):
        trials, ranked = ranked[:most], []
        for design in trials:
            ranked.append(placed(design, stretches, assessor, precision))
            if ranked[-1].score <= KEPT:
                return ranked[-1]
        ranked.sort(key=by_score)
        if ranked and _is_far_off(ranked[0]):
            break
    return ranked[0] if ranked else None


def with_one_fewer(
    design: Design, stretches: Mapping[int, Stretch], assessor: Assessor
) -> Design | None:
    """A design that is met without one of the signals, once the others have moved."""
    layouts = (design.layout.without(signal) for signal in design.layout.signals)
    best = best_placed([assessor.planned(each, design) for each in layouts], stretches, assessor)
    return best if best is not None and best.is_met else None


def _is_far_off(design: Design) -> bool:
    """Whether fine moves would take long, and could hardly be enough."""
    misses_much = not design.is_met and design.score > _WITHIN_REACH
    return misses_much and len(design.layout.signals) > _QUICK_TO_PLACE


def _layouts(
    layout: Layout, heading: Heading, stretch: Stretch, network: Network
) -> Iterator[Layout]:
    """With one more signal: in each gap, at either end, and with all of its row spread evenly."""
    number = 1 + max((int(signal.id) for signal in layout.signals), default=0)
    on_line = [signal for signal in layout.signals if signal.spot.line == heading.line]
    gaps = stretch.gaps(on_line)
    if not gaps:
        return
    new = new_signal(network, heading, stretch.low, number)
    offsets = [gaps[0].low, *((gap.low + gap.high) / 2 for gap in gaps), gaps[-1].high]
    rows = [[stretch.holding(network, new, offset)] for offset in dict.fromkeys(offsets)]
    row = [new, *(signal for signal in on_line if signal.up == heading.up)]
    far, near = stretch.far_end(heading.up), stretch.far_end(not heading.up)
    for ends_taken in range(3 if len(row) > 1 else 0):
        step = (near - far) / (len(row) + 1 - ends_taken)
        places = enumerate(row, start=0 if ends_taken else 1)
        rows.append([stretch.holding(network, signal, far + step * n) for n, signal in places])
    layouts = (layout.with_signals(*signals) for signals in rows)
    yield from (each for each in layouts if is_spaced(each.signals))
