"""What a tournament costs. Each flag measures one target; without flags, all are measured.

    python benchmarks/tournament.py [--scoring] [--memory] [--speed-up] [--start-up]

Exits with 1 if a target is missed. Only --speed-up uses wall time, and needs two idle cores.
"""

import argparse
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

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import Scenario, scenarios_of
from lineclear.envs.scenarios.snapshots import Snapshot, restore, snapshot_of
from lineclear.evaluation.episode.playing import play
from lineclear.evaluation.tournament.config import Tournament
from lineclear.evaluation.tournament.store import Results, library_versions
from lineclear.policies.registry.spec import PolicySpec

POLICIES = ["idle", "shortest_path", "deadlock_avoidance", "lookahead"]
REPEATS = 3
LINECLEAR = [sys.executable, "-m", "lineclear"]


def config(tests: list[int], seeds: int, policies: list[str] = POLICIES) -> dict[str, Any]:
    scenarios = [{"suite": "flatland3", "tests": tests}]
    return {"seeds": {"from": 1, "to": seeds}, "scenarios": scenarios, "policies": policies}


def start_run(settings: dict[str, Any], folder: Path, workers: int) -> psutil.Popen:
    folder.mkdir()
    (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    command = [*LINECLEAR, "run", "config.yaml", "--out", "out", "--workers", str(workers)]
    return psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def finish(run: psutil.Popen) -> None:
    if code := run.wait():
        sys.exit(f"lineclear run exited with {code}")


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    clear_caches()
    gc.collect()
    return time.process_time() - start


def bare_loop(scenario: Scenario, policy: PolicySpec, seed: int, snapshot: Snapshot) -> None:
    env, player = restore(scenario, seed, snapshot), policy.build(seed)
    handles, observations, done = env.get_agent_handles(), env.obs_dict, {"__all__": False}
    while not done["__all__"]:
        actions = player.act_many(handles, list(observations.values()))
        observations, _, done, _ = env.step(actions)


def scoring(folder: Path) -> bool:
    """Checking, timing, recording, judging and storing, over a loop that only acts and steps."""
    tests = {0: 10, 2: 3, 4: 1}
    tournament = Tournament.of(config(list(tests), max(tests.values())))
    results = Results(folder, tournament.resolved(), library_versions())
    results.save_manifest()

    def scored(scenario: Scenario, policy: PolicySpec, seed: int, snapshot: Snapshot) -> None:
        row, recording = play(scenario, policy, seed, snapshot=snapshot)
        results.save(row, recording.to_bytes(), "")

    for policy in tournament.policies:  # compile, and load what is compiled
        play(scenarios_of("flatland3/2")[0], policy, 100)
    gc.freeze()  # as a worker does
    print("CPU time that scoring adds to a bare Flatland loop (target: at most 25%)")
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
            print(f"  {scenario.name} {policy.name:20} {added[-1]:+4.0%} on {bare / seeds:.3f} s")
    return max(added) <= 0.25


def memory(folder: Path) -> bool:
    """Resident memory of the run and its worker, early and late in 1,000 episodes."""
    run = start_run(config([0], 250), folder / "memory", workers=1)
    samples: dict[int, list[float]] = {100: [], 900: []}
    while run.poll() is None:
        played = len(list(folder.glob("memory/out/episodes/*.zip")))
        for start, sizes in samples.items():
            if start <= played < start + 90:
                sizes.append(sum(p.memory_info().rss for p in (run, *run.children())) / 2**20)
        time.sleep(0.2)
    finish(run)
    early, late = map(median, samples.values())
    print(f"Memory: {early:.0f} MB after 100 episodes, {late:.0f} MB after 900 (target: +5%)")
    return late <= 1.05 * early


def speed_up(folder: Path) -> bool:
    """The whole command, from its start to the written report. The order cancels a steady drift."""
    finish(start_run(config([2], 1), folder / "compile", workers=1))
    seconds = {1: 0.0, 2: 0.0}
    for turn, workers in enumerate((1, 2, 2, 1)):
        start, before = time.perf_counter(), os.times()
        finish(start_run(config([3, 4], 8), folder / f"turn {turn}", workers))
        wall, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
        print(f"{workers} worker(s): {wall:.1f} s, using {cpu:.1f} s of CPU time", flush=True)
        seconds[workers] += wall / 2
    one, two = seconds.values()
    print(f"Speed-up: {one:.1f} s with 1 worker, {two:.1f} s with 2: {one / two:.2f} (target: 1.7)")
    return one / two >= 1.7


def start_up(_: Path) -> bool:
    """What `lineclear --help` imports."""
    command = [sys.executable, "-X", "importtime", *LINECLEAR[1:], "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    heavy = sorted(modules & {"flatland", "numba"})
    print(f"--help imports {len(modules)} modules; of Flatland and numba: {heavy or 'neither'}")
    return not heavy


def main() -> None:
    parts = {part.__name__: part for part in (scoring, memory, speed_up, start_up)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, part in parts.items():
        parser.add_argument(f"--{name.replace('_', '-')}", action="store_true", help=part.__doc__)
    chosen = [name for name, wanted in vars(parser.parse_args()).items() if wanted] or parts
    with tempfile.TemporaryDirectory() as folder:
        missed = [name for name in chosen if not parts[name](Path(folder))]
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
