"""Parse numbers, durations and constraints. Nothing is ever evaluated as Python."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from lineclear.inputs.errors import InputError, brief, located, suggestion
from lineclear.planning.timing.problem import Constraint, Event, Limit
from lineclear.solving.linear import Linear

MAX_LENGTH = 500
MAX_NESTING = 20
MAX_DIGITS = 30
"""Of a numerator or a denominator."""

Value = int | float | str | Decimal | Fraction
"""A number as a caller may give it. The float 0.1 is read as it is printed, as 1/10."""

_NUMBER = r"(?:[0-9](?:_?[0-9])*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[<>=!]=|=[<>]|\*\*|[^\s!-/:-@\[-^`{{-~]+|\S")
_TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "*", "·": "*"})
_COMPARISONS = ("<", "<=", "==", ">=", ">")
_FUNCTIONS = ("arrival", "departure", "wait")
_HINTS = {
    "=": "write == for an equation",
    "=<": "write <=",
    "=>": "write >=",
    "!=": "compare with <, <=, ==, >= or >",
    "**": "an expression must be linear",
    "^": "an expression must be linear",
    ",": "a decimal has a point, as in 2.5, and a number has no other marks",
    ":": "give a time as one number, such as minutes from the start",
}


class Names(NamedTuple):
    """What an expression may refer to."""

    parameters: Collection[str] = ()
    trains: Collection[str] = ()
    nodes: Collection[str] = ()


def known(name: str, kind: str, valid: Collection[str]) -> str:
    """`name`, if it is one of `valid`."""
    if name in valid:
        return name
    hint = suggestion(name, valid) if valid else f"the file has no {kind}s"
    if len(hint) > 200:
        hint = f"none of the {len(valid)} {kind}s has a name like it"
    raise InputError(f"unknown {kind} {brief(name)}; {hint}")


def parse_number(text: str) -> Fraction:
    """Such as `3`, `2.5` or `7/3`."""
    if re.search(r"[^\W\d_eE]|^\s*[eE]", text):
        raise InputError(f"should be a number such as 3, 2.5 or 7/3, not {brief(text)}")
    return Fraction(parse_duration(text, ()).constant)


def exact_values(values: Mapping[str, Value], parameters: Collection[str]) -> dict[str, Fraction]:
    exact = {}
    for name, value in values.items():
        parameter = known(unicodedata.normalize("NFC", name), "parameter", parameters)
        with located(parameter):
            exact[parameter] = value if isinstance(value, Fraction) else parse_number(str(value))
    return exact


def parse_duration(text: str, parameters: Collection[str]) -> Linear:
    parser = _Parser(text, Names(parameters))
    duration = parser.sum()
    parser.finish()
    return duration


def parse_constraint(text: str, names: Names) -> Constraint:
    parser = _Parser(text, names)
    left = parser.sum()
    comparison = parser.take(*_COMPARISONS)
    if comparison is None:
        raise parser.unexpected("one of <, <=, ==, >= and >")
    right = parser.sum()
    if parser.take(*_COMPARISONS):
        raise parser.error("a constraint has one comparison; write this as two")
    parser.finish()

    below_zero = {"<": [left - right], ">": [right - left], "=": [left - right, right - left]}
    strict = "=" not in comparison
    limits = tuple(_limit(side, strict, parser) for side in below_zero[comparison[0]])
    visits = frozenset((event.train, event.node) for event in parser.events.values())
    return Constraint(" ".join(text.split()), limits, visits)


def _limit(below_zero: Linear, strict: bool, parser: "_Parser") -> Limit:
    factors = {parser.events[name]: f for name, f in below_zero.terms if name in parser.events}
    sizes = {abs(Fraction(factor)) for factor in factors.values()}
    added = [event for event, factor in factors.items() if factor > 0]
    taken = [event for event, factor in factors.items() if factor < 0]
    if max(len(sizes), len(added), len(taken)) > 1:
        raise parser.error("a constraint holds no event, one event, or the difference of two")
    rest = Linear.of(
        (t for t in below_zero.terms if t[0] not in parser.events), below_zero.constant
    )
    most = rest * (-1 / max(sizes, default=Fraction(1)))
    return Limit(next(iter(added), None), next(iter(taken), None), most, strict)


class _Parser:
    """Recursive descent. An event is an unknown too, under the name that `events` explains."""

    def __init__(self, text: str, names: Names) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"an expression has at most {MAX_LENGTH} characters")
        self.events: dict[str, Event] = {}
        self._text, self._names = text, names
        plain = unicodedata.normalize("NFC", text).translate(_TYPESET)
        self._ahead: list[str] = _TOKEN.findall(plain)[::-1]
        self._depth = 0

    def error(self, cause: str) -> InputError:
        return InputError(f"in {brief(self._text)}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        if not self._ahead:
            return self.error(f"expected {wanted} at the end")
        token = self._ahead[-1]
        hint = f"; {_HINTS[token]}" if token in _HINTS else ""
        return self.error(f"expected {wanted}, not {brief(token)}{hint}")

    def take(self, *tokens: str) -> str | None:
        return self._ahead.pop() if self._ahead and self._ahead[-1] in tokens else None

    def finish(self) -> None:
        if self._ahead:
            raise self.unexpected("+, -, *, / or the end")

    def sum(self) -> Linear:
        total = self._product()
        while sign := self.take("+", "-"):
            total = self._checked(total + self._product() * (1 if sign == "+" else -1))
        return total

    def _product(self) -> Linear:
        product = self._factor()
        while operator := self.take("*", "/"):
            factor = self._factor()
            if factor.terms and (product.terms or operator == "/"):
                raise self.error("not linear; multiply and divide only by numbers")
            if operator == "*":
                product = factor * product.constant if factor.terms else product * factor.constant
            elif factor.constant:
                product = product * Fraction(1, factor.constant)
            else:
                raise self.error("division by zero")
            self._checked(product)
        return product

    def _factor(self) -> Linear:
        sign = 1
        while mark := self.take("+", "-"):
            sign *= 1 if mark == "+" else -1
        if self.take("("):
            self._depth += 1
            if self._depth > MAX_NESTING:
                raise self.error(f"brackets nest at most {MAX_NESTING} deep")
            inner = self.sum()
            self._expect(")")
            self._depth -= 1
            return inner * sign
        if self._ahead and re.fullmatch(_NUMBER, self._ahead[-1]):
            return self._number(self._ahead.pop()) * sign
        name = self._name("a number or a name")
        if self.take("("):
            return self._event(name) * sign
        return Linear.unknown(known(name, "parameter", self._names.parameters)) * sign

    def _number(self, token: str) -> Linear:
        if abs(int(token.lower().partition("e")[2] or 0)) > MAX_LENGTH:
            raise self.error(f"a number has at most {MAX_DIGITS} digits")
        return self._checked(Linear.number(Fraction(token)))

    def _checked(self, value: Linear) -> Linear:
        for number in (value.constant, *(factor for _, factor in value.terms)):
            if max(abs(number.numerator), number.denominator) > 10**MAX_DIGITS:
                raise self.error(f"a number has at most {MAX_DIGITS} digits")
        return value

    def _event(self, function: str) -> Linear:
        if not self._names.trains:
            raise self.error("a duration holds only numbers and parameters")
        function = known(function.lower(), "function", _FUNCTIONS)
        train = known(self._name("a train"), "train", self._names.trains)
        if not self._ahead:
            raise self.error("it ends early; inside [ ], put each constraint in quotes")
        self._expect(",")
        node = known(self._name("a node"), "node", self._names.nodes)
        self._expect(")")
        arrival = self._unknown(Event("arrival", train, node))
        departure = self._unknown(Event("departure", train, node))
        return {"arrival": arrival, "departure": departure, "wait": departure - arrival}[function]

    def _unknown(self, event: Event) -> Linear:
        self.events[" ".join(event)] = event
        return Linear.unknown(" ".join(event))

    def _name(self, wanted: str) -> str:
        if not self._ahead or not self._ahead[-1].isidentifier():
            raise self.unexpected(wanted)
        return self._ahead.pop()

    def _expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(repr(token))
