"""Two trains kept apart, as clauses: wherever both go, one of them is first."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from lineclear.planning.dispatch.movement import Movement, require_room
from lineclear.planning.dispatch.problem import Problem, Run
from lineclear.planning.dispatch.route_graph import Move, Place
from lineclear.solving.formula import FALSE, TRUE


def clashes(problem: Problem, runs: Mapping[int, Run]) -> set[tuple[int, int]]:
    """The pairs of trains that hold a resource at once, or swap cells. The lower comes first."""
    resource = problem.track.resource.item
    bookings = defaultdict(list)
    moves: dict[tuple[int, int, int], int] = {}
    pairs = []
    for train, run in runs.items():
        for visit in run:
            bookings[resource(visit.node)].append((visit.enter, visit.leave, train))
        for visit, following in pairwise(run):
            here, there = resource(visit.node), resource(following.node)
            moves[here, there, visit.leave] = train
            pairs.append((train, moves.get((there, here, visit.leave), train)))
    for booked in bookings.values():
        booked.sort()
        for index, (_, leave, train) in enumerate(booked):
            for enter, _, other in booked[index + 1 :]:
                if enter >= leave + problem.headway:
                    break
                pairs.append((train, other))
    return {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}


class Separation:
    """Adds its clauses when it is made."""

    def __init__(self, one: Movement, other: Movement) -> None:
        self._formula, self._headway = one.formula, one.problem.headway
        self._resource = one.problem.track.resource.item
        self._one, self._other = one, other
        self._first: dict[tuple[Place, Place], int] = {}
        """For two places at one resource: if both are used, the former is used first."""
        shared = [
            (place, rival)
            for resource, places in one.at_resource.items()
            for rival in other.at_resource.get(resource, ())
            for place in places
        ]
        for place, rival in shared:
            before = self._formula.clauses
            self._one_is_first(place, rival)
            require_room(self._formula, 3 + self._formula.clauses - before)
        for place, rival in shared:
            self._order_carries_on(place, rival)

    def _one_is_first(self, place: Place, rival: Place) -> None:
        mine, theirs = self._one.occupations[place], self._other.occupations[rival]
        if mine.last_exit + self._headway <= theirs.first_entry:
            leads, follows = TRUE, FALSE
        elif theirs.last_exit + self._headway <= mine.first_entry:
            leads, follows = FALSE, TRUE
        else:
            leads = self._goes_first(self._one, place, self._other, rival)
            follows = self._goes_first(self._other, rival, self._one, place)
            self._formula.add(-mine.used, -theirs.used, leads, follows)
            self._formula.add(-leads, -follows)
        self._first[place, rival], self._first[rival, place] = leads, follows

    def _goes_first(self, leader: Movement, place: Place, follower: Movement, rival: Place) -> int:
        """A literal by which the follower enters only once the leader has left."""
        ahead, behind, headway = (
            leader.occupations[place],
            follower.occupations[rival],
            self._headway,
        )
        if ahead.first_exit + headway > behind.last_entry:
            return FALSE
        leads, add = self._formula.variable(), self._formula.add
        add(-leads, behind.used)
        add(-leads, *(ladder.ever for ladder in ahead.left))
        if len(place.outs) == len(rival.ins) == 1 and self._opposed(place.outs[0], rival.ins[0]):
            return leads  # the leader is first in its next cell too, which says more
        gone = max(ladder.last for ladder in ahead.left) + headway
        for entry in behind.entered:
            first = min(entry.last, max(entry.first, ahead.first_exit + headway - 1))
            last = min(entry.last, gone - 1)
            exits = [ladder.span(first - headway, last - headway) for ladder in ahead.left]
            for entered, *left in zip(entry.span(first, last), *exits, strict=True):
                add(-leads, -entered, *left)
        return leads

    def _opposed(self, out: Move, entry: Move) -> bool:
        origin = entry.origin
        return origin is not None and self._resource(origin.node) == self._resource(out.place.node)

    def _order_carries_on(self, place: Place, rival: Place) -> None:
        """Trains that both go between two resources, either way, are in one order at both.

        This forbids swapping cells, and decides a whole single track by one choice.
        """
        first, add = self._first, self._formula.add
        for move, rival_move, rival_next in self._shared_moves(place, rival):
            both = -self._one.ticks[move].ever, -self._other.ticks[rival_move].ever
            for here, there in (
                (first[place, rival], first[move.place, rival_next]),
                (first[rival, place], first[rival_next, move.place]),
            ):
                for cause, effect in ((here, there), (there, here)):
                    if cause != FALSE and effect != TRUE:
                        add(*both, -cause, effect)

    def _shared_moves(self, place: Place, rival: Place) -> Iterator[tuple[Move, Move, Place]]:
        neighbours = [(move, move.place) for move in rival.outs]
        neighbours += [(move, move.origin) for move in rival.ins if move.origin]
        for move in place.outs:
            for rival_move, neighbour in neighbours:
                if (move.place, neighbour) in self._first:
                    yield move, rival_move, neighbour
