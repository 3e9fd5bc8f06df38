"""Explain a stalled episode: who waits for whom, and how to get the trains moving."""

from collections.abc import Collection, Iterator, Mapping

from lineclear.evaluation.audit.findings import Remedy, Stall, Wait
from lineclear.evaluation.audit.plans import compacted
from lineclear.evaluation.audit.remedies import remedy_for
from lineclear.evaluation.episode.recording import Recording
from lineclear.evaluation.episode.stalls import spell_of, standing_since, ways_of
from lineclear.oracle.grid.oracle import Oracle
from lineclear.railway.plan import Plan
from lineclear.railway.state import State, Train
from lineclear.railway.validator import check_plan
from lineclear.railway.waiting import queue_behind


def stall_of(recording: Recording, stalled: Collection[int], oracle: Oracle) -> Stall:
    """`stalled` are the trains that the judgement names. Those queued behind them are added."""
    since = standing_since(recording)
    standing = [train for train in since if since[train] <= recording.steps - spell_of(recording)]
    stretches = ways_of(recording).stretches(recording.nodes[-1].tolist(), standing)
    stuck = sorted(queue_behind(stalled, stretches))
    state = recording.state_at(recording.steps)
    waits = {
        train.id: Wait(train.id, train.cell, since[train.id], stretches[train.id].blocker)
        for train in state.only(stuck).trains
    }
    kept_off = tuple(train for train in stuck if train not in waits)
    knots = sorted(_knots(waits), key=lambda knot: max(since[train] for train in knot))
    if knots:
        last = waits[max(knots[0], key=since.__getitem__)]
        cell, start = last.cell, max(wait.since for wait in waits.values())
    else:
        first = min(kept_off, key=since.__getitem__)
        service = recording.services[first]
        cell, heading = recording.track.position_of[service.start]
        state = State(recording.track, [Train(first, cell, heading, service.target)])
        start = max(since[first], *recording.last_moved)
    remedy, orders, plan = remedy_for(state, stuck, oracle)
    if remedy is Remedy.REROUTE:
        heads = {train for knot in knots for train in knot}
        orders = tuple(sorted(orders, key=lambda order: order.train not in heads))
    if plan is not None:
        plan = Plan(compacted(state, plan))
        check_plan(state, plan)
    return Stall(
        state, tuple(waits.values()), kept_off, tuple(knots), start, cell, remedy, orders, plan
    )


def _knots(waits: Mapping[int, Wait]) -> Iterator[tuple[int, ...]]:
    """Where the chains of waiting end: in a ring, or at a train that waits for none of them."""
    seen: set[int] = set()
    for first in waits:
        chain: list[int] = []
        train: int | None = first
        while train is not None and train in waits and train not in seen:
            seen.add(train)
            chain.append(train)
            train = waits[train].waits_for
        if train in chain:
            yield tuple(chain[chain.index(train) :])
        elif train not in waits:
            yield (chain[-1],)
