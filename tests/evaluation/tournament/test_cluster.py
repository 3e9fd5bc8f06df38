"""A real scheduler and two real workers, all on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from flatland.envs.persistence import RailEnvPersister

from lineclear import InputError
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.runner import run_tournament
from lineclear.evaluation.tournament.config import load_tournament
from lineclear.policies import policy_of
from lineclear.policies.registry.source_files import digest_of
from tests.evaluation.arena import (
    TINY,
    UNRULY,
    Arena,
    assert_unruly_failed_alone,
    is_gone,
    wait_for,
)

cluster = pytest.importorskip("lineclear.evaluation.tournament.cluster")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def scheduler(tmp_path_factory):
    """The address, the workers' processes and their folder. Nothing of the user's is there."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        env = os.environ | {"PYTHONHASHSEED": "6640", "OMP_NUM_THREADS": "3"}
        processes.append(subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL))

    try:
        note = folder / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", note)
        wait_for(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", folder)
        yield address, processes[1:], folder
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_a_local_run(tmp_path, scheduler):
    address, workers, their_folder = scheduler
    arena = Arena(tmp_path)
    RailEnvPersister.save(scenarios_of(TINY)[0].build(9), tmp_path / "saved.pkl")
    arena.write([arena.gated(at=2), "shortest_path"], (1, 2, 3), (TINY, "saved.pkl"))
    tournament = load_tournament(arena.config)
    (tmp_path / "saved.pkl").unlink()

    with ThreadPoolExecutor() as threads:
        running = threads.submit(
            run_tournament, tournament, arena.out, scheduler=address, report=False
        )
        try:
            wait_for(lambda: running.done() or 2 in [seed for seed, _, _ in arena.started()])
            assert not running.done(), running.result()
            _, player, worker = arena.at_gate(2)
            assert worker in [process.pid for process in workers]
            os.kill(worker, signal.SIGKILL)
            wait_for(lambda: is_gone(player), 20)
        finally:
            arena.open_gate()
        results = running.result()
    assert Path(results.output(results.rows[0]).strip()).is_relative_to(their_folder)
    wait_for(lambda: all(is_gone(player) for _, player, _ in arena.started()), 20)

    on_cluster = arena.table()
    assert len(on_cluster) == 12
    assert not any(row["error"] for row in on_cluster)
    arena.out = tmp_path / "local"
    run_tournament(tournament, arena.out, workers=1, report=False)
    assert on_cluster == arena.table()

    arena.out = tmp_path / "unruly"
    assert_unruly_failed_alone(arena.write(UNRULY, step_timeout=2).run(scheduler=address))


def test_a_cluster_gets_listed_files_and_our_environment_and_plays_policies_for_4_2(
    tmp_path, scheduler, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    arena = Arena(tmp_path)
    shutil.copy(Path(__file__).parents[2] / "envs" / "bridge" / "written_for_4_2.py", tmp_path)
    old = {"use": "written_for_4_2:Greedy", "observation": "written_for_4_2:Both"}
    arena.write([arena.reading(beside=7, below=8), old, old | {"shield": True}])
    rows, remote = arena.run(scheduler=scheduler[0]).rows, arena.table()
    assert (rows[0].counters["beside"], rows[0].counters["below"]) == (7, 8)
    assert [row.error for row in rows] == [""] * 3
    arena.run(fresh=True)
    assert remote == arena.table()


def test_a_worker_must_have_a_listed_file_that_cannot_be_sent(tmp_path):
    (tmp_path / "project").mkdir()
    outside = tmp_path / "outside.txt"
    outside.write_text("1")
    policy = policy_of({"use": "idle", "files": "../outside.txt"}, tmp_path / "project")
    assert (policy.files_elsewhere(), policy.files()) == ([outside], {})
    digests = {outside: digest_of(outside)}
    assert not cluster._lacking(digests)
    outside.write_text("2")
    assert f"lacks this version of {outside}" in cluster._lacking(digests)


def test_an_address_without_a_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    arena = Arena(tmp_path).write(["idle"])
    with socket.socket() as deaf, pytest.raises(InputError, match="no Dask scheduler there"):
        deaf.bind(("127.0.0.1", 0))
        arena.run(scheduler=f"127.0.0.1:{deaf.getsockname()[1]}")
    assert not arena.out.exists()
