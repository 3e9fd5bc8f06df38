"""How much later each train of a recording could have set out before some train is late."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

from lineclear.envs.bridge.positions import ARRIVED
from lineclear.evaluation.audit.journeys import trips_in
from lineclear.evaluation.episode.recording import Recording
from lineclear.planning.timing import SLACK_BUDGET
from lineclear.planning.timing.slack.free_orders import latest_starts
from lineclear.planning.timing.slack.journeys import Times
from lineclear.planning.timing.slack.kept_orders import KeptOrders
from lineclear.railway.track import Cell
from lineclear.solving.budget import Budget


class NoAnswer(StrEnum):
    NEVER_ARRIVED = "never_arrived"
    ALREADY_RUNNING = "already_running"
    """It set out before the recording begins."""


class HoldUp(NamedTuple):
    """A train that has to wait for the one before it, and the cell that both need."""

    train: int
    cell: Cell
    step: int
    """When it entered that cell in the recording."""


class TrainSlack(NamedTuple):
    """By how many steps one train's earliest departure can be put back."""

    train: int
    kept: int
    """With the order of trains at each cell kept."""
    free: int
    """With orders free. It is a lower bound if it is less than `free_at_most`."""
    free_at_most: int
    late_train: int
    """The train that one step more than `kept` makes late. It may be this one."""
    late_at: Cell
    """Its target, or one of its stops."""
    hold_ups: tuple[HoldUp, ...]
    """How the delay gets from this train to that."""

    @property
    def cell(self) -> Cell | None:
        """Where the late train is held up. None if it is this one, and no other is involved."""
        return self.hold_ups[-1].cell if self.hold_ups else None

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {
            "cell": self.cell and list(self.cell),
            "late_at": list(self.late_at),
            "hold_ups": [held._asdict() | {"cell": list(held.cell)} for held in self.hold_ups],
        }


@dataclass(frozen=True)
class Slack:
    """The slack of each train of one recording."""

    trains: dict[int, TrainSlack]
    no_answer: dict[int, NoAnswer]
    late_anyway: dict[int, int]
    """The trains that miss their `latest_arrival` with no delay at all, and when they arrive."""
    knows_malfunctions: bool
    """False if the recording does not show when its trains were out of order."""
    timetables: dict[int, Times] = field(repr=False, compare=False)
    """What proves each `free`: by train, the step at which it enters each cell of its path."""

    @property
    def complete(self) -> bool:
        """Whether every `free` is exact."""
        return all(train.free == train.free_at_most for train in self.trains.values())

    def to_dict(self) -> dict[str, Any]:
        return {
            "trains": [train.to_dict() for train in self.trains.values()],
            "no_answer": [{"train": train, "reason": why} for train, why in self.no_answer.items()],
            "late_anyway": [
                {"train": train, "due": due} for train, due in self.late_anyway.items()
            ],
            "complete": self.complete,
            "knows_malfunctions": self.knows_malfunctions,
        }


def slack_of(
    recording: Recording, *, budget: int | None = SLACK_BUDGET, horizon: int | None = None
) -> Slack:
    """Say how much later each train could have set out, on the paths that the trains took.

    Args:
        budget: The work allowed for slack with orders free. Slack with orders kept needs none.
        horizon: The episode's last step. No train is due after it.
    """
    trips = trips_in(recording)
    journeys = {train: trip.journey for train, trip in trips.items()}
    orders = KeptOrders(journeys, {train: trip.times for train, trip in trips.items()})
    undelayed, late_anyway = orders.earliest(), {}
    for train, journey in journeys.items():
        times = undelayed[train]
        due = {i: max(min(step, horizon or step), times[i]) for i, step in journey.due.items()}
        journeys[train] = replace(journey, due=due)
        if journey.arrives and times[-1] > recording.services[train].latest_arrival:
            late_anyway[train] = times[-1]
    latest, knock_ons = orders.latest(journeys)

    answered = [t for t, j in journeys.items() if j.arrives and not j.begins_on_the_map]
    starts = latest_starts(journeys, latest, answered, Budget(budget))

    def cell(train: int, index: int) -> Cell:
        return recording.track.position_of[trips[train].nodes[index]][0]

    trains = {}
    for train in answered:
        on_time = max(recording.services[train].earliest_departure, 0) + 1
        steps = latest[train][0], starts[train].step, starts[train].at_most
        kept, free, at_most = (max(0, step - on_time) for step in steps)
        handovers, late, place = knock_ons[train]
        hold_ups = tuple(HoldUp(t, cell(t, index), trips[t].times[index]) for t, index in handovers)
        trains[train] = TrainSlack(train, kept, free, at_most, late, cell(late, place), hold_ups)
    no_answer = {
        train: NoAnswer.ALREADY_RUNNING if node == ARRIVED else NoAnswer.NEVER_ARRIVED
        for train, node in enumerate(recording.nodes[-1].tolist())
        if train not in trains
    }
    timetables = {train: starts[train].timetable for train in answered}
    return Slack(trains, no_answer, late_anyway, not recording.unseen_malfunction, timetables)
