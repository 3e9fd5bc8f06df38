"""Every plan of a scenario, by trying one route at a time. It shares nothing with the encoding."""

from itertools import accumulate, product

from lineclear.planning.capacity.simulation.course import Course
from lineclear.planning.capacity.simulation.dispatcher import simulate
from lineclear.planning.capacity.simulation.plan import Plan
from lineclear.solving.budget import Budget


def all_plans(station, scenario):
    """Yields (the trains' chains of routes, the (train, route's number) in an order that works).

    Each order of the trains in the sections comes once.
    """
    choices = [list(_chains(station, movement)) for movement in scenario.movements]
    for chosen in product(*choices):
        chains, visit_routes = zip(*chosen, strict=True)
        for order in _orders(scenario, chains, visit_routes):
            yield chains, order


def identity(chains, order):
    """What makes a plan what it is."""
    users = {}
    for train, number in order:
        for use in chains[train][number].uses:
            users[use.section] = (*users.get(use.section, ()), (train, number))
    return tuple(map(tuple, chains)), frozenset(users.items())


def timed(scenario, chains, order):
    courses = list(map(Course, scenario.movements, chains))
    return simulate(Plan(scenario, courses, lambda *use: order.index(use[:2])), Budget(None))


def _chains(station, movement):
    waiting = [
        (route,) for end in movement.visits[0].places for route in station.routes.routes_in(end)
    ]
    while waiting:
        chain = waiting.pop()
        waiting += [(*chain, r) for r in station.routes.routes_after(chain[-1]) if r not in chain]
        if chain[-1].leaves and chain[-1].exit in movement.visits[-1].places:
            numbers = _visit_routes(chain, movement)
            if numbers is not None:
                yield chain, numbers


def _visit_routes(chain, movement):
    starts = [0, *accumulate(route.length for route in chain)]
    places = sorted((starts[n] + at, name) for n, r in enumerate(chain) for at, name in r.places)
    reaches = [max(0, end - 20) for end in starts[1:-1]] + [starts[-1]]
    numbers, reached = [0], -20
    for visit in movement.visits[1:-1]:
        ahead = [at for at, name in places if name in visit.places and at >= reached]
        if not ahead:
            return None
        reached = ahead[0]
        numbers.append(next(n for n, reach in enumerate(reaches) if reach >= reached))
    return [*numbers, len(chain) - 1]


def _orders(scenario, chains, visit_routes):
    def occupied(train, taken):
        routes = chains[train][:taken]
        if routes and routes[-1].leaves:
            return set()
        needed = scenario.movements[train].vehicle.length + 20
        return {
            use.section
            for number, route in enumerate(routes)
            for use in route.uses
            if sum(each.length for each in routes[number:]) - use.last < needed - 1e-6
        }

    seen, waiting = set(), [((0,) * len(chains), ())]
    while waiting:
        taken, order = waiting.pop()
        if (key := (taken, identity(chains, order)[1])) in seen:
            continue
        seen.add(key)
        if len(order) == sum(map(len, chains)):
            yield order
        busy = set().union(*map(occupied, range(len(chains)), taken))
        for train, number in enumerate(taken):
            is_held = any(
                visit_routes[first.train][first.visit] >= taken[first.train]
                for first, second, _ in scenario.timings
                if first.train != second.train == train
                and visit_routes[train][second.visit] == number
            )
            if number < len(chains[train]) and not is_held:  # noqa: SIM102
                if busy.isdisjoint(use.section for use in chains[train][number].uses):
                    after = (*taken[:train], number + 1, *taken[train + 1 :])
                    waiting.append((after, (*order, (train, number))))
