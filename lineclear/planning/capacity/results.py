"""What `verify_capacity`, `place_signals` and `suggest_signals` answer."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from lineclear.planning.capacity.files import outputs
from lineclear.planning.capacity.scenario import Scenario, VisitIndex
from lineclear.planning.capacity.simulation.timetable import KEPT, Timetable
from lineclear.planning.capacity.simulation.waits import waits_in
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.station import Station
from lineclear.planning.capacity.synthesis.suggestions import Suggestion
from lineclear.planning.capacity.verification.verdicts import Verdict

VERSION = 1

Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class CapacityResult:
    """Whether a station can run one scenario in time. Times are in seconds.

    Attributes:
        verdict: "met", "impossible", "too_slow" or "unknown". It has no truth value.
        reason: The verdict in words.
    """

    verdict: Verdict
    reason: str
    station: Station = field(repr=False)
    scenario: Scenario = field(repr=False)
    timetable: Timetable | None = field(repr=False)

    @property
    def warnings(self) -> list[str]:
        """What the station's files hold that the model ignores."""
        return list(self.station.warnings)

    @property
    def visits(self) -> dict[str, float]:
        """The time of each visit in the best plan found; empty without a plan."""
        if self.timetable is None:
            return {}
        return {
            visit.name: _rounded(self.timetable.time(VisitIndex(train, number)))
            for train, movement in enumerate(self.scenario.movements)
            for number, visit in enumerate(movement.visits)
        }

    @property
    def finish(self) -> float | None:
        """When the last tail leaves."""
        return None if self.timetable is None else _rounded(self.timetable.finish)

    @property
    def plan(self) -> list[Record]:
        """The routes in order of time, each with `train`, `entry`, `exit`, `reserved` and `set`."""
        if (timetable := self.timetable) is None:
            return []
        return [
            {
                "train": self.scenario.movements[each.train].name,
                "entry": timetable.route(each).entry,
                "exit": timetable.route(each).exit,
                "reserved": _rounded(each.reserved),
                "set": _rounded(each.set),
            }
            for each in timetable.reservations
        ]

    @property
    def bounds(self) -> list[Record]:
        """Each with its visits `from` and `to`, `bound`, the `time` taken, `kept`, `missed_by`."""
        if (timetable := self.timetable) is None:
            return []
        return [
            {
                "from": self.scenario.visit(each.first).name,
                "to": self.scenario.visit(each.second).name,
                "bound": each.bound,
                "time": _rounded(timetable.elapsed(each)),
                "kept": ratio <= KEPT,
                "missed_by": _rounded(max(0.0, timetable.elapsed(each) - (each.bound or 0.0))),
            }
            for each, ratio in zip(self.scenario.bounds, timetable.ratios, strict=True)
        ]

    @property
    def waits(self) -> list[Record]:
        """Where a `train` was kept back: `at` a signal or open end, `from`, `until`, `for` what."""
        return [
            {
                "train": self.scenario.movements[wait.train].name,
                "at": wait.at,
                "from": _rounded(wait.start),
                "until": _rounded(wait.end),
                "for": wait.cause,
            }
            for wait in (waits_in(self.timetable, self.station) if self.timetable else ())
        ]

    def to_dict(self) -> Record:
        """What `lineclear capacity --json` prints."""
        head = {"format": "lineclear-capacity", "version": VERSION, "station": self.station.name}
        return head | self._of_scenario() | {"warnings": self.warnings}

    def save(self, folder: str | PathLike[str], pdf: bool = False) -> list[Path]:
        """Write the JSON and the pictures, as SVG and with `pdf` also as PDF. Return the paths."""
        from lineclear.planning.capacity.pictures import files

        drawn = files.of_layout(self.station, [self.scenario], pdf)
        drawn |= files.of_plan("time-distance", self.station, self.timetable, self.verdict, pdf)
        return outputs.write_all(Path(folder), {"capacity.json": _json(self.to_dict())} | drawn)

    def _of_scenario(self) -> Record:
        found: Record = {
            "usage": self.scenario.name,
            "verdict": self.verdict.value,
            "reason": self.reason,
        }
        if self.timetable is None:
            return found
        names = ("visits", "finish", "plan", "bounds", "waits")
        best = {name: getattr(self, name) for name in names}
        return found | ({"best_so_far": best} if self.verdict == Verdict.UNKNOWN else best)


@dataclass(frozen=True, eq=False)
class SignalsResult:
    """A layout of signals and detectors for some scenarios.

    Attributes:
        verdict: As that of `CapacityResult`. When "unknown", the layout is the best one found.
        reason: The verdict in words.
        least: Whether it is proved that no fewer of the candidate signals would do.
        scenarios: The verification of each scenario on this layout.
        warnings: What the station's file holds that the model ignores.
        railml: When met, the station's file with this layout.
    """

    verdict: Verdict
    reason: str
    least: bool
    scenarios: Sequence[CapacityResult] = field(repr=False)
    warnings: Sequence[str] = field(repr=False)
    railml: bytes | None = field(repr=False)
    original: Station = field(repr=False)
    layout: Layout = field(repr=False)
    changes: Sequence[Suggestion] | None = field(default=None, repr=False)

    @property
    def signals(self) -> list[Record]:
        """Each with its `id`, `track`, `pos` and `dir`."""
        return [signal.to_dict(self.original.network) for signal in self.layout.signals]

    @property
    def detectors(self) -> list[Record]:
        """Each with its `id`, `track` and `pos`; those at signals too."""
        return [detector.to_dict(self.original.network) for detector in self.layout.detectors]

    @property
    def suggestions(self) -> list[Record]:
        """Each with an `action`, the signal's keys, and the cost `before` and `after`."""
        return [change.to_dict(self.original.network) for change in self.changes or ()]

    def to_dict(self) -> Record:
        """What `lineclear signals --json` prints."""
        return {
            "format": "lineclear-signals",
            "version": VERSION,
            "station": self.original.name,
            "verdict": self.verdict.value,
            "reason": self.reason,
            "least": self.least,
            "signals": self.signals,
            "detectors": self.detectors,
            **({} if self.changes is None else {"suggestions": self.suggestions}),
            "scenarios": [each._of_scenario() for each in self.scenarios],
            "warnings": list(self.warnings),
        }

    def save(self, folder: str | PathLike[str], pdf: bool = False) -> list[Path]:
        """Write the JSON, the pictures and, when met, `station.railml`. Return the paths.

        Raises InputError rather than overwrite the file that the station was read from.
        """
        from lineclear.planning.capacity.pictures import files

        written: dict[str, str | bytes | None] = {"signals.json": _json(self.to_dict())}
        if self.changes is None:
            outputs.require_not_input(Path(folder), Path(self.original.name))
        if self.railml is not None and not outputs.is_input(Path(folder), Path(self.original.name)):
            written[outputs.STATION] = self.railml
        scenarios = [each.scenario for each in self.scenarios]
        if self.changes is None:
            written |= files.of_new_layout(self.original, self.layout, scenarios, pdf)
        else:
            written |= files.of_layout(self.original, scenarios, pdf, self.changes)
        stems = outputs.distinct_stems([scenario.name for scenario in scenarios])
        for stem, each in zip(stems, self.scenarios, strict=True):
            name = f"time-distance-{stem}"
            written |= files.of_plan(name, each.station, each.timetable, each.verdict, pdf)
        return outputs.write_all(Path(folder), written)


def _rounded(seconds: float) -> float:
    return round(seconds, 3) + 0.0


def _json(record: Mapping[str, Any]) -> str:
    return json.dumps(record, indent=1) + "\n"
