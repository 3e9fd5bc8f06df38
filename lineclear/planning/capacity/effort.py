"""A budget that tells of its progress."""

from collections.abc import Callable

from lineclear.solving.budget import Budget

Progress = Callable[[str], None]

_WORK_BETWEEN_REPORTS = 500_000


class Effort(Budget):
    """Calls `progress` with a line of text about twice a second, and never in a short search."""

    def __init__(self, limit: int | None, progress: Progress | None = None) -> None:
        super().__init__(limit)
        self.task = ""
        self._whole, self._progress = limit, progress
        self._next_report = 2 * _WORK_BETWEEN_REPORTS

    def charge(self, work: int) -> None:
        super().charge(work)
        if self._progress is not None and self.spent >= self._next_report:
            self._next_report = self.spent + _WORK_BETWEEN_REPORTS
            if self._whole:
                used = f"{min(1.0, self.spent / self._whole):.0%} of the budget"
            else:
                used = f"{self.spent:,} units of work"
            self._progress(f"{self.task} ({used} spent)")
