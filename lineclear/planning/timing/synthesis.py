"""Find the region, or an optimum over it, one run at a time."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from lineclear.inputs.errors import BugError, InputError, located
from lineclear.planning.timing import TIMING_BUDGET
from lineclear.planning.timing.conflicts import Conflict, conflict_in
from lineclear.planning.timing.differences import earliest_times, projection
from lineclear.planning.timing.encoding import Encoding
from lineclear.planning.timing.expressions import Value, exact_values, known
from lineclear.planning.timing.problem import Call, Event, TimingProblem
from lineclear.planning.timing.region import Region, sliced, span_of
from lineclear.planning.timing.result import Example, Optimum, TimingResult
from lineclear.planning.timing.runs import Run
from lineclear.planning.timing.simplification import simplified
from lineclear.planning.timing.validator import InvalidTimetableError, check_timetable
from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.linear import Inequality, Linear, Piece, Point, tightest

_SHARE_TO_EXPLAIN = 10
"""Naming a conflict, or tidying the region, gets a tenth of the budget on top."""
_LEAST_TO_EXPLAIN = 1_000_000
_WORK_PER_LIMIT = 25
_RUNS_BEFORE_LEAPING = 2
_LONGEST_STRIDE, _SHORTEST_STRIDE = Fraction(1, 8), Fraction(1, 100)
"""How far to leap, as a share of the last run's length."""
_WORK_PER_LEAP = 500_000


def solve_timing(
    problem: TimingProblem,
    *,
    at: Mapping[str, Value] | None = None,
    minimise: str | None = None,
    maximise: str | None = None,
    budget: int | None = TIMING_BUDGET,
) -> TimingResult:
    """Find the exact region of parameter values for which the schedule can be kept.

    Args:
        at: Fixes parameters, such as `{"J": 20, "run": "7/3"}`. The rest stay free.
        minimise: Find only the least value of this parameter, which is quicker than the region.
        maximise: Likewise, its greatest value.
        budget: The work allowed, in units of roughly a microsecond. None is no limit.

    Raises:
        InputError: For an unknown name, a value that is no number, or a problem past the limits.
    """
    with located(problem.file or "the problem"):
        fixed = exact_values(at or {}, problem.parameters)
        search = _Search(problem, fixed, _goal(problem, fixed, minimise, maximise), Budget(budget))
        complete = search.run()
    extra = Budget(
        budget if budget is None else max(budget // _SHARE_TO_EXPLAIN, _LEAST_TO_EXPLAIN)
    )
    return TimingResult(
        problem=problem,
        at=fixed,
        complete=complete,
        example=search.example(extra),
        region=None if search.optimum else Region(search.names, simplified(search.pieces, extra)),
        optimum=search.optimum,
        conflict=search.conflict(extra) if complete and not search.pieces else None,
        work=search.budget.spent,
    )


def _goal(
    problem: TimingProblem, fixed: Point, minimise: str | None, maximise: str | None
) -> Optimum | None:
    if minimise is not None and maximise is not None:
        raise InputError("either minimise or maximise, but not both")
    if (name := maximise if minimise is None else minimise) is None:
        return None
    if known(name, "parameter", problem.parameters) in fixed:
        raise InputError(f"{name} is fixed, so it has no optimum")
    return Optimum(name, maximise is not None)


class _Search:
    def __init__(
        self, whole: TimingProblem, fixed: Point, goal: Optimum | None, budget: Budget
    ) -> None:
        self._whole, self._fixed, self._problem = whole, fixed, whole.fixed(fixed)
        self._domain = {
            Inequality(row.excess.fixed(fixed)): why for row, why in whole.domain().items()
        }
        self._in_durations = {name for _, time in whole.durations() for name, _ in time.terms}
        self._last: Run | None = None
        self._length = Fraction(0)
        """When the last run ends."""
        self._stride = _LONGEST_STRIDE
        self.names = tuple(
            sorted(self._problem.parameters, key=lambda n: n not in self._in_durations)
        )
        """The free parameters, those of durations first."""
        self.optimum, self.budget = goal, budget
        self.pieces: list[Piece] = []

    def run(self) -> bool:
        """Gather pieces, and return whether that came to an end within the budget."""
        with suppress(OutOfBudgetError):
            if not any(self._broken_bounds()):
                encoding = Encoding(self._problem, tuple(self._domain), self.budget)
                encoded, run = self.budget.spent, encoding.find_run()
                if self.budget.spent - encoded > _WORK_PER_LEAP:
                    self._stride = Fraction(0)  # leaps would fail, and lose the solver its place
                while run and (settled := self._add(run)):
                    encoding.exclude(settled)
                    run = self._leap(encoding, settled) or encoding.find_run()
            return True
        return False

    def _leap(self, encoding: Encoding, settled: Piece) -> Run | None:
        """Try for a run well beyond the last. Left to itself, the solver gains one unit a time."""
        while len(self.pieces) > _RUNS_BEFORE_LEAPING and self._stride > _SHORTEST_STRIDE:
            margin = Linear.number(self._stride * self._length)
            widened = tuple(Inequality(row.excess + margin) for row in settled)
            if run := encoding.try_outside(widened, _WORK_PER_LEAP + self.budget.spent // 4):
                return run
            self._stride /= 2
        return None

    def _broken_bounds(self) -> Iterator[str]:
        rows = self._domain.items()
        return (why for row, why in rows if not row.excess.terms and not row.holds_at({}))

    def _add(self, run: Run) -> Piece:
        """Add all values for which `run` works. Return those that need no more runs; () is all."""
        timetable = self._replayed(run, run.point).timetable
        self._length = max(calls[-1].arrival for calls in timetable.values())
        rows = (
            projection(run.limits(self._problem), self._problem, self.budget) if self.names else ()
        )
        piece = tightest([*rows, *self._domain])
        if not all(row.holds_at(run.point) for row in piece):
            raise self._bug("a run lies outside its own piece of the region")
        if self.optimum is not None:
            self.optimum = _best_in(piece, self.optimum, self.budget)
            rows = _no_better_than(self.optimum)
        self.pieces.append(piece)
        self._last = run
        return rows

    def _replayed(self, run: Run, point: Point) -> Example:
        limits = list(run.limits(self._problem))
        self.budget.charge(_WORK_PER_LIMIT * len(limits))
        times = earliest_times(limits, point)
        timetable = {
            train: tuple(
                Call(n, times[Event("arrival", train, n)], times[Event("departure", train, n)], on)
                for n, on in path
            )
            for train, path in run.paths.items()
        }
        try:
            check_timetable(self._whole, timetable, {**self._fixed, **point})
        except InvalidTimetableError as error:
            raise self._bug(f"the validator rejects a timetable ({error})") from error
        return Example({name: point[name] for name in self._problem.parameters}, timetable)

    def _bug(self, what: str) -> BugError:
        return BugError(f"{what}. This is a bug in Lineclear; please send us {self._whole.file}")

    def example(self, budget: Budget) -> Example | None:
        """From the last run, which is the best: at the optimum, or with telling values."""
        if self._last is None:
            return None
        point = {}
        if self.optimum and isinstance(self.optimum.value, Fraction) and self.optimum.attained:
            point[self.optimum.parameter] = self.optimum.value
        try:
            for name in self.names:
                if name not in point:
                    point[name] = self._telling_value(sliced(self.pieces[-1], point), name, budget)
        except OutOfBudgetError:
            return self._replayed(self._last, self._last.point)
        return self._replayed(self._last, point)

    def _telling_value(self, piece: Piece, name: str, budget: Budget) -> Fraction:
        """A duration gets a middling value. A bound gets its tightest, if that is allowed."""
        low, high = span_of(piece, name, budget)
        assert low is not None
        if low.included and name not in self._in_durations:
            return low.value
        if high is None:
            return Fraction(math.floor(low.value) + 1)
        middle = (low.value + high.value) / 2
        return Fraction(math.floor(middle)) if math.floor(middle) > low.value else middle

    def conflict(self, budget: Budget) -> Conflict:
        if broken := next(self._broken_bounds(), None):
            return Conflict(f"The fixed values are not allowed: {broken}.")
        return conflict_in(self._problem, self._domain, budget)


def _best_in(piece: Piece, goal: Optimum, budget: Budget) -> Optimum:
    end = span_of(piece, goal.parameter, budget)[goal.maximise]
    return goal._replace(value=end.value if end else math.inf, attained=bool(end and end.included))


def _no_better_than(optimum: Optimum) -> Piece:
    if not isinstance(optimum.value, Fraction):
        return ()
    shortfall = Linear.number(optimum.value) - Linear.unknown(optimum.parameter)
    return (Inequality(shortfall if optimum.maximise else -shortfall, not optimum.attained),)
