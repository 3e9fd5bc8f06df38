"""Time a policy, and end its process if it hangs. numba's compiling counts for neither."""

import faulthandler
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter, process_time
from typing import Any, NamedTuple

from numba.core import event

SETUP_ALLOWANCE = 10
"""Importing and building a policy may take this many times as long as a step."""
_COMPILING_SECONDS = 3600


class Deadline(NamedTuple):
    seconds: float
    """How long one step may take."""
    report_to: int
    """The file descriptor that gets the traceback when the process is ended."""


class Stopwatch(event.Listener):  # type: ignore[misc]
    """Adds up the `wall` and `cpu` seconds between each `start` and `stop`.

    The deadline is kept by faulthandler's thread, which needs no GIL and so also ends a policy
    that hangs in C.
    """

    def __init__(self, deadline: Deadline | None = None) -> None:
        self.wall = self.cpu = 0.0
        self._deadline = deadline
        self._limit = self._renew_at = 0.0
        self._running = False
        self._compilations = 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Inside the block, each `start` must come in time after the last."""
        try:
            with event.install_listener("numba:compiler_lock", self):
                self._allow(SETUP_ALLOWANCE)
                self._renew_at = 0.0
                yield
        finally:
            if self._deadline:
                faulthandler.cancel_dump_traceback_later()

    def start(self) -> None:
        if self._deadline and perf_counter() >= self._renew_at:
            # Arming starts a thread, which is too slow to do at every step.
            self._allow(1.1)
            self._renew_at = perf_counter() + 0.1 * self._deadline.seconds
        self._running = True
        self._count(-1)

    def stop(self) -> None:
        self._count(+1)
        self._running = False

    def on_start(self, _: Any) -> None:
        """numba begins to compile, or to load what it compiled before."""
        self._compilations += 1
        if self._compilations == 1:
            self._count(+1)
            self._arm(_COMPILING_SECONDS)

    def on_end(self, _: Any) -> None:
        self._compilations -= 1
        if self._compilations == 0:
            self._arm(self._limit)
            self._count(-1)

    def _count(self, sign: int) -> None:
        if self._running:
            self.wall += sign * perf_counter()
            self.cpu += sign * process_time()

    def _allow(self, steps: float) -> None:
        if self._deadline:
            self._limit = steps * self._deadline.seconds
            self._arm(self._limit)

    def _arm(self, seconds: float) -> None:
        if self._deadline:
            faulthandler.dump_traceback_later(seconds, exit=True, file=self._deadline.report_to)
