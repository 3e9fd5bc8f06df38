"""Linear arithmetic with choices, decided by z3 within a budget of work.

Formulas are SMT-LIB text, which z3 reads far quicker than Python can build its objects.
"""

import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import z3

from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.linear import Inequality, Linear, Number

TRUE, FALSE = "true", "false"

_WORK_TO_START = 3000
_WORK_PER_CALL = 150
_WORK_PER_STATEMENT = 25
_WORK_PER_VALUE = 10
_TICKS_PER_WORK = 5
_DIFFERENCE_TICKS_PER_WORK = 4
_DIFFERENCE_LOGIC = 1
_MOST_TICKS = 2**32 - 1


def negation(formula: str) -> str:
    return {TRUE: FALSE, FALSE: TRUE}.get(formula) or f"(not {formula})"


def any_of(formulas: Iterable[str]) -> str:
    return _joined("or", formulas, FALSE, TRUE)


def all_of(formulas: Iterable[str]) -> str:
    return _joined("and", formulas, TRUE, FALSE)


def _joined(word: str, formulas: Iterable[str], idle: str, decisive: str) -> str:
    parts = dict.fromkeys(formulas)
    parts.pop(idle, None)
    if decisive in parts:
        return decisive
    return f"({word} {' '.join(parts)})" if len(parts) > 1 else next(iter(parts), idle)


class LinearSolver:
    """A growing set of statements about flags and numbers.

    A number is an unknown of a `Linear`, and needs no declaring. Each solver has a z3 context of
    its own, so that its answers and its work do not depend on what was solved before.
    """

    def __init__(self, budget: Budget, *, whole_differences: bool = False) -> None:
        """With `whole_differences`, numbers are whole and every inequality bounds one, or the
        difference of two. z3 then follows shortest paths, which is much quicker than its simplex.
        """
        self.budget = budget
        budget.charge(_WORK_TO_START)
        self._sort = "Int" if whole_differences else "Real"
        self._context = z3.Context()
        self._solver = z3.SimpleSolver(ctx=self._context)
        self._ticks_per_work = _TICKS_PER_WORK
        if whole_differences:
            self._solver.set("auto_config", False, "arith.solver", _DIFFERENCE_LOGIC)
            self._ticks_per_work = _DIFFERENCE_TICKS_PER_WORK
        self._unsent: list[str] = []
        self._symbols: dict[str, str] = {}
        self._handles: dict[str, Any] = {}
        self._flags = 0
        self._ticks = 0
        self._model: Any = None

    def flag(self, implies: str = TRUE) -> str:
        """A new Boolean."""
        self._flags += 1
        name = f"b{self._flags}"
        self._unsent.append(f"(declare-const {name} Bool)")
        self.add(negation(name), implies)
        return name

    def formula(self, row: Inequality) -> str:
        if not row.excess.terms:
            return TRUE if row.holds_at({}) else FALSE
        terms = [
            self._symbol(name) if factor == 1 else f"(* {_numeral(factor)} {self._symbol(name)})"
            for name, factor in row.excess.terms
        ]
        total = f"(+ {' '.join(terms)})" if len(terms) > 1 else terms[0]
        return f"({'>' if row.strict else '>='} {total} {_numeral(-row.excess.constant)})"

    def at_least(self, larger: Linear, smaller: Linear) -> str:
        return self.formula(Inequality(larger - smaller))

    def add(self, *formulas: str) -> None:
        """At least one of `formulas` holds."""
        if (clause := any_of(formulas)) != TRUE:
            self._unsent.append(f"(assert {clause})")
            self.budget.charge(_WORK_PER_STATEMENT)

    def at_most_one(self, formulas: Sequence[str]) -> None:
        if len(formulas) > 6:
            half = len(formulas) // 2
            in_first_half = self.flag()
            self.at_most_one([*formulas[:half], negation(in_first_half)])
            self.at_most_one([*formulas[half:], in_first_half])
            return
        for index, formula in enumerate(formulas):
            for other in formulas[:index]:
                self.add(negation(formula), negation(other))

    def at_most(self, count: int, flags: Sequence[str]) -> None:
        self.add(f"((_ at-most {count}) {' '.join(flags)})")

    def solve(self, flags: Sequence[str] = (), most_work: int = sys.maxsize) -> bool:
        """Whether all statements can hold while `flags` do. May raise OutOfBudgetError."""
        self.budget.require()
        self.budget.charge(_WORK_PER_CALL)
        if self._unsent:
            self._solver.from_string("".join(self._unsent))
            self._unsent.clear()
        assumed = (z3.Ast * len(flags))(*(self._handle(flag, "Bool").ast for flag in flags))
        budget = self.budget.portion(most_work)
        while True:
            budget.require()
            allowed = min(budget.left * self._ticks_per_work, _MOST_TICKS)
            self._solver.set("rlimit", allowed)
            answer = z3.Z3_solver_check_assumptions(
                self._context.ref(), self._solver.solver, len(flags), assumed
            )
            total = int(self._solver.statistics().get_key_value("rlimit count"))
            ticks, self._ticks = total - self._ticks, total
            budget.charge(-(-ticks // self._ticks_per_work))
            self._model = None
            if answer != z3.Z3_L_UNDEF:
                return bool(answer == z3.Z3_L_TRUE)
            if ticks < allowed:
                reason = self._solver.reason_unknown()
                if "interrupt" in reason or "cancel" in reason:  # z3 catches Ctrl-C itself
                    raise KeyboardInterrupt
                raise OutOfBudgetError(reason)

    def value(self, name: str) -> Fraction:
        """After a satisfiable call: a number's value, or 0 if no statement has it."""
        if name not in self._symbols:
            return Fraction(0)
        found = self._in_model(self._symbols[name], self._sort)
        return Fraction(z3.Z3_get_numeral_string(self._context.ref(), found) if found else 0)

    def is_set(self, flag: str) -> bool:
        """After a satisfiable call: the value of a flag, TRUE or FALSE."""
        if flag in (TRUE, FALSE):
            return flag == TRUE
        found = self._in_model(flag, "Bool")
        return bool(found and z3.Z3_get_bool_value(self._context.ref(), found) == z3.Z3_L_TRUE)

    def _in_model(self, symbol: str, sort: str) -> Any:
        """A null pointer if any value would do. z3's Python objects would take most of the time."""
        if self._model is None:
            self._model = self._solver.model()
        self.budget.charge(_WORK_PER_VALUE)
        context = self._context.ref()
        declaration = z3.Z3_get_app_decl(context, self._handle(symbol, sort).ast)
        return z3.Z3_model_get_const_interp(context, self._model.model, declaration)

    def _handle(self, symbol: str, sort: str) -> Any:
        if symbol not in self._handles:
            self._handles[symbol] = getattr(z3, sort)(symbol, self._context)
        return self._handles[symbol]

    def _symbol(self, name: str) -> str:
        if name not in self._symbols:
            self._symbols[name] = f"x{len(self._symbols)}"
            self._unsent.append(f"(declare-const {self._symbols[name]} {self._sort})")
        return self._symbols[name]


def _numeral(number: Number) -> str:
    size = str(abs(number.numerator))
    if number.denominator != 1:
        size = f"(/ {size} {number.denominator})"
    return f"(- {size})" if number < 0 else size
