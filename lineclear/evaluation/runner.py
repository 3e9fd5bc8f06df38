"""Run a tournament into a results folder, playing only the episodes that it lacks."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import starmap
from os import PathLike
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

from tqdm import tqdm

from lineclear.evaluation.episode.row import FAILED, csv_of, log_of
from lineclear.evaluation.report.files import remove_report_files
from lineclear.evaluation.tournament.config import Tournament
from lineclear.evaluation.tournament.file_watch import FileWatch
from lineclear.evaluation.tournament.maps import MapKey, Maps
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
    watch = FileWatch(tournament.policies)
    results = Results(Path(folder), tournament.resolved(), library_versions())
    with ExitStack() as stack:
        had_folder = results.folder.exists()
        if had_folder:
            stack.enter_context(_claimed(results.folder))
        pending = list(results.fixtures()) if fresh else _pending(results, retry_failed)
        unbounded = results.to_bound if fresh else _unbounded(results, retry_failed)
        remote = scheduler if pending or unbounded else None
        with (
            closing(_pool(tournament, workers, remote)) as pool,
            SpooledTemporaryFile(_SNAPSHOTS_IN_MEMORY) as spool,
        ):
            maps = Maps(tournament, spool)
            _build(maps, [*(episode[1:] for episode in pending), *unbounded], pool, progress)
            if not had_folder:
                stack.enter_context(_claimed(results.folder))
            _warn_of_other_versions(results)
            _prepare(results, tournament)
            if fresh:
                _discard(results, pending, unbounded)
            with _tabulating(results.folder):
                _play(results, maps, pending, pool, watch, progress)
                _bound(results, maps, unbounded, pool, progress)
        results = load_results(folder)
        results.check_bounds()
        if report:
            from lineclear.evaluation.report.page import write_report  # loads matplotlib

            write_report(results.folder)
    return results


def _build(maps: Maps, keys: Iterable[MapKey], pool: Pool, progress: bool) -> None:
    jobs = maps.to_build(keys)
    shown = progress and sys.stderr.isatty()  # a log should have only the message of a bad map
    for job, answer in _bar(pool.answers(jobs), "maps", len(jobs), len(jobs), shown):
        maps.keep(job, answer.value)


def _play(
    results: Results, maps: Maps, pending: list[Fixture], pool: Pool, watch: FileWatch, shown: bool
) -> None:
    answers = pool.answers(maps.episodes(pending))
    for _, answer in _bar(answers, "episodes", results.size, len(pending), shown):
        row, recording = answer.value
        watch.check(row.policy)
        results.save(row, recording, answer.output)


def _bound(results: Results, maps: Maps, keys: list[MapKey], pool: Pool, shown: bool) -> None:
    answers = pool.answers(maps.bounds(keys))
    for job, answer in _bar(answers, "bounds", len(results.to_bound), len(keys), shown):
        results.save_bound(job.scenario.name, job.seed, *answer.value)


def _discard(results: Results, episodes: list[Fixture], bounds: list[MapKey]) -> None:
    for path in (*map(results.path_of, episodes), *starmap(results.bound_path, bounds)):
        path.unlink(missing_ok=True)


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
    rows = {episode: results.row_of(episode) for episode in results.fixtures()}
    return [key for key, row in rows.items() if not row or (retry_failed and row.outcome == FAILED)]


def _unbounded(results: Results, retry_failed: bool) -> list[MapKey]:
    stored = {key: results.bound_of(*key) for key in results.to_bound}
    return [key for key, bound in stored.items() if not bound or (retry_failed and bound.failed)]


def _warn_of_other_versions(results: Results) -> None:
    """Say why a folder that looked half done is played from the start."""
    if (results.folder / MANIFEST).exists():
        before = load_results(results.folder).versions
        for library in DECISIVE_LIBRARIES:
            if before.get(library, results.versions[library]) != results.versions[library]:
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
def _tabulating(folder: Path) -> Iterator[None]:
    """Write the table and the log at the end, and of what there is if the run is cut short."""
    try:
        yield
    except BaseException:
        with suppress(OSError):
            _tabulate(folder)
        raise
    _tabulate(folder)


def _tabulate(folder: Path) -> None:
    results = load_results(folder)  # afresh, as Results remember what they have read
    log = "".join(log_of(row, results.output(row)) for row in results.rows)
    for name, text in ((TABLE, csv_of(results.rows)), (LOG, log)):
        if text:
            write_atomically(results.folder / name, text)
