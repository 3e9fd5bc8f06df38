"""Which trains can get in each other's way, and where. This is the same in every step."""

from collections import defaultdict
from collections.abc import Sequence

from lineclear.oracle.routes.journeys import Journey

Holding = tuple[int, str]
"""A train, by its place in the order of moving, and a route that it might hold."""


class Interlocking:
    def __init__(self, journeys: Sequence[Journey]) -> None:
        self._journeys = journeys
        self._users = defaultdict(list)
        for train, journey in enumerate(journeys):
            for route in journey.routes:
                self._users[route].append(train)
        self.rivals = {
            (train, route): self._rivals(train, route)
            for train, journey in enumerate(journeys)
            for route in journey.routes
        }
        """For each holding: those that exclude it."""
        self.fouls = {
            (train, route): self._victims(train, route)
            for train, journey in enumerate(journeys)
            for route in journey.overhang
        }
        """For each holding that can foul a switch: those that it then keeps from being taken."""
        self.fouled_by: dict[Holding, list[Holding]] = {}
        for fouler, victims in self.fouls.items():
            for victim in victims:
                self.fouled_by.setdefault(victim, []).append(fouler)
        place = {journey.name: train for train, journey in enumerate(journeys)}
        self.leaders = [
            [place[name] for name in journey.queue_ahead if name in place] for journey in journeys
        ]
        """For each train: those in front of it in its queue."""
        self._passing: dict[tuple[int, str, str], list[Holding]] = {}

    def passing_rivals(self, train: int, head: str, ahead: str) -> list[Holding]:
        """The rivals for `ahead` that might move out of the way while `train` stands on `head`.

        The others are no use waiting for. The solver would find that out too, but only by one
        conflict for each place where two trains can meet, in time quadratic in a line's length.
        """
        if (train, head, ahead) not in self._passing:
            journey = self._journeys[train]
            self._passing[train, head, ahead] = [
                (other, its)
                for part in journey.instance.parts_with(ahead)
                for other, its in self.rivals[train, part]
                if other == train or _might_clear(self._journeys[other], its, journey, head)
            ]
        return self._passing[train, head, ahead]

    def _rivals(self, train: int, route: str) -> list[Holding]:
        journey = self._journeys[train]
        may_return = bool(journey.loop_links) or route in journey.initial
        return [
            (other, its)
            for its in journey.instance.in_conflict_with[route]
            for other in self._users[its]
            if other != train or (may_return if its == route else journey.instance.self_conflicts)
        ]

    def _victims(self, train: int, route: str) -> list[Holding]:
        fouled = self._journeys[train].instance.route[route].fouls
        return [(other, its) for its in fouled for other in self._users[its] if other != train]


def _might_clear(mover: Journey, route: str, standing: Journey, head: str) -> bool:
    """False only if the train that stands on `head` surely keeps `mover` from clearing `route`."""
    barred = {
        its
        for held in standing.surely_held(head)
        for its in standing.instance.in_conflict_with[held]
        if held not in standing.initial or its not in mover.initial
    }
    waiting = [(route, mover.length)]
    seen = set()
    while waiting:
        here, needed = waiting.pop()
        if needed <= 0 or here in mover.exits or here in seen:
            return True
        seen.add(here)
        waiting += [
            (ahead, needed - mover.route_length[ahead])
            for ahead in mover.after[here]
            if ahead not in barred
        ]
    return False
