"""How to end a stall: by another order on the shortest paths, or by a reroute."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import islice

from lineclear.evaluation.audit.findings import Order, Remedy
from lineclear.evaluation.audit.plans import runs_of
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status, Verdict
from lineclear.railway.plan import Move, Plan
from lineclear.railway.state import State
from lineclear.railway.track import UNREACHABLE, Position, Track

Routes = dict[int, list[int]]
"""The nodes that each train is to pass, after its own and up to its target."""

_DETOURS_TRIED = 12
_FIRST_ORDERS = 3
_TIDYING_BUDGET = 3_000_000
"""Work for finding a plan with few detours. After that, any plan will do."""


def remedy_for(
    state: State, stuck: Collection[int], oracle: Oracle
) -> tuple[Remedy, tuple[Order, ...], Plan | None]:
    """What the trains `stuck` in a live `state` need, the orders to give, and the plan."""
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
    plan = _plan_with_few_detours(state, shortest, verdict) or oracle.check(state).plan
    if plan is None:
        return remedy, (), None
    return remedy, _detours_in(plan, track, shortest) or _first_orders(state, plan, stuck), plan


def _plan_with_few_detours(state: State, shortest: Routes, verdict: Verdict) -> Plan | None:
    """Change the routes of one core after another, beginning with the `verdict` on `shortest`."""
    routes, left = dict(shortest), _TIDYING_BUDGET
    while verdict.core is not None and left > 0:
        oracle = Oracle(left)
        if not _reroute(state.only(verdict.core), routes, shortest, oracle):
            break
        verdict = oracle.check_routes(state, _positions(state.track, routes))
        left -= verdict.work
    return verdict.plan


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
