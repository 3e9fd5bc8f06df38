"""A result in words, for the terminal and the page."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from lineclear.inputs.phrases import listed
from lineclear.planning.timing.problem import Constraint, Timetable
from lineclear.planning.timing.result import TimingResult

COLUMNS = ("train", "node", "arrival", "departure", "segment")


def verdict(result: TimingResult) -> str:
    word = {True: "feasible", False: "infeasible", None: "undecided"}[result.feasible]
    return word if result.complete or result.feasible is None else f"{word}, but incomplete"


def readable(number: Fraction) -> str:
    """Always exact: 2.5 where a short decimal will do, and otherwise 7/3."""
    decimal = f"{float(number):.12g}"
    return decimal if "e" not in decimal and Fraction(decimal) == number else str(number)


def values_in_words(values: Mapping[str, Fraction]) -> str:
    return listed(f"{name} = {readable(value)}" for name, value in values.items())


def headline(result: TimingResult) -> str:
    """A sentence. The region, the timetable or the constraints in conflict may follow it."""
    if result.conflict:
        return result.conflict.cause
    if result.feasible is None:
        return "The budget ran out before any timetable was found, or ruled out."
    if result.optimum is None:
        if not result.parameters:
            return "This timetable keeps the schedule:"
        if result.complete:
            return "The schedule can be kept exactly when:"
        return "The budget ran out. The schedule can be kept at least when:"
    name, maximise, value, attained = result.optimum
    if not isinstance(value, Fraction):
        return f"{name} can be as large as you like."
    decimal = f"about {float(value):.6g}" if "/" in readable(value) else readable(value)
    number = f"{value} ({decimal})" if value.denominator > 1 else str(value)
    best, side = ("greatest", "below") if maximise else ("least", "above")
    if not result.complete:
        found = number if attained else f"just {side} {number}"
        return f"The budget ran out. The {best} {name} found so far is {found}."
    if attained:
        return f"The {best} {name} is {number}."
    return f"{name} can come as close to {number} as you like, from {side}, but not reach it."


def cited(constraint: Constraint) -> str:
    return f"line {constraint.line}: {constraint.text}"


def rows_of(timetable: Timetable, spell: Callable[[Fraction], str] = readable) -> list[list[str]]:
    """The cells under COLUMNS."""
    return [
        [train, call.node, spell(call.arrival), spell(call.departure), call.segment or ""]
        for train, calls in timetable.items()
        for call in calls
    ]
