"""Slack in plain words. The terminal and the page show the same ones."""

from collections.abc import Sequence
from typing import NamedTuple

from lineclear.evaluation.audit.slack import NoAnswer, Slack, TrainSlack
from lineclear.evaluation.episode.recording import Recording
from lineclear.inputs.phrases import listed

TITLE = "Slack: how many steps later each train could have set out"
_MOST_NAMED = 12


class SlackRow(NamedTuple):
    train: str
    kept: str
    free: str
    consequence: str


HEADINGS = SlackRow("train", "orders kept", "orders free", "one step more, with orders kept")


def tightest_first(slack: Slack) -> list[TrainSlack]:
    return sorted(slack.trains.values(), key=lambda train: (train.kept, train.free))


def row_of(train: TrainSlack, recording: Recording) -> SlackRow:
    free = f"{train.free}" + (
        f" to {train.free_at_most}" if train.free < train.free_at_most else ""
    )
    late = "it is late" if train.late_train == train.train else f"train {train.late_train} is late"
    if train.late_at != tuple(recording.services[train.late_train].target):
        late += f" for its stop at {list(train.late_at)}"
    if train.hold_ups:
        late += f", held up at {list(train.hold_ups[-1].cell)}"
    if len(train.hold_ups) > 1:
        late += f" by train {train.hold_ups[-2].train}"
    return SlackRow(str(train.train), str(train.kept), free, late)


def notes_on(slack: Slack, recording: Recording) -> list[str]:
    def lacking(reason: NoAnswer) -> list[int]:
        return [train for train, why in slack.no_answer.items() if why is reason]

    notes = []
    if trains := lacking(NoAnswer.NEVER_ARRIVED):
        notes.append(f"No answer for {_trains(trains)}, which never arrived.")
    if trains := lacking(NoAnswer.ALREADY_RUNNING):
        notes.append(f"No answer for {_trains(trains)}, which set out before the recording begins.")
    if trains := list(slack.late_anyway):
        notes.append(f"Late even with no delay: {_trains(trains)}. Only further lateness counts.")
    if not slack.complete:
        notes.append("With orders free the budget ran out; --slack-budget can narrow the ranges.")
    if not slack.knows_malfunctions:
        notes.append("The recording does not show its malfunctions, so the slack may be less.")
    elif slack.trains and recording.broken.any() and not slack.no_answer:
        notes.append(f"Malfunctions count as recorded, and none after step {recording.steps}.")
    return notes


def _trains(ids: Sequence[int]) -> str:
    return f"train{'s' * (len(ids) > 1)} {listed(ids, _MOST_NAMED)}"
