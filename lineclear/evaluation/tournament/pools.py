"""Hand jobs to workers, on this machine or on a cluster, and take the answers as they come."""

import os
import signal
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from math import ceil
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from lineclear.evaluation.tournament.jobs import Job
from lineclear.evaluation.tournament.worker import Answer, DiedError, Worker, decisive_environment

_Job = TypeVar("_Job", bound=Job)
_FROM_OUTSIDE = (-signal.SIGTERM, -9)
"""How a process ends when a batch system, the kernel or a person stops it."""


def local_cores() -> int:
    """The cores that this process may use, which in a container or a batch job are not all."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # there is no quota
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, ceil(quota / period))
    return cores


class Crew:
    """The workers of one machine: as many as there are threads that call `do` at once."""

    def __init__(
        self, folder: Path | None = None, environment: Mapping[str, str] | None = None
    ) -> None:
        self._folder, self._environment = folder, environment or decisive_environment()
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def do(self, job: Job, second_try: bool = False) -> Answer:
        """If the worker dies, the job says what that means, and the next job gets a new worker."""
        worker = self._hire()
        try:
            answer = worker.do(job)
        except DiedError as death:
            self._release(worker, alive=False)
            if self._closed or (death.code in _FROM_OUTSIDE and not second_try):
                return self.do(job, second_try=True)
            return Answer(job.after_death(str(death), death.output), death.output)
        self._release(worker, alive=True)
        return answer

    def dismiss_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
        self.dismiss_idle()

    def _hire(self) -> Worker:
        with self._lock:
            if self._closed:
                raise RuntimeError("the workers have been stopped")
            worker = self._idle.pop() if self._idle else Worker(self._environment, self._folder)
            self._busy.add(worker)
        return worker

    def _release(self, worker: Worker, alive: bool) -> None:
        with self._lock:
            self._busy.remove(worker)
            if alive and not self._closed:
                self._idle.append(worker)
            else:
                worker.close()


class Pool(ABC):
    def __init__(self) -> None:
        self._running: dict[Any, Any] = {}

    def answers(self, jobs: Iterable[_Job]) -> Iterator[tuple[_Job, Answer]]:
        """Start the jobs in order, taking few of them at a time so that memory stays flat."""
        waiting, running = iter(jobs), self._running
        finished: SimpleQueue[Any] = SimpleQueue()
        while True:
            while len(running) < self._window() and (job := next(waiting, None)):
                future = self._submit(job)
                running[future] = job
                future.add_done_callback(finished.put)
            if not running:
                return
            future = finished.get()
            answer = self._answer_of(future)
            if isinstance(answer.value, Exception):
                raise answer.value
            yield running.pop(future), answer

    @abstractmethod
    def close(self) -> None:
        """Stop at once, even in the middle of jobs."""

    @abstractmethod
    def _window(self) -> int:
        """How many jobs to have handed out at a time."""

    @abstractmethod
    def _submit(self, job: Job) -> Any:
        """A future of the job's answer."""

    def _answer_of(self, future: Any) -> Answer:
        answer: Answer = future.result()
        return answer


class LocalPool(Pool):
    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers = workers
        self._crew = Crew()
        self._threads = ThreadPoolExecutor(workers)

    def close(self) -> None:
        self._crew.close()
        self._threads.shutdown(cancel_futures=True)

    def _window(self) -> int:
        return 2 * self._workers

    def _submit(self, job: Job) -> Any:
        return self._threads.submit(self._crew.do, job)
