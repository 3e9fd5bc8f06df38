"""What a tournament costs, beside the Flatland episodes that it plays."""

import gc
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import psutil
import yaml

from benchmarks.runner import ROOT, cpu_time, header, line, part, target
from lineclear import Oracle
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import Scenario, scenarios_of
from lineclear.envs.scenarios.snapshots import Snapshot, restore, snapshot_of
from lineclear.evaluation import load_results
from lineclear.evaluation.episode.playing import play
from lineclear.evaluation.tournament.config import Tournament
from lineclear.evaluation.tournament.store import Results, library_versions
from lineclear.policies.registry.spec import PolicySpec

POLICIES = ["idle", "shortest_path", "deadlock_avoidance", "lookahead"]
REPEATS = 3
SCRATCH = tempfile.TemporaryDirectory()
LINECLEAR = [sys.executable, "-m", "lineclear"]


def config(tests: list[int], seeds: int, policies: list[str] = POLICIES) -> dict[str, Any]:
    scenarios = [{"suite": "flatland3", "tests": tests}]
    return {"seeds": {"from": 1, "to": seeds}, "scenarios": scenarios, "policies": policies}


def start_run(settings: dict[str, Any], name: str, workers: int) -> psutil.Popen:
    folder = Path(SCRATCH.name, name)
    folder.mkdir()
    (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    command = [*LINECLEAR, "run", "config.yaml", "--out", "out", "--workers", str(workers)]
    return psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def finish(run: psutil.Popen) -> None:
    if code := run.wait():
        sys.exit(f"lineclear run exited with {code}")


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    with cpu_time() as spent:
        work(*arguments)
        clear_caches()
        gc.collect()
    return spent.seconds


def bare_loop(scenario: Scenario, policy: PolicySpec, seed: int, snapshot: Snapshot) -> None:
    env, player = restore(scenario, seed, snapshot), policy.build(seed)
    handles, observations, done = env.get_agent_handles(), env.obs_dict, {"__all__": False}
    while not done["__all__"]:
        actions = player.act_many(handles, list(observations.values()))
        observations, _, done, _ = env.step(actions)


@part
def scoring() -> None:
    """Checking, timing, recording, judging and storing, over a loop that only acts and steps."""
    tests = {0: 10, 2: 3, 4: 1}
    tournament = Tournament.of(config(list(tests), max(tests.values())))
    results = Results(Path(SCRATCH.name), tournament.resolved(), library_versions())
    results.save_manifest()

    def scored(scenario: Scenario, policy: PolicySpec, seed: int, snapshot: Snapshot) -> None:
        row, recording = play(scenario, policy, seed, snapshot=snapshot)
        results.save(row, recording.to_bytes(), "")

    for policy in tournament.policies:  # compile, and load what is compiled
        play(scenarios_of("flatland3/2")[0], policy, 100)
    gc.freeze()  # as a worker does
    header("Scoring adds", *(f"`{name}`" for name in POLICIES))
    added = []
    for scenario, seeds in zip(tournament.scenarios, tests.values(), strict=True):
        snapshots = {seed: snapshot_of(scenario, seed) for seed in range(1, seeds + 1)}
        for policy in tournament.policies:
            bare = ours = 0.0
            for seed, snapshot in snapshots.items():
                episode = scenario, policy, seed, snapshot
                times = [cpu_seconds(loop, *episode) for loop in (bare_loop, scored) * REPEATS]
                bare += min(times[0::2])
                ours += min(times[1::2])
            added.append(ours / bare - 1)
        line(scenario.name, *(f"{share:.0%}" for share in added[-len(POLICIES) :]))
    target("most that scoring adds", max(added), at_most=0.25)


@part
def confirmation() -> None:
    """What SAT's confirmation of its deadlocks adds to the CPU time of the quickstart."""
    settings = yaml.safe_load((ROOT / "configs" / "quickstart.yaml").read_text())
    finish(start_run(config([2], 1), "compile for confirmation", workers=1))
    before = os.times()
    finish(start_run(settings, "quickstart", workers=1))
    whole = sum(os.times()[2:4]) - sum(before[2:4])
    results, oracle = load_results(Path(SCRATCH.name, "quickstart", "out")), Oracle()
    dead = [row for row in results.rows if row.dead_at is not None]
    cores = [(results.recording(row).state_at(row.dead_at), row.core) for row in dead]
    with cpu_time() as spent:
        confirmed = sum(oracle.confirm(*core).confirmed for core in cores)
    print(f"{confirmed} of {len(dead)} confirmed in {spent.seconds:.2f} s, of {whole:.1f} s")
    target("what confirmation adds", spent.seconds / (whole - spent.seconds), at_most=0.05)


@part
def memory() -> None:
    """Resident memory of the run and its worker, early and late in 1,000 episodes."""
    run = start_run(config([0], 250), "memory", workers=1)
    samples: dict[int, list[float]] = {100: [], 900: []}
    while run.poll() is None:
        played = len(list(Path(SCRATCH.name).glob("memory/out/episodes/*.zip")))
        for start, sizes in samples.items():
            if start <= played < start + 90:
                sizes.append(sum(p.memory_info().rss for p in (run, *run.children())) / 2**20)
        time.sleep(0.2)
    finish(run)
    early, late = map(median, samples.values())
    print(f"{early:.0f} MB after 100 episodes, {late:.0f} MB after 900")
    target("late memory over early", late / early, at_most=1.05)


@part
def speed_up() -> None:
    """Wall time of the whole command with 1 worker over that with 2. It needs two idle cores."""
    finish(start_run(config([2], 1), "compile", workers=1))
    seconds = {1: 0.0, 2: 0.0}
    for turn, workers in enumerate((1, 2, 2, 1)):  # this order cancels a steady drift
        start, before = time.perf_counter(), os.times()
        finish(start_run(config([3, 4], 8), f"turn {turn}", workers))
        wall, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
        print(f"{workers} worker(s): {wall:.1f} s, using {cpu:.1f} s of CPU time", flush=True)
        seconds[workers] += wall / 2
    target("speed-up", seconds[1] / seconds[2], at_least=1.7)
