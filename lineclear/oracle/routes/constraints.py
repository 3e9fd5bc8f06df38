"""The constraints C1 to C6 of the paper's section 3.1, one function each.

In one step each train first releases what it has cleared, then takes any number of routes. The
trains do so one after another, in the instance's order, which matters only for fouling.

Two things go beyond the paper, so that loops are safe. A train's path is recorded as links
between routes and not only as routes, which tells its head from its tail on a ring. And a link
that closes a loop may only be a train's first move in a step, so that the routes taken in one
step never form a ring that justifies itself.
"""

from collections import defaultdict
from itertools import pairwise

from lineclear.oracle.routes.journeys import Journey, Link
from lineclear.oracle.routes.model import Length
from lineclear.solving.formula import FALSE, TRUE, Formula

_WORK_PER_STRETCH = 4


class Occupation:
    """The literals of one train in one state. One that is not set is FALSE."""

    def __init__(self, formula: Formula, journey: Journey) -> None:
        self.formula = formula
        self.journey = journey
        self.holds: dict[str, int] = defaultdict(lambda: FALSE)
        """The paper's o: it holds the route."""
        self.takes: dict[str, int] = defaultdict(lambda: FALSE)
        """The paper's a: it takes the route in the step that leads to this state."""
        self.keeps: dict[str, int] = defaultdict(lambda: FALSE)
        """It held the route in the state before, and has not released it."""
        self.moves: dict[Link, int] = {}
        """It passes the link in the step that leads to this state."""
        self.starts: dict[Link, int] = {}
        """The link is the first that it passes in that step."""
        self.links: dict[str, dict[str, int]] = defaultdict(dict)
        """It holds a route, and the next one along its path."""
        self.finished = FALSE
        """The paper's f."""
        self._freeable: dict[tuple[str, Length], int] = {}
        self._fouls_switch: dict[str, int] = {}

    def freeable(self, route: str, length: Length) -> int:
        """The routes that it holds beyond `route` add up to `length`, or it has left the model.

        This is the paper's recursion, except that the lengths that count are those of the routes
        ahead. It keeps its own stack, since a train may be many routes long.
        """
        known, formula, lengths = self._freeable, self.formula, self.journey.route_length
        waiting = [(route, length)]
        while waiting:
            here, needed = stretch = waiting.pop()
            if stretch in known:
                continue
            if needed <= 0 or here in self.journey.exits:
                known[stretch] = TRUE
                continue
            formula.budget.charge(_WORK_PER_STRETCH)
            formula.budget.require()
            onward = {
                (ahead, needed - lengths[ahead]): link for ahead, link in self.links[here].items()
            }
            if unknown := [rest for rest in onward if rest not in known]:
                waiting += [stretch, *unknown]
            else:
                ways = [formula.both(link, known[rest]) for rest, link in onward.items()]
                known[stretch] = formula.any_of(ways)
        return known[route, length]

    def fouls_switch(self, route: str) -> int:
        """It holds `route`, and not enough beyond it for its tail to clear the route's switch."""
        if route not in self._fouls_switch:
            clear = self.freeable(route, self.journey.overhang[route])
            self._fouls_switch[route] = self.formula.both(self.holds[route], -clear)
        return self._fouls_switch[route]


def initial_occupation(formula: Formula, journey: Journey) -> Occupation:
    """The known state 0."""
    start = Occupation(formula, journey)
    start.holds.update(dict.fromkeys(journey.initial, TRUE))
    for route, ahead in pairwise(journey.initial):
        start.links[route][ahead] = TRUE
    start.finished = TRUE if journey.starts_finished else FALSE
    return start


def next_occupation(before: Occupation) -> Occupation:
    """One train's next state, with the constraints that concern it alone."""
    now = Occupation(before.formula, before.journey)
    routes_are_released_once_cleared(before, now)
    _choose_moves(before, now)
    path_does_not_branch(now)
    path_is_contiguous(now)
    elementary_routes_are_taken_whole(now)
    finishing_needs_a_final_route(before, now)
    return now


def _choose_moves(before: Occupation, now: Occupation) -> None:
    """Make a variable for each move, and define the new state by the moves and what is kept."""
    formula, journey = now.formula, now.journey
    arrivals = defaultdict(list)
    for route, following in journey.onward.items():
        for ahead in following:
            move = now.moves[route, ahead] = now.links[route][ahead] = formula.variable()
            arrivals[ahead].append(move)
            if now.keeps[route] != FALSE:
                now.starts[route, ahead] = formula.both(move, now.keeps[route])
    for route in journey.routes:
        now.takes[route] = formula.any_of(arrivals[route])
        now.holds[route] = formula.any_of([now.takes[route], now.keeps[route]])
        formula.add(-now.takes[route], -now.keeps[route])
        for ahead, link in before.links[route].items():
            kept = formula.both(link, now.keeps[route])
            now.links[route][ahead] = formula.any_of([kept, now.moves.get((route, ahead), FALSE)])


def path_does_not_branch(now: Occupation) -> None:
    """C1: from each route, a train goes on by at most one other."""
    for links in now.links.values():
        now.formula.at_most_one(list(links.values()))


def path_is_contiguous(now: Occupation) -> None:
    """C2: a train takes a route only from one that it holds; to close a loop, one that it kept."""
    for link, move in now.moves.items():
        origins = now.keeps if link in now.journey.loop_links else now.holds
        now.formula.add(-move, origins[link[0]])


def conflicting_routes_exclude(first: Occupation, mine: str, second: Occupation, its: str) -> None:
    """C3: two conflicting routes are not both held, unless they have been since the start."""
    if mine in first.journey.initial and its in second.journey.initial:
        first.formula.add(-first.takes[mine], -second.holds[its])
        first.formula.add(-first.holds[mine], -second.takes[its])
    else:
        first.formula.add(-first.holds[mine], -second.holds[its])


def elementary_routes_are_taken_whole(now: Occupation) -> None:
    """C4: a train that takes one part takes the next. C2 leads back to the first part."""
    for route in now.journey.onward:
        parts = now.journey.instance.parts_with(route)
        if route != parts[-1]:
            now.formula.add(-now.takes[route], now.takes[parts[parts.index(route) + 1]])


def routes_are_released_once_cleared(before: Occupation, now: Occupation) -> None:
    """C5: a train keeps a route exactly until it holds its own length beyond it."""
    for route in now.journey.routes:
        if before.holds[route] != FALSE:
            cleared = before.freeable(route, now.journey.release_length[route])
            now.keeps[route] = now.formula.both(before.holds[route], -cleared)


def finishing_needs_a_final_route(before: Occupation, now: Occupation) -> None:
    """C6: a train has finished if it had before, or holds one of its final routes."""
    finals = [now.holds[route] for route in now.journey.routes if route in now.journey.final]
    now.finished = now.formula.any_of([before.finished, *finals])


def fouled_route_is_not_taken(taker: Occupation, route: str, other: Occupation, its: str) -> None:
    """Beyond the paper: no train takes a route whose switch is under another train's tail."""
    if other.holds[its] != FALSE:
        taker.formula.add(-taker.takes[route], -other.fouls_switch(its))


def queue_keeps_its_order(follower: Occupation, leader: Occupation) -> None:
    """Beyond the paper: a train leaves a shared route only once those in front have released it."""
    shared = follower.journey.initial[-1]
    for ahead in follower.journey.onward[shared]:
        follower.formula.add(-follower.moves[shared, ahead], -leader.holds[shared])
