"""Findings in plain sentences. The terminal and the page show the same ones."""

from collections.abc import Sequence
from typing import NamedTuple

from lineclear.evaluation.audit.findings import Deadlock, Findings, Mistake, Order, Remedy, Stall
from lineclear.evaluation.episode.row import Outcome
from lineclear.inputs.phrases import counted, listed
from lineclear.railway.json_fields import COMPASS
from lineclear.railway.plan import Move
from lineclear.railway.track import Cell

KINDS = {
    Mistake.ENTERING: "entering the map",
    Mistake.WRONG_BRANCH: "wrong branch",
    Mistake.HEAD_ON: "head-on into single track",
    Mistake.OVERFILLING: "overfilling a passing place",
    Remedy.GO: "stall with the way clear",
    Remedy.ORDER: "stall that another order would end",
    Remedy.REROUTE: "stall that needs a reroute",
    Remedy.UNKNOWN: "stall with an undecided remedy",
}
_CONFIRMED = {
    True: "SAT confirms that the core is dead.",
    False: "The core is proven dead, but SAT ran out of budget before it could confirm that.",
}
_MOST_NAMED = 9
_MOST_TOLD = 3


class Paragraph(NamedTuple):
    title: str
    sentences: list[str]


def headline(findings: Findings) -> str:
    """What to say after the outcome's name."""
    recording, judgement = findings.recording, findings.judgement
    count = len(recording.services)
    arrived = (
        f"{recording.arrived} of {counted(count, 'train')} arrived in {recording.steps} steps."
    )
    if judgement.outcome is Outcome.LATE:
        return f"{arrived} Time ran out."
    if judgement.outcome is Outcome.UNKNOWN:
        live = judgement.live_until
        known = "" if live is None else f" The railway was live until step {live}."
        return f"{arrived}{known} The oracle ran out of budget on the last state; raise --budget."
    if findings.unexplained:
        return (
            f"{arrived} There may be more deadlocks than the {len(findings.deadlocks)} told here."
        )
    return arrived


def paragraphs(findings: Findings) -> list[Paragraph]:
    """One for each deadlock, or one for the stall."""
    if findings.stall:
        return [_stall(findings.stall)]
    return [_deadlock(deadlock, n > 0) for n, deadlock in enumerate(findings.deadlocks)]


def _deadlock(deadlock: Deadlock, is_later: bool) -> Paragraph:
    when = f"at step {deadlock.step}"
    if deadlock.earliest < deadlock.step:
        when = f"between steps {deadlock.earliest} and {deadlock.step}"
    title = f"{'Another deadlock' if is_later else 'Dead'} {when}"
    sentences = [_fatal(deadlock), _doomed(deadlock), _saving(deadlock), _detected(deadlock)]
    if deadlock.confirmation is not None:
        sentences.append(_CONFIRMED[deadlock.confirmation.confirmed])
    if deadlock.earliest < deadlock.step:
        sentences.append("The oracle could not decide the steps in between; raise --budget.")
    return Paragraph(f"{title}: {KINDS[deadlock.kind]}" if deadlock.kind else title, sentences)


def _fatal(deadlock: Deadlock) -> str:
    if not deadlock.moves:
        return "The recording begins in a dead state."
    told = [
        f"train {move.train} "
        + ("entered the map at" if move.train in deadlock.entering else "moved to")
        + f" {_place(move)}"
        for move in deadlock.moves
    ]
    return f"At step {deadlock.step}, {listed(told)}."


def _doomed(deadlock: Deadlock) -> str:
    fate = {1: "can no longer reach its target", 2: "can no longer get past each other"}.get(
        len(deadlock.core), "can no longer all get past one another"
    )
    if lost := deadlock.lost:
        them = _verb(deadlock.core, "it", "them")
        fate += f", and {_trains(lost)} {_verb(lost, 'is', 'are')} lost behind {them}"
    return _capital(f"{_trains(deadlock.core)} {fate}.")


def _saving(deadlock: Deadlock) -> str:
    alternative = deadlock.alternative
    if alternative is None:
        return "No safe alternative was found."
    if alternative.turned:
        change = f"Sending train {alternative.turned.train} to {_place(alternative.turned)} instead"
    elif alternative.held:
        change = f"Holding {_trains(alternative.held)} at step {alternative.step}"
    else:
        change = f"Step {alternative.step} as it was played"
    return (
        f"{change} keeps the line clear, with a plan of {counted(len(alternative.plan), 'step')}."
    )


def _detected(deadlock: Deadlock) -> str:
    if deadlock.blocked_at is None:
        return "The usual everyone-is-blocked detector never fires."
    delay = deadlock.blocked_at - deadlock.step
    when = f"{counted(delay, 'step')} later" if delay else "in the same step"
    return f"The usual everyone-is-blocked detector fires {when}."


def _stall(stall: Stall) -> Paragraph:
    sentences = [_knot(knot, stall) for knot in stall.knots[:_MOST_TOLD]]
    told = {train for knot in stall.knots[:_MOST_TOLD] for train in knot}
    if others := [wait.train for wait in stall.waits if wait.train not in told]:
        where = "behind" if len(stall.knots) <= _MOST_TOLD else "behind or elsewhere"
        sentences.append(_capital(f"{_trains(others)} {_verb(others, 'waits', 'wait')} {where}."))
    if off := stall.kept_off:
        sentences.append(_capital(f"{_trains(off)} never {_verb(off, 'enters', 'enter')} the map."))
    count = len(stall.waits or stall.kept_off)
    what = f"{counted(count, 'train')} {'stands' if count == 1 else 'stand'} for good"
    return Paragraph(f"Stalled after step {stall.since}: {what}", sentences + _remedy(stall))


def _knot(knot: Sequence[int], stall: Stall) -> str:
    waits = [wait for train in knot for wait in stall.waits if wait.train == train]
    since = max(wait.since for wait in waits)
    places = [f"{wait.train} at {_cell(wait.cell)}" for wait in waits]
    if len(knot) == 1:
        return f"Train {places[0]} has stood since step {since}, with no standing train in its way."
    if len(knot) == 2:
        return f"Trains {listed(places)} have waited for each other since step {since}."
    return (
        f"Since step {since}, {_trains(knot)} have each waited for the next, "
        f"in a ring through {_cell(waits[0].cell)}."
    )


def _remedy(stall: Stall) -> list[str]:
    verdict = {
        Remedy.GO: "The state is live, and no train is in another's way.",
        Remedy.ORDER: "The state is live, and a different order on the shortest paths would do.",
        Remedy.REROUTE: "The state is live, but a different order will not do: it takes a reroute.",
        Remedy.UNKNOWN: "The state is live; whether the shortest paths would do is undecided.",
    }[stall.remedy]
    if not stall.orders:
        return [verdict]
    if stall.orders[0].together:
        ring = _trains([order.train for order in stall.orders])
        return [verdict, f"Move {ring} in the same step, round the ring that they fill."]
    if stall.remedy in (Remedy.GO, Remedy.ORDER):
        sent = [f"train {order.train} to {_cell(order.cell)}" for order in stall.orders]
        return [verdict, f"Send {', then '.join(sent)}."]
    sent = [_detour(order) for order in stall.orders[:_MOST_TOLD]]
    if (more := len(stall.orders) - _MOST_TOLD) > 0:
        sent.append(f"{more} more as in the plan")
    return [verdict, f"Send {listed(sent)}."]


def _detour(order: Order) -> str:
    cost = f"{counted(order.extra_cells, 'cell')} longer" if order.extra_cells else "just as short"
    return f"train {order.train} {COMPASS[order.heading]} by {_cell(order.cell)} ({cost})"


def _place(move: Move) -> str:
    return f"{_cell(move.cell)} heading {COMPASS[move.heading]}"


def _cell(cell: Cell) -> str:
    return f"[{cell[0]}, {cell[1]}]"


def _trains(ids: Sequence[int]) -> str:
    return f"{_verb(ids, 'train', 'trains')} {listed(ids, _MOST_NAMED)}"


def _verb(subjects: Sequence[int], singular: str, plural: str) -> str:
    return singular if len(subjects) == 1 else plural


def _capital(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]
