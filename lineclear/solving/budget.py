"""Work, the unit in which every search is limited, so that results never depend on the clock."""

import sys

DEFAULT_BUDGET = 20_000_000
"""One unit is roughly a microsecond of computing."""


class OutOfBudgetError(Exception):
    """The budget is spent. Whoever set it turns this into the verdict "unknown"."""


class Budget:
    """An allowance of work; `None` is no limit."""

    def __init__(self, limit: int | None, parent: "Budget | None" = None) -> None:
        self._limit = sys.maxsize if limit is None else limit
        self._parent = parent
        self.spent = 0

    @property
    def left(self) -> int:
        return max(0, self._limit - self.spent)

    def portion(self, most: int) -> "Budget":
        """A smaller budget, whose spending also counts against this one."""
        return Budget(min(most, self.left), self)

    def charge(self, work: int) -> None:
        """Count work that has been done."""
        self.spent += work
        if self._parent is not None:
            self._parent.charge(work)

    def require(self) -> None:
        """Raise OutOfBudgetError if nothing is left."""
        if self.spent >= self._limit:
            raise OutOfBudgetError
