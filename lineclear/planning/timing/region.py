"""A set of parameter values, and how it is written."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from lineclear.inputs.errors import InputError
from lineclear.planning.timing.expressions import Value, exact_values
from lineclear.solving.budget import Budget
from lineclear.solving.linear import Inequality, Linear, Piece, eliminated, tightest

_WORK_PER_ROW = 20


@dataclass(frozen=True)
class Region:
    """The parameter values for which a schedule can be kept: a union of convex pieces.

    `{"J": 20, "east": "17/2"} in region` tests one point, and an empty region is false.
    """

    parameters: tuple[str, ...]
    """A comparison is solved for the last of these that suits."""
    pieces: tuple[Piece, ...]

    def __bool__(self) -> bool:
        return bool(self.pieces)

    def __contains__(self, values: Mapping[str, Value]) -> bool:
        point = exact_values(values, self.parameters)
        if missing := [name for name in self.parameters if name not in point]:
            raise InputError(f"the parameter {missing[0]} has no value")
        return any(all(row.holds_at(point) for row in piece) for piece in self.pieces)

    def to_list(self) -> list[list[str]]:
        """Each piece as comparisons in Python's syntax. `[]` is empty, and `[[]]` is everything."""
        return [list(map(" ".join, self._comparisons(piece))) for piece in self.pieces]

    def lines(self) -> list[str]:
        """A line for each piece, in which two bounds on one parameter read `1 <= x <= 20`."""
        lines = []
        for piece in self.pieces:
            parts: list[list[str]] = []
            for name, sign, bound in self._comparisons(piece):
                last = parts[-1] if parts else ["", "", ""]
                are_numbers = not any(letter.isalpha() for letter in bound + last[2])
                if last[0] == name and last[1][0] + sign[0] == "><" and are_numbers:
                    parts[-1] = [last[2], last[1].replace(">", "<"), name, sign, bound]
                else:
                    parts.append([name, sign, bound])
            lines.append(" and ".join(map(" ".join, parts)) or "always")
        return lines

    def __str__(self) -> str:
        return "\nor ".join(self.lines()) or "never"

    def _comparisons(self, piece: Piece) -> Iterator[tuple[str, str, str]]:
        found = set()
        for row in piece:
            name = self._subject(row.excess)
            factor = row.excess.factor(name)
            bound = Linear.unknown(name) - row.excess * Fraction(1, factor)
            sign = (">" if factor > 0 else "<") + ("" if row.strict else "=")
            if Inequality(-row.excess) in piece:
                sign = "=="
            place = -len(bound.terms), self.parameters.index(name), sign[0] == "<"
            found.add((place, (name, sign, str(bound))))
        return (comparison for _, comparison in sorted(found))

    def _subject(self, excess: Linear) -> str:
        """Best is a parameter that stands alone on its side when no factor is negative."""

        def merit(term: tuple[str, int | Fraction]) -> tuple[bool, int]:
            alike = sum((factor > 0) == (term[1] > 0) for _, factor in excess.terms)
            return alike == 1, self.parameters.index(term[0])

        return max(excess.terms, key=merit)[0]


class End(NamedTuple):
    value: Fraction
    included: bool


class Span(NamedTuple):
    """The values that one parameter takes in a piece. None is no end."""

    low: End | None
    high: End | None


def shadow(piece: Piece, names: Sequence[str], budget: Budget) -> Piece:
    """The values of `names` that go with some values of the other parameters."""

    def sums(name: str) -> int:
        factors = [row.excess.factor(name) for row in piece]
        return sum(factor > 0 for factor in factors) * sum(factor < 0 for factor in factors)

    while others := sorted({name for row in piece for name, _ in row.excess.terms} - {*names}):
        cheapest = min(others, key=sums)
        budget.charge(_WORK_PER_ROW * (len(piece) + sums(cheapest)))
        budget.require()
        piece = eliminated(piece, cheapest)
    return piece


def span_of(piece: Piece, name: str, budget: Budget) -> Span:
    """`piece` must not be empty."""
    ends = {}
    for row in tightest(shadow(piece, [name], budget)):
        factor = row.excess.factor(name)
        ends[factor > 0] = End(Fraction(-row.excess.constant, factor), not row.strict)
    return Span(ends.get(True), ends.get(False))


def sliced(piece: Piece, values: Mapping[str, Fraction]) -> Piece:
    return tightest(Inequality(row.excess.fixed(values), row.strict) for row in piece)
