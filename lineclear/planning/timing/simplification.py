"""Write a union of convex pieces with as few pieces and comparisons as can be found."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction

from lineclear.solving.budget import Budget, OutOfBudgetError
from lineclear.solving.linear import Inequality, Piece, tightest
from lineclear.solving.linear_solver import LinearSolver, any_of


class Geometry:
    """Exact answers to questions about convex pieces."""

    def __init__(self, budget: Budget) -> None:
        self._solver = LinearSolver(budget)
        self._inside: dict[Inequality, str] = {}
        self._outside: dict[Piece, str] = {}

    def is_within(self, rows: Iterable[Inequality], union: Iterable[Piece]) -> bool:
        """Whether `union` has every point at which `rows` hold."""
        solver, flags = self._solver, []
        for row in rows:
            if row not in self._inside:
                self._inside[row] = solver.flag(solver.formula(row))
            flags.append(self._inside[row])
        for piece in union:
            if piece not in self._outside:
                self._outside[piece] = solver.flag(
                    any_of(solver.formula(r.negated()) for r in piece)
                )
            flags.append(self._outside[piece])
        return not solver.solve(flags)

    def is_empty(self, rows: Iterable[Inequality]) -> bool:
        return self.is_within(rows, ())

    def implies(self, rows: Sequence[Inequality], row: Inequality) -> bool:
        return row in rows or self.is_empty([*rows, row.negated()])


def simplified(pieces: Iterable[Piece], budget: Budget) -> tuple[Piece, ...]:
    """The same set. Each piece is grown as far as it goes, and no piece or row is needless.

    If the budget runs out, the set is still the same, but its form may be longer.
    """
    union = list(dict.fromkeys(pieces))
    if any(union):
        with suppress(OutOfBudgetError):
            geometry = Geometry(budget)
            _drop_covered(union, geometry)
            union[:] = [_without_implied(piece, geometry) for piece in union]
            if len(union) > 1:
                _grow(union, geometry)
                _drop_covered(union, geometry)
            union[:] = [_with_equations(piece, geometry) for piece in union]
    return tuple(sorted(union, key=_reading_order))


def _drop_covered(union: list[Piece], geometry: Geometry) -> None:
    for piece in sorted(union, key=len, reverse=True):
        others = union.copy()
        others.remove(piece)
        if others and geometry.is_within(piece, others):
            union.remove(piece)


def _without_implied(piece: Piece, geometry: Geometry) -> Piece:
    """An equation is two rows, which stay or go together. Equations are the last to go."""
    rows = list(piece)
    for row in sorted(piece, key=lambda r: (Inequality(-r.excess) in piece, -len(r.excess.terms))):
        both = [r for r in rows if r in (row, Inequality(-row.excess))]
        others = [r for r in rows if r not in both]
        if all(geometry.implies(others, r) for r in both):
            rows = others
    return tuple(rows)


def _grow(union: list[Piece], geometry: Geometry) -> None:
    """Fence a piece with every face of the union that it lies behind, then take fences away.

    Those that most pieces lie behind go last, which merges pieces that are convex together.
    """
    faces = sorted({face for p in union for row in p for face in (row, Inequality(row.excess))})
    behind = {piece: {face for face in faces if geometry.implies(piece, face)} for piece in union}
    support = {face: sum(face in fences for fences in behind.values()) for face in faces}
    for piece, fences in behind.items():
        if piece not in union:
            continue
        rows = sorted(fences, key=lambda r: (support[r], not r.strict, r in piece, r))
        grown = _widened(rows, union, geometry)
        swallowed = [other for other in union if geometry.is_within(other, [grown])]
        if len(swallowed) == 1 and len(grown) > len(piece):
            grown = _widened(piece, union, geometry)
        union[:] = [*(other for other in union if other not in swallowed), grown]


def _widened(fences: Sequence[Inequality], union: list[Piece], geometry: Geometry) -> Piece:
    """Without each fence in turn, if all that lies beyond it is in the union too."""
    rows = list(fences)
    for row in fences:
        if geometry.is_within([*(r for r in rows if r != row), row.negated()], union):
            rows.remove(row)
    return tightest(rows)


def _with_equations(piece: Piece, geometry: Geometry) -> Piece:
    """A row with which the piece is flat becomes an equation."""
    opposites = [Inequality(-row.excess) for row in piece if not row.strict]
    flat = [row for row in opposites if geometry.implies(piece, row)]
    return _without_implied(tightest([*piece, *flat]), geometry) if flat else piece


def _reading_order(piece: Piece) -> tuple[list[Fraction], Piece]:
    """From low values to high, as far as pieces have an order."""
    lower = [row.excess for row in piece if all(factor > 0 for _, factor in row.excess.terms)]
    return [Fraction(-excess.constant, excess.terms[0][1]) for excess in lower], piece
