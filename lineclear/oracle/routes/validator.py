"""The validator of route plans.

It replays one allocation at a time on the instance as given, and shares nothing with the encoding
or the search, so a fault in either cannot vouch for itself.
"""

from collections.abc import Iterable, Sequence

from lineclear.oracle.routes.model import Instance, Length, Train, exact


class InvalidRoutePlanError(ValueError):
    """The plan breaks a rule of the interlocking, or leaves a train unfinished."""


def check_route_plan(instance: Instance, plan: Iterable[tuple[str, str]]) -> None:
    """Raise InvalidRoutePlanError unless the (train, elementary route) pairs finish every train."""
    replay = Replay(instance)
    for number, (train, route) in enumerate(plan, start=1):
        fault = replay.fault(train, route)
        if fault is not None:
            raise InvalidRoutePlanError(
                f"allocation {number}: train {train!r} cannot take {route!r}: {fault}"
            )
        replay.extend(instance.train[train], replay.parts(route))
    for name in instance.train:
        if name not in replay.finished:
            raise InvalidRoutePlanError(f"train {name!r} never reaches a final route")


class Replay:
    """Where the trains are, and the rules by which they may go on."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.paths: dict[str, list[str]] = {train.name: [] for train in instance.trains}
        self.finished: set[str] = set()
        for train in instance.trains:
            self.extend(train, instance.initial_path(train))

    def parts(self, elementary: str) -> Sequence[str]:
        """Empty if there is no elementary route of that name."""
        if self.instance.elementary_of.get(elementary) == elementary:
            return self.instance.parts_with(elementary)
        return self.instance.elementary.get(elementary, ())

    def extend(self, train: Train, parts: Sequence[str]) -> None:
        path = self.paths[train.name]
        path += parts
        if any(part in train.final for part in parts):
            self.finished.add(train.name)
        if self.instance.is_exit(train, path[-1]):
            path.clear()
        while path and self._length(path[1:]) >= exact(train.length):
            del path[0]

    def fault(self, name: str, elementary: str) -> str | None:
        """Why the train cannot take the route now, if it cannot."""
        parts = self.parts(elementary)
        if name not in self.paths:
            return "there is no such train"
        if not parts:
            return "there is no such elementary route"
        train, path = self.instance.train[name], self.paths[name]
        if not path:
            return "the train has left the model"
        if parts[0] not in self.instance.successors(train, path[-1]):
            return f"the route does not follow {path[-1]!r}"
        for leader in self.instance.queue_ahead(train):
            if path[-1] in self.paths[leader] and path[-1] == self.instance.initial_path(train)[-1]:
                return f"it is queued behind train {leader!r}"
        faults = (self._obstacle(train, part, other) for part in parts for other in self.paths)
        return next(filter(None, faults), None)

    def _obstacle(self, train: Train, part: str, other: str) -> str | None:
        path = self.paths[other]
        foreign = other != train.name
        for index, held in enumerate(path):
            conflicts = held in self.instance.in_conflict_with[part]
            if held == part or (conflicts and (foreign or self.instance.self_conflicts)):
                return f"train {other!r} holds {held!r}"
            route = self.instance.route[held]
            if foreign and part in route.fouls:
                clear = exact(route.length if route.clear_length is None else route.clear_length)
                room = clear + self._length(path[index + 1 :])
                if exact(self.instance.train[other].length) > room:
                    return f"train {other!r} fouls the switch of {held!r}"
        return None

    def _length(self, routes: Sequence[str]) -> Length:
        return sum(exact(self.instance.route[route].length) for route in routes)
