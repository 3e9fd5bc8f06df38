"""A network, its trains and their schedule, as plain data."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from lineclear.solving.linear import ZERO, Inequality, Linear, Number, Point

Pair = frozenset[str]
"""Two segments that a train can take one after the other, in either direction."""


class Bounds(NamedTuple):
    least: Fraction
    most: Fraction | None


class Node(NamedTuple):
    sides: tuple[tuple[str, ...], ...]
    """The segments on each side. A boundary has one side, and any other node two."""
    crossing: Linear = ZERO
    station: bool = False

    @property
    def is_boundary(self) -> bool:
        return len(self.sides) == 1


class Train(NamedTuple):
    connection: tuple[str, ...]
    segments: Mapping[str, Linear]
    """Its own running times. They count where they are longer than the network's."""
    crossings: Mapping[Pair, Linear]


class Event(NamedTuple):
    kind: Literal["arrival", "departure"]
    train: str
    node: str


class Limit(NamedTuple):
    """`event - since <= most`, or if `strict`, `<`. None stands for time 0."""

    event: Event | None
    since: Event | None
    most: Linear
    strict: bool = False


class Constraint(NamedTuple):
    text: str
    limits: tuple[Limit, ...]
    """Two for an equation, and otherwise one."""
    visits: frozenset[tuple[str, str]]
    """Each train and node that it names."""
    line: int | None = None


class Call(NamedTuple):
    """One row of a timetable."""

    node: str
    arrival: Fraction
    departure: Fraction
    segment: str | None
    """The one taken next."""


Timetable = dict[str, tuple[Call, ...]]
"""Each train's whole path."""


@dataclass(frozen=True)
class TimingProblem:
    """The content of a timing file, as `load_timing` gives it."""

    parameters: Mapping[str, Bounds]
    segments: Mapping[str, Linear]
    nodes: Mapping[str, Node]
    crossings: Mapping[Pair, Linear]
    trains: Mapping[str, Train]
    constraints: tuple[Constraint, ...] = ()
    file: str = ""

    def durations(self) -> Iterator[tuple[str, Linear]]:
        """Every duration in the file, after words that say which it is."""
        for name, node in self.nodes.items():
            yield f"the crossing time of {name}", node.crossing
        owners = {"the": self} | {f"{name}'s": train for name, train in self.trains.items()}
        for whose, owner in owners.items():
            for name, duration in owner.segments.items():
                yield f"{whose} running time on {name}", duration
            for pair, duration in owner.crossings.items():
                yield f"{whose} crossing time between {' and '.join(sorted(pair))}", duration

    def domain(self) -> dict[Inequality, str]:
        """Rule 9: what the parameters must keep to whatever the trains do, each with its words."""
        rows = {}
        for name, (least, most) in self.parameters.items():
            value = Linear.unknown(name)
            rows[Inequality(value - Linear.number(least))] = f"{name} must be at least {least}"
            if most is not None:
                rows[Inequality(Linear.number(most) - value)] = f"{name} must be at most {most}"
        for what, duration in self.durations():
            if duration.terms:
                rows.setdefault(Inequality(duration), f"{what}, {duration}, must not be negative")
        return rows

    def least(self, expression: Linear) -> Number | None:
        """Its lowest value within the parameters' bounds, or None if it has none."""
        total = expression.constant
        for name, factor in expression.terms:
            end = self.parameters[name].least if factor > 0 else self.parameters[name].most
            if end is None:
                return None
            total += factor * end
        return total

    def never_negative(self, expression: Linear) -> bool:
        least = self.least(expression)
        return least is not None and least >= 0

    def running_times(self, train: str, segment: str) -> tuple[Linear, ...]:
        """Rule 5: the durations of which the longest counts."""
        return self._rivals(self.segments[segment], self.trains[train].segments.get(segment))

    def crossing_times(self, train: str, node: str, pair: Pair) -> tuple[Linear, ...]:
        usual = self.crossings.get(pair, self.nodes[node].crossing)
        return self._rivals(usual, self.trains[train].crossings.get(pair))

    def _rivals(self, usual: Linear, own: Linear | None) -> tuple[Linear, ...]:
        if own is None or self.never_negative(usual - own):
            return (usual,)
        return (own,) if self.never_negative(own - usual) else (usual, own)

    def may_wait(self, train: str, node: str) -> bool:
        """Rule 4."""
        place = self.nodes[node]
        return place.station and not place.is_boundary and node in self.trains[train].connection

    @cached_property
    def ends(self) -> dict[str, list[tuple[str, int]]]:
        """The node and the side at each end of each segment."""
        ends: dict[str, list[tuple[str, int]]] = {segment: [] for segment in self.segments}
        for name, node in self.nodes.items():
            for side, segments in enumerate(node.sides):
                for segment in segments:
                    ends[segment].append((name, side))
        return ends

    def fixed(self, values: Point) -> "TimingProblem":
        """The problem in the other parameters. What rule 9 asks of `values` is left out."""

        def constraint(old: Constraint) -> Constraint:
            limits = (limit._replace(most=limit.most.fixed(values)) for limit in old.limits)
            return old._replace(limits=tuple(limits))

        return replace(
            self,
            parameters={name: b for name, b in self.parameters.items() if name not in values},
            segments={name: time.fixed(values) for name, time in self.segments.items()},
            nodes={
                name: node._replace(crossing=node.crossing.fixed(values))
                for name, node in self.nodes.items()
            },
            crossings={pair: time.fixed(values) for pair, time in self.crossings.items()},
            trains={
                name: Train(
                    train.connection,
                    {segment: time.fixed(values) for segment, time in train.segments.items()},
                    {pair: time.fixed(values) for pair, time in train.crossings.items()},
                )
                for name, train in self.trains.items()
            },
            constraints=tuple(map(constraint, self.constraints)),
        )

    def only(self, trains: Iterable[str], constraints: Iterable[Constraint]) -> "TimingProblem":
        kept = set(trains)
        chosen = {name: train for name, train in self.trains.items() if name in kept}
        return replace(self, trains=chosen, constraints=tuple(constraints))
