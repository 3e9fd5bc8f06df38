"""Run a tournament into a results folder, playing only the episodes that it lacks."""

import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from os import PathLike
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from tqdm import tqdm

from lineclear.envs.scenarios.snapshots import Snapshot
from lineclear.evaluation.episode.row import FAILED, csv_of, log_of
from lineclear.evaluation.report.page import remove_report_files, write_report
from lineclear.evaluation.tournament.config import Tournament
from lineclear.evaluation.tournament.jobs import BuildMap, PlayEpisode
from lineclear.evaluation.tournament.pools import LocalPool, Pool, local_cores
from lineclear.evaluation.tournament.store import (
    DECISIVE_LIBRARIES,
    LOG,
    MANIFEST,
    REPORT,
    TABLE,
    Fixture,
    Results,
    library_versions,
    load_results,
)
from lineclear.inputs.errors import InputError
from lineclear.inputs.files import write_atomically
from lineclear.inputs.folder_lock import locked
from lineclear.policies.registry.spec import PolicySpec

_BAR = "{desc:8} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}]"
"""No time to go: the longest episodes come first, so an estimate would be far too high."""
_SNAPSHOTS_IN_MEMORY = 2**22


def run_tournament(
    tournament: Tournament,
    folder: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    fresh: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Play what `folder` lacks, and write its table, log and report.

    Every map is built before the folder is touched, so bad input leaves it as it was.

    Args:
        workers: How many local processes play; by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers play instead.
        fresh: Discard this tournament's stored episodes, and play them all again.
    """
    watch = _FileWatch(tournament.policies)
    results = Results(Path(folder), tournament.resolved(), library_versions())
    with ExitStack() as stack:
        had_folder = results.folder.exists()
        if had_folder:
            stack.enter_context(_claimed(results.folder))
        pending = list(results.fixtures()) if fresh else _pending(results, retry_failed)
        with (
            closing(_pool(tournament, workers, scheduler if pending else None)) as pool,
            SpooledTemporaryFile(_SNAPSHOTS_IN_MEMORY) as spool,
        ):
            maps = _Maps(tournament, spool)
            maps.build(pending, pool, progress)
            if not had_folder:
                stack.enter_context(_claimed(results.folder))
            _warn_of_other_versions(results)
            _prepare(results, tournament)
            for episode in pending if fresh else ():
                results.path_of(episode).unlink(missing_ok=True)
            with _tabulating(results):
                answers = pool.answers(maps.episodes(pending))
                for _, answer in _bar(answers, "episodes", results.size, len(pending), progress):
                    row, recording = answer.value
                    watch.check(row.policy)
                    results.save(row, recording, answer.output)
        if report:
            write_report(results.folder)
    return load_results(folder)


def _pool(tournament: Tournament, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        return LocalPool(workers or local_cores())
    try:
        from lineclear.evaluation.tournament.cluster import ClusterPool
    except ModuleNotFoundError:
        raise InputError('a scheduler needs the cluster extra: pip install ".[cluster]"') from None
    return ClusterPool(scheduler, tournament.policies)


def _bar(items: Iterable[Any], what: str, total: int, left: int, shown: bool) -> Iterator[Any]:
    """On a terminal, a progress bar. In a log file, it is redrawn only now and then."""
    pace = 0.1 if sys.stderr.isatty() else 10
    hidden = not (shown and left)
    done = total - left
    with tqdm(
        desc=what, total=total, initial=done, disable=hidden, mininterval=pace, bar_format=_BAR
    ) as bar:
        for item in items:
            yield item
            bar.update()


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Lock the folder, unless it holds what this release must not overwrite."""
    with locked(folder):
        if (folder / MANIFEST).exists():
            load_results(folder)  # refuses one that a newer release wrote
        elif (folder / TABLE).exists():
            raise InputError(f"{folder}: it has an {TABLE} from elsewhere; choose another folder")
        yield


def _pending(results: Results, retry_failed: bool) -> list[Fixture]:
    def is_pending(episode: Fixture) -> bool:
        header = results.header_of(episode)
        if header is None:
            return True
        timeout, played_under = results.config["step_timeout"], header["step_timeout"]
        if header["row"]["outcome"] == FAILED:
            return retry_failed or timeout != played_under
        return bool(timeout < played_under)

    return list(filter(is_pending, results.fixtures()))


def _warn_of_other_versions(results: Results) -> None:
    """Say why a folder that looked half done is played from the start."""
    if (results.folder / MANIFEST).exists():
        before = load_results(results.folder).versions
        for library in DECISIVE_LIBRARIES:
            if before[library] != results.versions[library]:
                logging.getLogger(__name__).warning(
                    f"{results.folder} was begun under {library} {before[library]}, and this is "
                    f"{results.versions[library]}. Its episodes may differ, so all are played anew."
                )


def _prepare(results: Results, tournament: Tournament) -> None:
    """Make the folder this tournament's, with nothing in it that describes an earlier one."""
    for draft in [*results.folder.glob(".*.tmp"), *results.folder.glob("*/.*.tmp")]:
        draft.unlink()
    for name, content in tournament.saved_maps().items():
        (results.folder / name).parent.mkdir(exist_ok=True)
        write_atomically(results.folder / name, content)
    results.save_manifest()
    for name in (TABLE, LOG, REPORT):
        (results.folder / name).unlink(missing_ok=True)
    remove_report_files(results.folder)


@contextmanager
def _tabulating(results: Results) -> Iterator[None]:
    """Write the table and the log at the end, and of what there is if the run is cut short."""
    try:
        yield
    except BaseException:
        with suppress(OSError):
            _tabulate(results)
        raise
    _tabulate(results)


def _tabulate(results: Results) -> None:
    log = "".join(log_of(row, results.output(row)) for row in results.rows)
    for name, text in ((TABLE, csv_of(results.rows)), (LOG, log)):
        if text:
            write_atomically(results.folder / name, text)


class _Maps:
    """Each scenario and seed, built once. Snapshots wait in `spool`, which spills to disk."""

    def __init__(self, tournament: Tournament, spool: IO[bytes]) -> None:
        self._tournament, self._spool = tournament, spool
        self._scenarios = {scenario.name: scenario for scenario in tournament.scenarios}
        self._spooled: dict[tuple[str, int], tuple[int, int, int, int]] = {}

    def build(self, episodes: Iterable[Fixture], pool: Pool, progress: bool) -> None:
        wanted = dict.fromkeys((episode.scenario, episode.seed) for episode in episodes)
        answers = pool.answers(BuildMap(self._scenarios[name], seed) for name, seed in wanted)
        shown = progress and sys.stderr.isatty()  # a log should have only the message of a bad map
        for job, answer in _bar(answers, "maps", len(wanted), len(wanted), shown):
            trains, horizon, content = answer.value
            place = self._spool.tell(), self._spool.write(content)
            self._spooled[job.scenario.name, job.seed] = (trains, horizon, *place)

    def episodes(self, episodes: Iterable[Fixture]) -> Iterator[PlayEpisode]:
        """The jobs, longest first, so that no worker is left with a long one at the end."""
        tournament = self._tournament
        policies = {policy.name: policy for policy in tournament.policies}
        for policy, scenario, seed in sorted(episodes, key=self._length, reverse=True):
            trains, horizon, start, size = self._spooled[scenario, seed]
            self._spool.seek(start)
            yield PlayEpisode(
                self._scenarios[scenario],
                policies[policy],
                seed,
                Snapshot(trains, horizon, self._spool.read(size)),
                tournament.oracle_budget,
                tournament.step_timeout,
            )

    def _length(self, episode: Fixture) -> int:
        trains, horizon, _, _ = self._spooled[episode.scenario, episode.seed]
        return trains * horizon


class _FileWatch:
    """Workers read a policy's files late, so a row after an edit may come from either version."""

    def __init__(self, policies: Sequence[PolicySpec]) -> None:
        self._stamps = {
            policy.name: {
                path: _stamp(path) for path in (*policy.files().values(), *policy.listed_files)
            }
            for policy in policies
        }

    def check(self, policy: str) -> None:
        for path, stamp in self._stamps[policy].items():
            if _stamp(path) != stamp:
                raise InputError(
                    f"{path}: changed during the run; run the same command again or, if the "
                    "policy writes this file, leave it out of `files`, or put the word log or out "
                    "in its option's name"
                )


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns, path.stat().st_size
    return None
