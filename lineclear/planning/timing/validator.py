"""Replay a timetable against the rules. This shares no code with the solver.

It reads the problem's fields, and calls none of its methods.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lineclear.planning.timing.expressions import Value, exact_values
from lineclear.planning.timing.problem import Call, Event, TimingProblem, Train
from lineclear.solving.linear import Linear


class InvalidTimetableError(ValueError):
    """A timetable breaks a rule. The message says which, and where."""


def check_timetable(
    problem: TimingProblem,
    timetable: Mapping[str, Sequence[Call]],
    at: Mapping[str, Value] | None = None,
) -> None:
    """Check that a timetable keeps every rule and constraint.

    Args:
        at: A value for each parameter.

    Raises:
        InvalidTimetableError: For the first rule that it breaks.
    """
    replay = _Replay(problem, exact_values(at or {}, problem.parameters))
    replay.check_values()
    _require(timetable.keys() == problem.trains.keys(), 1, "the trains are not those of the file")
    for train, calls in timetable.items():
        replay.check_path(train, calls)
        replay.check_times(train, calls)
    _check_occupancy(timetable)
    replay.check_constraints(timetable)


def _require(holds: object, rule: int, otherwise: str) -> None:
    if not holds:
        raise InvalidTimetableError(f"rule {rule}: {otherwise}")


class _Replay:
    def __init__(self, problem: TimingProblem, values: dict[str, Fraction]) -> None:
        self._problem, self._values = problem, values

    def _number(self, value: Linear | None) -> Fraction:
        if value is None:
            return Fraction(0)
        return sum((f * self._values[name] for name, f in value.terms), Fraction(value.constant))

    def check_values(self) -> None:
        problem = self._problem
        for name, (least, most) in problem.parameters.items():
            _require(name in self._values, 9, f"{name} has no value")
            value = self._values[name]
            _require(least <= value and (most is None or value <= most), 9, f"{name} is {value}")
        durations = [node.crossing for node in problem.nodes.values()]
        owners: list[TimingProblem | Train] = [problem, *problem.trains.values()]
        for owner in owners:
            durations += [*owner.segments.values(), *owner.crossings.values()]
        for duration in set(durations):
            _require(self._number(duration) >= 0, 9, f"the duration {duration} is negative")

    def check_path(self, train: str, calls: Sequence[Call]) -> None:
        nodes, connection = self._problem.nodes, self._problem.trains[train].connection
        path = [call.node for call in calls]
        _require(len(path) > 1 and set(path) <= set(nodes), 1, f"{train} has no path")
        _require(len(set(path)) == len(path), 1, f"{train} visits a node twice")
        in_order = [node for node in path if node in connection] == list(connection)
        _require(in_order and path[0] == connection[0], 1, f"{train} misses its connection")
        for call, arriving in zip(calls, [None, *(call.segment for call in calls)], strict=False):
            sides = nodes[call.node].sides
            if call is calls[0] or call is calls[-1]:
                ends = arriving is None or call.segment is None
                fits = ends and len(sides) == 1 and (arriving or call.segment) in sides[0]
            else:
                ways = [sides, sides[::-1]] if len(sides) == 2 else []
                fits = any(arriving in near and call.segment in far for near, far in ways)
            _require(fits, 1, f"{train} cannot go from {arriving} by {call.node} to {call.segment}")

    def check_times(self, train: str, calls: Sequence[Call]) -> None:
        network, own = self._problem, self._problem.trains[train]
        _require(calls[0].departure >= 0, 2, f"{train} departs before time 0")
        for end in (calls[0], calls[-1]):
            _require(end.arrival == end.departure, 2, f"{train} stands at {end.node}")
        for before, call in pairwise(calls):
            segment = str(before.segment)
            running = max(map(self._number, (network.segments[segment], own.segments.get(segment))))
            took = call.arrival - before.departure
            _require(took == running, 3, f"{train} takes {took} on {segment}, not {running}")
            if call.segment is not None:
                node, pair = network.nodes[call.node], frozenset((segment, call.segment))
                usual = network.crossings.get(pair, node.crossing)
                crossing = max(map(self._number, (usual, own.crossings.get(pair))))
                took, stops = call.departure - call.arrival, call.node in own.connection
                fits = took == crossing or (took > crossing and node.station and stops)
                _require(fits, 4, f"{train} takes {took} at {call.node}, not {crossing}")

    def check_constraints(self, timetable: Mapping[str, Sequence[Call]]) -> None:
        calls = {(train, call.node): call for train in timetable for call in timetable[train]}

        def time(event: Event | None) -> Fraction:
            return getattr(calls[event.train, event.node], event.kind) if event else Fraction(0)

        for constraint in self._problem.constraints:
            for train, node in sorted(constraint.visits):
                _require((train, node) in calls, 8, f"{train} does not visit {node}")
            for limit in constraint.limits:
                gap, most = time(limit.event) - time(limit.since), self._number(limit.most)
                _require(gap < most if limit.strict else gap <= most, 8, f"not {constraint.text}")


class _Step(NamedTuple):
    segment: str
    takes: bool


def _check_occupancy(timetable: Mapping[str, Sequence[Call]]) -> None:
    instants: dict[Fraction, dict[str, list[_Step]]] = defaultdict(lambda: defaultdict(list))
    for train, calls in timetable.items():
        for call, arriving in zip(calls, [None, *(call.segment for call in calls)], strict=False):
            if call.segment is not None:
                instants[call.arrival][train].append(_Step(call.segment, True))
            if arriving is not None:
                instants[call.departure][train].append(_Step(arriving, False))
    held: set[str] = set()
    for time in sorted(instants):
        scripts = list(instants[time].values())
        holders = Counter(held)
        for script in scripts:
            for segment, takes in script:
                holders[segment] += 1 if takes else -1
        for segment, count in holders.items():
            _require(count < 2, 6, f"two trains hold {segment} at {time}")
        _require(_can_happen(scripts, held), 7, f"the moves at {time} can happen in no order")
        held = set(+holders)


def _can_happen(scripts: list[list[_Step]], held: set[str]) -> bool:
    """Whether the trains' steps of one instant interleave so that only free segments are taken."""
    waiting, seen = [((0,) * len(scripts), frozenset(held))], set()
    while waiting:
        done, taken = waiting.pop()
        left = [script[count:] for script, count in zip(scripts, done, strict=True)]
        if not any(left):
            return True
        takers = Counter(step.segment for steps in left for step in steps if step.takes)
        moves = []
        for train, steps in enumerate(left):
            if not steps or (steps[0].takes and steps[0].segment in taken):
                continue
            wanted = {step.segment for step in steps if step.takes}
            kept = wanted - {step.segment for step in steps if not step.takes}
            # These cost nobody anything, so no other order need be tried.
            if not wanted & taken and all(takers[segment] == 1 for segment in kept):
                moves = [(train, steps)]
                break
            if not steps[0].takes or takers[steps[0].segment] == 1:
                moves = [(train, steps[:1])]
                break
            moves.append((train, steps[:1]))
        for train, steps in moves:
            after = (*done[:train], done[train] + len(steps), *done[train + 1 :])
            if after not in seen:
                seen.add(after)
                holding = taken | {step.segment for step in steps if step.takes}
                waiting.append((after, holding - {s.segment for s in steps if not s.takes}))
    return False
