"""A layout for bare track: the fewest signals, placed, added to where needed, and tidied."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from lineclear.inputs.phrases import counted
from lineclear.planning.capacity.effort import Effort
from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.station import Station
from lineclear.planning.capacity.synthesis.additions import (
    best_placed,
    by_score,
    with_one_fewer,
    with_one_more,
)
from lineclear.planning.capacity.synthesis.candidates import full_design
from lineclear.planning.capacity.synthesis.designs import Assessor, Design
from lineclear.planning.capacity.synthesis.fewest import Fewest, fewest_signals
from lineclear.planning.capacity.synthesis.stretches import stretches_of
from lineclear.planning.capacity.verification.legs import groups_of, legs_of
from lineclear.planning.capacity.verification.verdicts import (
    BUDGET_SPENT,
    Verdict,
    no_plan,
    obstacle,
    steps_of_a_plan,
)
from lineclear.solving.budget import OutOfBudgetError

_SMALLEST_GAIN = 1e-3
_SMALLEST_SHARE_OF_MISS = 0.02
_FRUITLESS_ADDITIONS = 2


class Outcome(NamedTuple):
    verdict: Verdict
    reason: str
    design: Design | None = None
    """When unknown, the best that was found."""
    fewest: int | None = None
    """The proved minimum over the candidates, without regard to bounds."""


class Synthesis:
    """`design` is always the best so far."""

    def __init__(self, station: Station, scenarios: Sequence[Scenario], effort: Effort) -> None:
        self._scenarios, self._effort = scenarios, effort
        self._stretches = stretches_of(station.network)
        self.candidates = full_design(station.network, self._stretches, scenarios)
        self._full = station.with_layout(self.candidates)
        self._assessor = Assessor(station, scenarios, effort)
        self.design: Design | None = None
        self._fewest = Fewest([], False)
        self._may_overcount = False
        """One route may pass a section twice, but the formula cuts it at every candidate."""

    def run(self) -> Outcome:
        try:
            if impossible := self.choose():
                return Outcome(Verdict.IMPOSSIBLE, impossible)
            self._add_while_it_gains()
            reason = "no layout that was tried is fast enough, which does not prove that none is"
        except OutOfBudgetError as error:
            reason = str(error) or BUDGET_SPENT
        fewest = len(self._fewest.sets[0]) if self._fewest.is_proved else None
        if self.design is None or not self.design.is_met:
            return Outcome(Verdict.UNKNOWN, reason, self.design, fewest)
        with suppress(OutOfBudgetError):
            self._remove_spare_signals(0 if self._may_overcount else fewest or 0)
        with suppress(OutOfBudgetError):
            self._remove_spare_detectors()
        return Outcome(Verdict.MET, "every scenario is met", self.design, fewest)

    def choose(self) -> str | None:
        """Place the best of the least sets, or say why not even all candidates serve."""
        effort, groups = self._effort, []
        effort.task = f"planning with all {counted(len(self.candidates.signals), 'candidate')}"
        for scenario in self._scenarios:
            legs = legs_of(scenario, self._full.routes, effort)
            self._may_overcount |= any(each.return_to_a_section for each in legs)
            preamble = f"{scenario.name}: even with every candidate signal, "
            if reason := obstacle(scenario, legs):
                return preamble + reason
            for group in groups_of(scenario, legs):
                if (steps := steps_of_a_plan(group, effort)) is None:
                    return preamble + no_plan(group.scenario)
                groups.append((group, steps))
        effort.task = "searching for the fewest signals"
        self._fewest = fewest_signals(
            self.candidates.signals, groups, effort.portion(effort.left // 2)
        )
        designs: list[Design] = []
        for signals in self._fewest.sets:
            effort.task = f"placing {counted(len(signals), 'signal')}"
            designs.append(self._assessor.planned(Layout(signals, self.candidates.detectors)))
            self.design = min(designs, key=by_score)
        self.design = best_placed(designs, self._stretches, self._assessor)
        return None

    def one_more(self, design: Design) -> Design | None:
        self._effort.task = f"placing {counted(len(design.layout.signals) + 1, 'signal')}"
        in_use = self._assessor.headings_in_use(self.candidates)
        headings = [heading for heading in in_use if heading.line in self._stretches]
        return with_one_more(design, headings, self._stretches, self._assessor)

    def _add_while_it_gains(self) -> None:
        latest, fruitless = self.design, 0
        while self.design and latest and not latest.is_met and fruitless < _FRUITLESS_ADDITIONS:
            latest, fruitless = self.one_more(latest), fruitless + 1
            gain = max(_SMALLEST_GAIN, _SMALLEST_SHARE_OF_MISS * (self.design.score - 1))
            if latest and (latest.is_met or latest.score < self.design.score - gain):
                self.design, fruitless = latest, 0

    def _remove_spare_signals(self, fewest: int) -> None:
        while self.design and len(self.design.layout.signals) > fewest:
            self._effort.task = f"trying {counted(len(self.design.layout.signals) - 1, 'signal')}"
            if (smaller := with_one_fewer(self.design, self._stretches, self._assessor)) is None:
                break
            self.design = smaller

    def _remove_spare_detectors(self) -> None:
        assert self.design is not None
        self._effort.task = "removing the detectors that no scenario needs"
        for detector in self.design.layout.detectors:
            layout = self.design.layout.without(detector)
            self.design = self._assessor.if_met(layout, self.design) or self.design
