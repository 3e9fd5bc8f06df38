"""Linear expressions and inequalities in exact fractions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

Number = int | Fraction
Point = Mapping[str, Fraction]


@dataclass(frozen=True, slots=True, order=True)
class Linear:
    """A constant plus multiples of named unknowns."""

    terms: tuple[tuple[str, Number], ...] = ()
    """Sorted by name. No factor is zero."""
    constant: Number = 0

    @staticmethod
    def of(terms: Iterable[tuple[str, Number]], constant: Number = 0) -> "Linear":
        """The sum of `terms`, in which a name may come up more than once."""
        factors: dict[str, Number] = {}
        for name, factor in terms:
            factors[name] = factors.get(name, 0) + factor
        kept = sorted((name, _plain(factor)) for name, factor in factors.items() if factor)
        return Linear(tuple(kept), _plain(constant))

    @staticmethod
    def number(value: Number) -> "Linear":
        return Linear((), _plain(value))

    @staticmethod
    def unknown(name: str) -> "Linear":
        return Linear(((name, 1),))

    def __add__(self, other: "Linear") -> "Linear":
        return Linear.of(self.terms + other.terms, self.constant + other.constant)

    def __neg__(self) -> "Linear":
        return Linear(tuple((name, -factor) for name, factor in self.terms), -self.constant)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + -other

    def __mul__(self, number: Number) -> "Linear":
        return Linear.of(((name, f * number) for name, f in self.terms), self.constant * number)

    def factor(self, name: str) -> Number:
        return dict(self.terms).get(name, 0)

    def at(self, point: Point) -> Fraction:
        """The value, where `point` gives every unknown."""
        return Fraction(self.constant + sum(factor * point[name] for name, factor in self.terms))

    def fixed(self, values: Point) -> "Linear":
        """What is left when some of the unknowns have these values."""
        known = sum(factor * values[name] for name, factor in self.terms if name in values)
        return Linear.of((t for t in self.terms if t[0] not in values), self.constant + known)

    def __str__(self) -> str:
        """In Python's syntax, with what is added before what is taken away."""
        parts = [(f, name if abs(f) == 1 else f"{abs(f)}*{name}") for name, f in self.terms]
        if self.constant or not parts:
            parts.append((self.constant, str(abs(self.constant))))
        parts.sort(key=lambda part: part[0] < 0)
        text = "".join(f" {'-' if factor < 0 else '+'} {words}" for factor, words in parts)
        return text[3:] if text[1] == "+" else f"-{text[3:]}"


ZERO = Linear()


class Inequality(NamedTuple):
    """`excess >= 0`, or if `strict`, `excess > 0`."""

    excess: Linear
    strict: bool = False

    @staticmethod
    def of(excess: Linear, strict: bool = False) -> "Inequality":
        """Scaled so that parallel inequalities have the same terms."""
        if not excess.terms:
            return Inequality(excess, strict)
        factors = [factor for _, factor in excess.terms]
        scale = Fraction(
            lcm(*(f.denominator for f in factors)), gcd(*(f.numerator for f in factors))
        )
        return Inequality(excess * scale, strict)

    def holds_at(self, point: Point) -> bool:
        value = self.excess.at(point)
        return value > 0 if self.strict else value >= 0

    def negated(self) -> "Inequality":
        return Inequality(-self.excess, not self.strict)


Piece = tuple[Inequality, ...]
"""A convex set: the points at which all of these hold."""

NEVER = Inequality(ZERO, strict=True)


def tightest(rows: Iterable[Inequality]) -> Piece:
    """The same set, with one of each group of parallel rows, and none that always holds."""
    kept: dict[object, Inequality] = {}
    for row in (Inequality.of(*row) for row in rows):
        if not row.excess.terms:
            if not row.holds_at({}):
                return (NEVER,)
            continue
        rival = kept.setdefault(row.excess.terms, row)
        if (row.excess.constant, not row.strict) < (rival.excess.constant, not rival.strict):
            kept[row.excess.terms] = row
    return tuple(sorted(kept.values()))


def eliminated(rows: Piece, name: str) -> Piece:
    """The shadow of `rows` on the other unknowns, by Fourier–Motzkin elimination."""
    factors = [(row, row.excess.factor(name)) for row in rows]
    sums = (
        Inequality(low.excess * -down + high.excess * up, low.strict or high.strict)
        for low, up in factors
        if up > 0
        for high, down in factors
        if down < 0
    )
    return tightest([*(row for row, factor in factors if not factor), *sums])


def _plain(number: Number) -> Number:
    """A whole number as an int, which is many times quicker than a Fraction."""
    return number.numerator if number.denominator == 1 else number
