"""The route-based model: routes, trains and plans, as in section 2.2 of the paper."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise
from typing import NamedTuple

from lineclear.inputs.errors import InputError, brief, located, suggestion
from lineclear.inputs.phrases import printable

Length = int | Fraction
_FEW_ENOUGH_TO_LIST = 12
_LONGEST_HINT = 400


@dataclass(frozen=True)
class Route:
    """A partial route: a piece of track, in one direction, that a train releases as a whole."""

    name: str
    length: float
    entry: str | None = None
    """The delimiter where it starts; None at the model's boundary."""
    exit: str | None = None
    """The delimiter where it ends; None if a train that takes it leaves the model."""
    fouls: Sequence[str] = ()
    """Routes that no other train may take while a train's tail covers this route's switch."""
    clear_length: float | None = None
    """The part of the length that lies beyond that switch; None for all of it."""


@dataclass(frozen=True)
class Train:
    name: str
    length: float
    initial: Sequence[str]
    """The partial routes that it holds at the start, in any order."""
    final: Sequence[str]
    """It has finished once it has held any one of these partial routes."""
    next_routes: Mapping[str, Sequence[str] | None] = field(default_factory=dict)
    """Where it may go from the routes named, in place of their delimiters; None is an exit."""
    behind: str | None = None
    """The train in front of it, if it starts queued on a route that both hold."""


class Allocation(NamedTuple):
    """One entry of a plan: a train takes an elementary route."""

    train: str
    route: str


@dataclass(frozen=True)
class Instance:
    """An infrastructure and the trains on it. Raises InputError if they do not fit together."""

    routes: Sequence[Route]
    trains: Sequence[Train]
    conflicts: Sequence[tuple[str, str]] = ()
    """Pairs of partial routes that cannot be held at the same time."""
    elementary: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Partial routes that are taken together, in travel order. Any other is taken by itself."""
    self_conflicts: bool = True
    """Whether a conflict also holds between two routes of one train."""
    ignored: Sequence[str] = ()
    """Features of the source file that this model leaves out."""
    warnings: Sequence[str] = ()
    """What the reader of the source file found suspect."""

    def __post_init__(self) -> None:
        _require_unique((route.name for route in self.routes), "route")
        _require_unique((train.name for train in self.trains), "train")
        _require_unique(
            (part for parts in self.elementary.values() for part in parts), "partial route"
        )
        for route in self.routes:
            with located(f"route {brief(route.name)}"):
                self._check_route(route)
        with located("conflicts"):
            require_known((name for pair in self.conflicts for name in pair), self.route)
        for name, parts in self.elementary.items():
            with located(f"elementary route {brief(name)}"):
                self._check_elementary(name, parts)
        for train in self.trains:
            with located(f"train {brief(train.name)}"):
                self._check_train(train)

    @cached_property
    def route(self) -> dict[str, Route]:
        """The partial routes by name."""
        return {route.name: route for route in self.routes}

    @cached_property
    def train(self) -> dict[str, Train]:
        """The trains by name."""
        return {train.name: train for train in self.trains}

    @cached_property
    def elementary_of(self) -> dict[str, str]:
        """For each partial route, the name of its elementary route."""
        grouped = {part: name for name, parts in self.elementary.items() for part in parts}
        return {name: grouped.get(name, name) for name in self.route}

    @cached_property
    def in_conflict_with(self) -> dict[str, tuple[str, ...]]:
        """For each partial route, those that exclude it, itself included."""
        found = {name: {name: None} for name in self.route}
        for first, second in self.conflicts:
            found[first][second] = found[second][first] = None
        return {name: tuple(others) for name, others in found.items()}

    def parts_with(self, route: str) -> Sequence[str]:
        """All parts of the elementary route that the partial route `route` belongs to."""
        return self.elementary.get(self.elementary_of[route], (route,))

    def is_exit(self, train: Train, route: str) -> bool:
        """Whether `train` leaves the model by taking `route`."""
        if route in train.next_routes:
            return train.next_routes[route] is None
        return self.route[route].exit is None

    def successors(self, train: Train, route: str) -> Sequence[str]:
        """The partial routes that `train` may go on to from `route`."""
        if route in train.next_routes:
            return train.next_routes[route] or ()
        parts = self.parts_with(route)
        if route != parts[-1]:
            return (parts[parts.index(route) + 1],)
        delimiter = self.route[route].exit
        return () if delimiter is None else self._starting_at.get(delimiter, ())

    def initial_path(self, train: Train) -> tuple[str, ...]:
        """The train's initial routes from tail to head."""
        path = list(train.initial)
        if not self._is_path(train, path):
            following = {route: set(self.successors(train, route)) for route in path}
            try:
                path = list(TopologicalSorter(following).static_order())[::-1]
            except CycleError:
                raise InputError("its initial routes form a loop; list them tail first") from None
            path = [route for route in path if route in following]
        if not self._is_path(train, path):
            raise InputError(f"its initial routes {brief(list(train.initial))} do not join up")
        return tuple(path)

    def queue_ahead(self, train: Train) -> list[str]:
        """The trains in front of `train` in its queue, nearest first."""
        ahead: dict[str, None] = {}
        while train.behind is not None:
            if train.behind in ahead:
                raise InputError("the trains of its queue stand behind each other in a circle")
            if train.behind not in self.train:
                require_known([train.behind], self.train, "train")
            ahead[train.behind] = None
            train = self.train[train.behind]
        return list(ahead)

    def only(self, names: Collection[str]) -> "Instance":
        """The instance with all other trains lifted off. Queues keep their order."""
        require_known(names, self.train, "train")
        trains = []
        for train in self.trains:
            if train.name in names:
                head = self.initial_path(train)[-1]
                ahead = (name for name in self.queue_ahead(train) if name in names)
                leader = next((name for name in ahead if head in self.train[name].initial), None)
                trains.append(replace(train, behind=leader))
        return replace(self, trains=trains)

    @cached_property
    def _starting_at(self) -> dict[str | None, list[str]]:
        found = defaultdict(list)
        for route in self.routes:
            if self.parts_with(route.name)[0] == route.name:
                found[route.entry].append(route.name)
        return found

    def _is_path(self, train: Train, routes: Sequence[str]) -> bool:
        return all(ahead in self.successors(train, route) for route, ahead in pairwise(routes))

    def _check_route(self, route: Route) -> None:
        require_length(route.length, "length")
        if route.clear_length is not None:
            require_length(route.clear_length, "clear_length")
        require_known(route.fouls, self.route)

    def _check_elementary(self, name: str, parts: Sequence[str]) -> None:
        require_known(parts, self.route)
        if not parts:
            raise InputError("it has no partial routes")
        if name in self.route and name not in parts:
            raise InputError("a partial route outside it has the same name")
        for part, ahead in pairwise(parts):
            if self.route[part].exit is None or self.route[part].exit != self.route[ahead].entry:
                raise InputError(f"{brief(ahead)} does not start where {brief(part)} ends")
        for first, second in combinations(parts, 2):
            if self.self_conflicts and second in self.in_conflict_with[first]:
                raise InputError(f"its parts {brief(first)} and {brief(second)} conflict")

    def _check_train(self, train: Train) -> None:
        require_length(train.length, "length", may_be_zero=False)
        for routes in (train.initial, train.final, train.next_routes):
            require_known(routes, self.route)
        self._check_next_routes(train)
        self._check_loops_have_length(train)
        _require_unique(train.initial, "initial route")
        if not train.initial:
            raise InputError("it has no initial route")
        head = self.initial_path(train)[-1]
        if head != self.parts_with(head)[-1]:
            raise InputError(
                f"it holds {brief(head)} but not the rest of the elementary route "
                f"{brief(self.elementary_of[head])}"
            )
        ahead = self.queue_ahead(train)
        if ahead and head not in self.train[ahead[0]].initial:
            raise InputError(f"it is behind {brief(ahead[0])}, which does not hold {brief(head)}")

    def _check_next_routes(self, train: Train) -> None:
        for route, following in train.next_routes.items():
            require_known(following or (), self.route)
            if route != self.parts_with(route)[-1]:
                raise InputError(f"next_routes: {brief(route)} does not end an elementary route")
            for ahead in following or ():
                if ahead != self.parts_with(ahead)[0]:
                    raise InputError(
                        f"next_routes: {brief(ahead)} does not start an elementary route"
                    )

    def _check_loops_have_length(self, train: Train) -> None:
        points = [route.name for route in self.routes if route.length == 0]
        try:
            TopologicalSorter({name: self.successors(train, name) for name in points}).prepare()
        except CycleError as error:
            raise InputError(f"the loop {brief(error.args[1])} has no length") from None


def exact(length: float) -> Length:
    """The length as written in decimal, so that 0.1 and 0.7 add up to 0.8."""
    return int(length) if length == int(length) else Fraction(str(length))


def require_length(length: float, what: str, may_be_zero: bool = True) -> None:
    if not 0 <= length < math.inf or not (length or may_be_zero):
        least = "0 or more" if may_be_zero else "above 0"
        raise InputError(f"{what} must be a number that is {least}, not {brief(length)}")


def require_known(names: Iterable[str], known: Collection[str], what: str = "route") -> None:
    if isinstance(names, str):
        raise InputError(f"expected a list of {what}s, not the text {brief(names)}")
    for name in names:
        if name not in known:
            hint = printable(suggestion(name, known))
            useful = hint.endswith("?") or 0 < len(known) <= _FEW_ENOUGH_TO_LIST
            useful &= len(hint) <= _LONGEST_HINT
            raise InputError(f"unknown {what} {brief(name)}" + (f"; {hint}" if useful else ""))


def _require_unique(names: Iterable[str], what: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the {what} {brief(name)} is given twice")
