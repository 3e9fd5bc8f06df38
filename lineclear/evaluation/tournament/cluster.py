"""Play on a Dask cluster whose workers share no disk with this machine."""

import logging
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any
from uuid import uuid4

from distributed import Client, WorkerPlugin, get_worker

from lineclear.evaluation.tournament.jobs import Job, PlayEpisode
from lineclear.evaluation.tournament.pools import Crew, Pool
from lineclear.evaluation.tournament.store import DECISIVE_LIBRARIES, library_versions
from lineclear.evaluation.tournament.worker import Answer, decisive_environment
from lineclear.inputs.errors import InputError, one_line
from lineclear.policies.registry.source_files import digest_of
from lineclear.policies.registry.spec import PolicySpec

_CONNECT_SECONDS = 10
_LEAST_WINDOW = 256
"""Jobs on offer even with no worker there, so that an adaptive cluster sees a reason to grow."""


class _Depot(WorkerPlugin):
    """One run's files and crew on each Dask worker, including those that join later."""

    crew: Crew

    def __init__(self, policies: Sequence[PolicySpec]) -> None:
        self._files = _files_of(policies)
        self._elsewhere = {p: digest_of(p) for policy in policies for p in policy.files_elsewhere()}
        self._environment = decisive_environment()
        self._versions = library_versions()

    def setup(self, worker: Any) -> None:
        for other in worker.plugins.values():
            if isinstance(other, _Depot) and hasattr(other, "crew"):
                other.crew.dismiss_idle()  # that run may have been killed before it could tidy up
        self.folder = Path(tempfile.mkdtemp(prefix="lineclear-", dir=worker.local_directory))
        for name, content in self._files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)
        self.crew = Crew(self.folder, self._environment)
        self._mismatch = _mismatch(self._versions, library_versions()) or _lacking(self._elsewhere)

    def teardown(self, worker: Any) -> None:
        self.crew.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def do(self, job: Job) -> Answer:
        if self._mismatch:
            return Answer(InputError(f"the worker {get_worker().address} {self._mismatch}"), "")
        if isinstance(job, PlayEpisode):
            job = replace(job, policy=job.policy.relocated(self.folder))
        return self.crew.do(job)


def _files_of(policies: Sequence[PolicySpec]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, path in {item for policy in policies for item in policy.files().items()}:
        if files.setdefault(name, content := path.read_bytes()) != content:
            raise InputError(f"{path}: another policy has a different file called {name}")
    return files


def _mismatch(wanted: Mapping[str, str], found: Mapping[str, str]) -> str:
    for library in DECISIVE_LIBRARIES:
        if found[library] != wanted[library]:
            return f"has {library} {found[library]}, and this machine has {wanted[library]}"
    return ""


def _lacking(digests: Mapping[Path, str]) -> str:
    for path, digest in digests.items():
        if not path.is_file() or digest_of(path) != digest:
            return f"lacks this version of {path}; to have it sent, put it in the config's folder"
    return ""


def _at_depot(name: str, parcel: Any) -> Answer:
    depot: Any = get_worker().plugins[name]
    answer: Answer = depot.do(parcel.job)
    return answer


class _Parcel:
    """Keeps Dask from taking a job apart in search of futures."""

    def __init__(self, job: Job) -> None:
        self.job = job


class ClusterPool(Pool):
    """A job whose Dask worker is lost is given to another one, and does not count as failed."""

    def __init__(self, address: str, policies: Sequence[PolicySpec]) -> None:
        super().__init__()
        self._address = address
        self._name = f"lineclear-{uuid4().hex}"
        self._ranks = count()
        depot = _Depot(policies)
        connect: Any = Client  # Dask leaves much of it untyped
        try:
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{address}: no Dask scheduler there ({one_line(error)})") from None
        try:
            self._client.register_plugin(depot, name=self._name)
            self._count_threads()
        except Exception as error:
            self._client.close()
            raise self._trouble(error) from None
        if not self._threads:
            logging.getLogger(__name__).warning("Waiting for workers to join %s", address)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be what ended the run
            if self._client.status == "running":
                self._client.cancel([*self._running])
                self._client.unregister_worker_plugin(self._name)
        self._client.close()

    def _window(self) -> int:
        return max(_LEAST_WINDOW, 2 * self._threads)

    def _submit(self, job: Job) -> Any:
        rank = next(self._ranks)
        return self._client.submit(
            _at_depot,
            self._name,
            _Parcel(job),
            key=f"{self._name}-{rank}",
            priority=-rank,
            retries=2,
        )

    def _answer_of(self, future: Any) -> Answer:
        try:
            answer = super()._answer_of(future)
            self._count_threads()
        except Exception as error:
            raise self._trouble(error) from None
        return answer

    def _count_threads(self) -> None:
        self._threads = sum(self._client.nthreads().values())

    def _trouble(self, error: Exception) -> InputError:
        # Dask would log its own attempts to reconnect, with their tracebacks.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        advice = "the same command goes on from here"
        if isinstance(error, ImportError):
            advice = "install Lineclear for the scheduler and for every worker"
        return InputError(f"{self._address}: the cluster failed ({one_line(error)}); {advice}")
