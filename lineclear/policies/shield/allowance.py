"""How much work the shield may lose on questions that stay unknown."""

MAX_UNKNOWNS = 8
"""After this many unknown answers in one step, only moves that are due in the plan pass."""
_STEPS_TO_EARN = 50
"""The work of one whole budget is earned back in so many steps."""
_LEAST_SHARE = 1 / 16
"""However much is owed, a question gets this share of the budget."""


class Allowance:
    """Unknown answers use up a reserve of MAX_UNKNOWNS budgets. Without it, questions get less.

    Attributes:
        unknowns: How many questions the oracle has left undecided.
    """

    def __init__(self, budget: int | None) -> None:
        self._budget = budget
        self._lost = 0.0
        """In budgets."""
        self._in_this_step = self.unknowns = 0

    def begin_step(self) -> None:
        self._lost = max(0.0, self._lost - 1 / _STEPS_TO_EARN)
        self._in_this_step = 0

    @property
    def is_spent(self) -> bool:
        """Whether this step may ask no more."""
        return self._in_this_step >= MAX_UNKNOWNS

    @property
    def budget(self) -> int | None:
        """The work for the next question."""
        return None if self._budget is None else int(self._share * self._budget)

    def note_unknown(self) -> None:
        self._lost = min(self._lost + self._share, MAX_UNKNOWNS)
        self._in_this_step += 1
        self.unknowns += 1

    @property
    def _share(self) -> float:
        return min(max(MAX_UNKNOWNS - self._lost, _LEAST_SHARE), 1.0)
