"""Explain a stalled episode: who waits for whom, and how to get the trains moving."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from lineclear.evaluation.audit.findings import Order, Remedy, Stall, Wait
from lineclear.evaluation.audit.plans import compacted, runs_of
from lineclear.evaluation.recording import Recording
from lineclear.evaluation.standstill import spell_of, standing_since, ways_of
from lineclear.oracle.oracle import Oracle
from lineclear.oracle.verdict import Status
from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State, Train
from lineclear.railway.track import UNREACHABLE, Position, Track
from lineclear.railway.validator import check_plan
from lineclear.railway.waiting import queue_behind

Routes = dict[int, list[int]]
"""The nodes that each train is to pass, after its own and up to its target."""

_DETOURS_TRIED = 12
_FIRST_ORDERS = 3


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
    remedy, orders, plan = _remedy_for(state, stuck, oracle)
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


def _remedy_for(
    state: State, stuck: Collection[int], oracle: Oracle
) -> tuple[Remedy, tuple[Order, ...], Plan | None]:
    track = state.track
    shortest = {
        train.id: track.shortest_path(node, track.distances(train.target))
        for train, node in zip(state.trains, state.nodes, strict=True)
    }
    verdict = oracle.check_routes(state, _positions(track, shortest))
    if verdict.plan is not None:
        remedy = Remedy.GO if _are_disjoint(state, shortest) else Remedy.ORDER
        return remedy, _first_orders(state, verdict.plan, stuck), verdict.plan
    remedy = Remedy.UNKNOWN if verdict.core is None else Remedy.REROUTE
    routes = dict(shortest)
    while verdict.core is not None and _reroute(state.only(verdict.core), routes, shortest, oracle):
        verdict = oracle.check_routes(state, _positions(track, routes))
    plan = oracle.check(state).plan if verdict.plan is None else verdict.plan
    if plan is None:
        return remedy, (), None
    return remedy, _detours_in(plan, track, shortest) or _first_orders(state, plan, stuck), plan


def _reroute(core: State, routes: Routes, shortest: Routes, oracle: Oracle) -> bool:
    """Change `routes` so that they suit the `core`; False if none of its trains is bound to one.

    The best change is one short detour for a train that has none yet. Failing that, one train
    is left free to go as the oracle sees fit, and failing that, all are.
    """
    bound = {train.id: routes[train.id] for train in core.trains if train.id in routes}

    def is_live(changed: Routes) -> bool:
        return oracle.check_routes(core, _positions(core.track, changed)).status is Status.LIVE

    direct = core.only([train for train in bound if routes[train] is shortest[train]])
    for _, train, route in sorted(_detours(direct, routes))[:_DETOURS_TRIED]:
        if is_live(bound | {train: route}):
            routes[train] = route
            return True
    one = next((t for t in bound if is_live({k: v for k, v in bound.items() if k != t})), None)
    for train in bound if one is None else [one]:
        del routes[train]
    return bool(bound)


def _detours(state: State, routes: Routes) -> Iterator[tuple[tuple[int, int], int, list[int]]]:
    """Each route that turns off a shortest path once, after its extra length and where it does."""
    track = state.track
    for train, start in zip(state.trains, state.nodes, strict=True):
        route, distances = routes[train.id], track.distances(train.target)
        for index, node in enumerate([start, *route[:-1]]):
            for ahead in track.ways_on[node]:
                if ahead != route[index] and distances[ahead] < UNREACHABLE:
                    detour = [*route[:index], ahead, *track.shortest_path(ahead, distances)]
                    yield (len(detour) - len(route), index), train.id, detour


def _positions(track: Track, routes: Routes) -> dict[int, list[Position]]:
    return {train: [track.position_of[node] for node in route] for train, route in routes.items()}


def _are_disjoint(state: State, routes: Routes) -> bool:
    used = [
        {state.track.resource.item(node) for node in (start, *routes[train.id])}
        for train, start in zip(state.trains, state.nodes, strict=True)
    ]
    return sum(map(len, used)) == len(set().union(*used))


def _first_orders(state: State, plan: Plan, stuck: Collection[int]) -> tuple[Order, ...]:
    """How far to send the first few standing trains, each in one go; or the ring to turn first."""
    ends = (move for move in runs_of(state, plan) if move.train in stuck)
    if orders := tuple(Order(*move, 0) for move in islice(ends, _FIRST_ORDERS)):
        return orders
    ring = next((moves for moves in plan if any(move.train in stuck for move in moves)), ())
    return tuple(Order(*move, 0, together=len(ring) > 1) for move in ring)


def _detours_in(plan: Plan, track: Track, shortest: Routes) -> tuple[Order, ...]:
    """Where each train that the plan takes off its shortest path leaves it."""
    journeys: dict[int, list[Move]] = defaultdict(list)
    for together in plan:
        for move in together:
            journeys[move.train].append(move)
    orders = []
    for train, journey in journeys.items():
        pairs = zip(journey, shortest[train], strict=False)
        turn = next((move for move, node in pairs if move[1:] != track.position_of[node]), None)
        if turn is not None:
            orders.append(Order(*turn, len(journey) - len(shortest[train])))
    return tuple(orders)
