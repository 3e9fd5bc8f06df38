"""The answer to a timing problem. `to_dict` gives what `lineclear timing --json` prints."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from lineclear.planning.timing.conflicts import Conflict
from lineclear.planning.timing.problem import Timetable, TimingProblem
from lineclear.planning.timing.region import Region

FORMAT = "lineclear-timing-result"
VERSION = "1"
"""Text, like every number in a result."""


class Optimum(NamedTuple):
    """The infimum or supremum of one parameter over the region."""

    parameter: str
    maximise: bool
    value: Fraction | float | None = None
    """`math.inf` if it is unbounded, and None if no values are known to work."""
    attained: bool = False
    """Whether the value itself works."""


class Example(NamedTuple):
    """Values that work, and a timetable for them that the validator has replayed."""

    values: dict[str, Fraction]
    """Of the free parameters."""
    timetable: Timetable


@dataclass(frozen=True)
class TimingResult:
    """What `solve_timing` found."""

    problem: TimingProblem
    at: dict[str, Fraction]
    """The values that were fixed."""
    complete: bool
    """False if the budget ran out. What is reported then works, but more may."""
    region: Region | None
    """None if an optimum was asked for."""
    optimum: Optimum | None
    example: Example | None
    """At the optimum, if one is attained. None if no values are known to work."""
    conflict: Conflict | None
    """Why nothing works, if that is proven."""
    work: int
    """What was spent of the budget."""

    @property
    def parameters(self) -> list[str]:
        """The names that are still free."""
        return [name for name in self.problem.parameters if name not in self.at]

    @property
    def feasible(self) -> bool | None:
        """Whether some values of the free parameters work. None if that is undecided."""
        return True if self.example else False if self.complete else None

    @property
    def timetable(self) -> Timetable | None:
        """The timetable, if there is one and no parameter is free."""
        return self.example.timetable if self.example and not self.parameters else None

    def to_dict(self) -> dict[str, Any]:
        record: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "file": self.problem.file,
            "at": {name: str(value) for name, value in self.at.items()},
            "parameters": self.parameters,
            "feasible": self.feasible,
            "complete": self.complete,
        }
        if self.region is not None:
            record["region"] = self.region.to_list()
        if self.optimum is not None:
            value = self.optimum.value
            record["value"] = None if value is None else str(value)
            record["attained"] = self.optimum.attained
        if not self.parameters:
            record["timetable"] = self.timetable and {
                train: [
                    call._asdict()
                    | {"arrival": str(call.arrival), "departure": str(call.departure)}
                    for call in calls
                ]
                for train, calls in self.timetable.items()
            }
        if self.conflict is not None:
            record["conflict"] = self.conflict.to_dict()
        return record
