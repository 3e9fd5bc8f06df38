"""Bounds on how many literals hold, which can be tightened from one call to the next."""

from collections.abc import Sequence

from pysat.card import ITotalizer

from lineclear.solving.formula import TRUE, Formula


class Tally:
    """A totalizer over `literals`, for bounds up to `most`."""

    def __init__(self, formula: Formula, literals: Sequence[int], most: int) -> None:
        self._size, self._exceeds = len(literals), []
        if not literals:
            return
        # PySAT numbers its own variables, after the inputs 1 to n.
        ours = dict(enumerate(literals, start=1))
        with ITotalizer(list(ours), ubound=most, top_id=len(ours)) as totalizer:
            ours |= {n: formula.variable() for n in range(len(ours) + 1, totalizer.top_id + 1)}
            for clause in totalizer.cnf.clauses:
                formula.add(*(ours[each] if each > 0 else -ours[-each] for each in clause))
            self._exceeds = [ours[each] for each in totalizer.rhs]

    def at_most(self, bound: int) -> int:
        """A literal to assume, under which no more than `bound` of the literals hold."""
        return TRUE if bound >= self._size else -self._exceeds[bound]
