"""A process that does jobs one at a time, so that a policy can take down nothing but its episode.

It is a plain subprocess, because Dask's workers may not have children through `multiprocessing`.
Jobs and answers are pickled over its stdin and stdout. Whatever a policy prints goes to its
stderr, which is a pipe and not a file so that a full disk cannot fail an episode.
"""

import ctypes
import faulthandler
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple, cast

import lineclear
from lineclear.inputs.errors import BugError, InputError

if TYPE_CHECKING:
    from lineclear.evaluation.tournament.jobs import Job

OUTPUT_KEPT = 2**14
"""How many bytes are kept from the end of what an episode prints."""

_END_OF_OUTPUT = b"\0lineclear: end of output\0"
_LAUNCH = (
    "import sys; sys.path.insert(0, sys.argv[1]); import lineclear; del sys.path[0]; "
    "from lineclear.evaluation.tournament.worker import serve; serve(int(sys.argv[2]))"
)
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PR_SET_PDEATHSIG = 1


class Answer(NamedTuple):
    value: Any
    """What the job gave, or the error that stops the run."""
    output: str


class DiedError(Exception):
    def __init__(self, code: int, output: str) -> None:
        ending = f"was ended by signal {-code}, {signal.strsignal(-code)}" if code < 0 else ""
        super().__init__(ending or f"exited with code {code}")
        self.code, self.output = code, output


def decisive_environment() -> dict[str, str]:
    """The variables that can change a row. Every worker gets those of the machine that runs.

    Without a fixed hash seed, a policy that loops over a set of names would not repeat itself. The
    number of threads decides the order in which floats are summed.
    """
    threads = {name: os.environ.get(name, "1") for name in _THREAD_COUNTS}
    return threads | {"PYTHONHASHSEED": "0", "PYTHONIOENCODING": "utf-8"}


class Worker:
    """Make it on a thread that outlives it: Linux ends the process with that thread."""

    def __init__(self, environment: Mapping[str, str], folder: Path | None = None) -> None:
        home = Path(lineclear.__file__).parents[1]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _LAUNCH, str(home), str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env={**os.environ, **environment},
            start_new_session=True,  # Ctrl-C is for the parent, and must not fail an episode
        )
        pipes = self._process.stdin, self._process.stdout, self._process.stderr
        self._jobs, self._answers, self._output = cast(tuple[IO[bytes], ...], pipes)
        self._reaper = threading.Thread(target=self._reap, daemon=True)
        self._reaper.start()

    def do(self, job: "Job") -> Answer:
        """Raises DiedError if the process ends first."""
        with suppress(BrokenPipeError):
            pickle.dump(job, self._jobs)
            self._jobs.flush()
        output = self._read_output()
        try:
            return Answer(pickle.load(self._answers), output)
        except (EOFError, pickle.UnpicklingError):
            raise DiedError(self._process.wait(), output) from None

    def kill(self) -> None:
        """End the process. Unlike `close`, this may be called while another thread is in `do`."""
        self._process.kill()
        self._reaper.join()

    def close(self) -> None:
        self.kill()
        for pipe in (self._jobs, self._answers, self._output):
            with suppress(BrokenPipeError):
                pipe.close()

    def _read_output(self) -> str:
        tail = b""
        while _END_OF_OUTPUT not in tail and (chunk := os.read(self._output.fileno(), 2**16)):
            tail = tail[-OUTPUT_KEPT:] + chunk
        return tail.partition(_END_OF_OUTPUT)[0][-OUTPUT_KEPT:].decode(errors="replace")

    def _reap(self) -> None:
        """When the process has ended, end those that it started, which hold its pipes open."""
        self._process.wait()
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)


def serve(parent: int) -> None:
    """The process's own loop. It ends when the parent closes stdin, or dies."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            return
    jobs, answers, output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), os.dup(2)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable(output)
    del sys.argv[1:]  # a policy's module may parse them
    modules = 0
    while jobs.peek():
        value = _done(pickle.load(jobs), output)
        os.write(output, _END_OF_OUTPUT)
        pickle.dump(value, answers)
        answers.flush()
        gc.collect()  # an env is a cycle, and holds up to hundreds of megabytes
        if modules != (modules := len(sys.modules)):
            gc.freeze()  # so that later collections need not walk through the libraries


def _done(job: "Job", output: int) -> object:
    try:
        return job.do(output)
    except (BugError, InputError, OSError) as error:
        return error
