"""Single changes to a station's own layout, each verified by plans that replay."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lineclear.planning.capacity.effort import Effort
from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.simulation.timetable import Timetable
from lineclear.planning.capacity.station.layout import Signal
from lineclear.planning.capacity.station.network import Network
from lineclear.planning.capacity.station.station import Station
from lineclear.planning.capacity.synthesis.designs import Assessor, Design
from lineclear.planning.capacity.synthesis.placement import FINE
from lineclear.planning.capacity.synthesis.powell import Point, line_search
from lineclear.planning.capacity.synthesis.stretches import Stretch, stretches_of
from lineclear.planning.capacity.verification.replay import replay
from lineclear.solving.budget import OutOfBudgetError

_SMALLEST_GAIN = 1e-4
"""As a share of the cost."""


class Suggestion(NamedTuple):
    action: str
    signal: Signal
    """After a move, at its new place."""
    before: float
    after: float

    def to_dict(self, network: Network) -> dict[str, Any]:
        """A cost is None where some scenario has no plan."""
        costs = {"before": self.before, "after": self.after}
        shown = {key: round(cost, 6) if cost < math.inf else None for key, cost in costs.items()}
        return {"action": self.action} | self.signal.to_dict(network) | shown


class Adviser:
    """Detectors stay where they are. A signal counts as one wherever it stands."""

    def __init__(self, station: Station, scenarios: Sequence[Scenario], effort: Effort) -> None:
        self._layout, self._network, self._effort = station.layout, station.network, effort
        self._assessor = Assessor(station, scenarios, effort)
        self._stretches = stretches_of(station.network)
        self.suggestions: list[Suggestion] = []

    def run(self, timetables: Sequence[Timetable | None], new_id: str) -> bool:
        """Begin with these plans for the layout as it is. False if the budget runs out."""
        now = Design(self._layout, timetables)
        try:
            headings = self._assessor.headings_in_use(self._layout)
            lines = {heading.line for heading in headings} & self._stretches.keys()
            if now.is_met:
                self._find_removals(now)
            self._find_best("move", [s for s in self._layout.signals if s.spot.line in lines], now)
            additions = [
                Signal(new_id, self._network.spot(heading.line, 0.0), heading.up)
                for heading in headings
                if heading.line in lines
            ]
            self._find_best("add", additions, now)
        except OutOfBudgetError:
            return False
        return True

    def _find_removals(self, now: Design) -> None:
        for signal in self._layout.signals:
            self._effort.task = f"trying without {signal.id}"
            if met := self._assessor.if_met(self._layout.without(signal), now):
                self._suggest("remove", signal, now, self._assessor.planned(met.layout, met))

    def _find_best(self, action: str, signals: Sequence[Signal], now: Design) -> None:
        best, to_beat = None, now.cost * (1 - _SMALLEST_GAIN)
        try:
            for number, signal in enumerate(signals, start=1):
                self._effort.task = (
                    f"looking for the best signal to {action}: {number} of {len(signals)}"
                )
                for design in self._placements(signal, now):
                    if design.cost < to_beat and self._is_a_gain(now, design):
                        best, to_beat = design, design.cost
        finally:
            if best is not None:
                self._suggest(action, best.layout.signals[-1], now, best)

    def _placements(self, signal: Signal, now: Design) -> Iterator[Design]:
        """The best in each gap of its stretch, by turns sliding it and planning anew."""
        line = signal.spot.line
        others = (s for s in self._layout.signals if s.spot.line == line and s.id != signal.id)
        gaps = self._stretches[line].gaps(others)
        for gap in gaps:
            probes = [(gap.low + gap.high) / 2] if now.is_complete else [gap.low, gap.high]
            for offset in probes:
                layout = self._layout.with_signals(gap.holding(self._network, signal, offset))
                slid = self._slid(signal, gap, self._assessor.retimed(now, layout), now)
                while (fresh := self._assessor.planned(slid.layout, slid)).cost < slid.cost:
                    slid = self._slid(signal, gap, fresh, fresh)
                yield slid

    def _slid(self, signal: Signal, gap: Stretch, start: Design, plans: Design) -> Design:
        best, room = start, max(FINE, gap.high - gap.low)

        def cost(point: Point) -> float:
            nonlocal best
            moved = gap.holding(self._network, signal, gap.low + point[0] * room)
            design = self._assessor.retimed(plans, self._layout.with_signals(moved))
            best = design if design.cost < best.cost else best
            return design.cost

        if plans.is_complete:
            share = (start.layout.signals[-1].spot.offset - gap.low) / room
            line_search(cost, [share], start.cost, [1.0], FINE / room)
        return best

    def _suggest(self, action: str, signal: Signal, now: Design, changed: Design) -> None:
        for timetable in changed.plans:
            replay(timetable)
        self.suggestions.append(Suggestion(action, signal, now.cost, changed.cost))

    def _is_a_gain(self, now: Design, changed: Design) -> bool:
        """Not if a met scenario suffers, or if the new plans do as well without the change."""
        for old, new in zip(now.timetables, changed.plans, strict=True):
            if old is not None and old.keeps_bounds and not new.keeps_bounds:
                return False
        unchanged = self._assessor.retimed(changed, self._layout)
        return changed.cost < unchanged.cost * (1 - _SMALLEST_GAIN)
