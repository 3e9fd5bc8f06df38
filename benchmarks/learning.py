"""The speed and memory of the RL envs and of training, and the batch env's rules."""

import gc
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from benchmarks.runner import ROOT, cpu_time, header, in_release, line, part, target
from lineclear.envs import FEATURES, ROUTE_FEATURES, BatchEnv, DispatchEnv, scenarios_of
from lineclear.inputs.config import load_config
from lineclear.training.config import TrainingConfig
from lineclear.training.run import Run

MAPS = 8
CLAIMED, WAY_ROUND = (FEATURES.index(f"shortest.{name}") for name in ("inside", "round_committed"))
CIRCLE = ROUTE_FEATURES.index("best.closes_circle")

SINGLE_ENV = f"""
import sys, time
from lineclear.envs import DispatchEnv

def decisions_per_second(scenario, maps):
    env, spent, decisions = DispatchEnv(scenario, deadlock="exact"), 0, 0
    for episode in range(-1, maps):  # the first loads the kernels
        (seen, _), over = env.reset(seed=1_000_000 + max(episode, 0)), False
        started = time.process_time()
        while not over:
            seen, _, *ends, _ = env.step(int(not seen[{CLAIMED}] and seen[{WAY_ROUND}] > 0))
            over, decisions = any(ends), decisions + (episode >= 0)
        spent += (time.process_time() - started) * (episode >= 0)
    return decisions / spent
"""
RELEASE_TRAINING = """
import sys, tempfile, time
from pathlib import Path
from lineclear.inputs.config import load_config
from lineclear.training.config import TrainingConfig
from lineclear.training.run import Run

config = load_config(Path("configs/train.yaml"), TrainingConfig)
marks = []
with tempfile.TemporaryDirectory() as folder:
    run = Run(config.model_copy(update={"steps": int(sys.argv[1])}), Path(folder))
    run.train(lambda steps, _: marks.append((steps, time.process_time())))
print((marks[-1][0] - marks[0][0]) / (marks[-1][1] - marks[0][1]))
"""


def careful(observations):
    """Seldom deadlocks, which matters because the oracle rests once a state is dead."""
    if observations.shape[1] == len(ROUTE_FEATURES):
        return (observations[:, CIRCLE] == 0).astype(int)
    return ((observations[:, CLAIMED] == 0) & (observations[:, WAY_ROUND] > 0)).astype(int)


def batch_speed(test, decisions, clock=time.process_time, count=128, maps=MAPS, **options):
    """Decisions and Flatland's steps a second, resets included.

    The cost of a decision changes in the course of an episode, so this plays on until most envs
    have finished one, unless `decisions` is 0.
    """
    envs = BatchEnv(count, f"flatland3/{test}", maps=maps, **({"threads": 1} | options))
    observations, info = envs.reset(seed=1, options={"pool": True})
    started, steps, made, finished = clock(), 0, 0, np.full(count, not decisions)
    while made <= decisions or finished.mean() < 0.75:
        before = info["step"]
        observations, _, terminated, truncated, info = envs.step(careful(observations))
        steps += np.maximum(info["step"] - before, 0).sum()
        made += np.sum(info.get("_decided", 0))
        finished |= terminated | truncated
    spent = clock() - started
    envs.close()
    return made / spent, steps / spent


def tree_speed(test, steps=150):
    """Flatland's steps a second with `env_generator`'s default observation, under the heuristic."""
    from flatland.envs.observations import TreeObsForRailEnv
    from flatland.envs.predictions import ShortestPathPredictorForRailEnv

    from lineclear.policies import DeadlockAvoidance

    builder = TreeObsForRailEnv(3, ShortestPathPredictorForRailEnv(50))
    env, policy, spent = (
        scenarios_of(f"flatland3/{test}")[0].build(1, builder),
        DeadlockAvoidance(),
        0,
    )
    while env._elapsed_steps < steps and not env.dones["__all__"]:
        actions = policy.act_many(env.get_agent_handles(), [env] * len(env.agents))
        with cpu_time() as timing:
            env.step(actions)
        spent += timing.seconds
    return env._elapsed_steps / spent


@part
def speed(tests=(0, 2, 4), decisions=50_000):
    """Decisions a second on one core with the exact penalty, beside the release's env."""
    names = {}
    exec(SINGLE_ENV, names)
    header(
        "test", "release", "`DispatchEnv`", "batch v0", "ratio", "batch v1", "ratio", "v0 / trees"
    )
    ratios = {}
    for test in tests:
        scenario, maps = f"flatland3/{test}", 2 if test > 2 else MAPS
        old = in_release(f"{SINGLE_ENV}print(decisions_per_second({scenario!r}, {maps}))")
        single = names["decisions_per_second"](scenario, maps)
        (first, steps), (second, _) = (
            batch_speed(test, decisions, maps=maps, features=f) for f in (1, 2)
        )
        ratios[test] = first / old
        line(
            *(test, f"{old:,.0f}", f"{single:,.0f}", f"{first:,.0f}", f"{first / old:.1f}"),
            *(f"{second:,.0f}", f"{second / old:.1f}", f"{steps / tree_speed(test):,.0f}"),
        )
    for test, ratio in ratios.items():
        target(f"batch env over the release's, test {test}", ratio, at_least=20)


def training_speed(config, steps):
    """Decisions a CPU-second from the first rollout on, with the maps on the disk."""
    marks = []
    for _ in range(2):  # the first run generates the maps that the second meets
        marks.clear()
        with tempfile.TemporaryDirectory() as folder:
            run = Run(config.model_copy(update={"steps": steps, "threads": 1}), Path(folder))
            run.train(lambda steps, _: marks.append((steps, time.process_time())))
    return (marks[-1][0] - marks[0][0]) / (marks[-1][1] - marks[0][1])


@part
def training(steps=131_072):
    """Decisions a second of training as a whole on one core, beside the release's trainer."""
    old = in_release(RELEASE_TRAINING, 5 * 2048)
    released = TrainingConfig.of(
        {"scenarios": {"suite": "flatland3", "tests": [0, 1, 2]}, "steps": 1}
    )
    shipped = load_config(ROOT / "configs/train.yaml", TrainingConfig)
    speeds = {
        "the release's config": training_speed(released, steps // 4),
        "configs/train.yaml": training_speed(shipped.model_copy(update={"curriculum": 0}), steps),
    }
    header("trainer", "decisions a second", "ratio")
    for name, speed in {"the release": old, **speeds}.items():
        line(name, f"{speed:,.0f}", f"{speed / old:.1f}")
    for name, speed in speeds.items():
        target(f"training with {name}, over the release", speed / old, at_least=10)


@part
def cores(threads=2, envs=1024, decisions=400_000):
    """The gain from more threads, by the wall clock. It needs a machine that is otherwise idle."""
    header("env on test 2", "1 thread", f"{threads} threads", "gain")
    for features in (1, 2):
        one, more = (
            batch_speed(2, decisions, time.perf_counter, envs, features=features, threads=count)[0]
            for count in (1, threads)
        )
        line(f"`Dispatch-v{features - 1}`", f"{one:,.0f}", f"{more:,.0f}", f"{more / one:.2f}")


def resident_megabytes():
    gc.collect()
    return psutil.Process().memory_info().rss / 2**20


@part
def memory(envs=1024, test=4, steps=200):
    """The memory that 1,024 envs add to the process."""
    header("env", "process before, MB", f"added by {envs:,} envs, MB")
    kept = []
    for features in (1, 2):
        batch_speed(test, 0, features=features)
        before = resident_megabytes()
        kept.append(batch := BatchEnv(envs, f"flatland3/{test}", maps=MAPS, features=features))
        observations, _ = batch.reset(seed=1, options={"pool": True})
        for _ in range(steps):
            observations, *_ = batch.step(careful(observations))
        line(f"`Dispatch-v{features - 1}`", f"{before:.0f}", f"{resident_megabytes() - before:.0f}")


@part
def resets(count=1000):
    """Whether memory grows over many resets. One reading swings by tens of MB, so medians count."""
    for name, env in (("DispatchEnv", DispatchEnv()), ("BatchEnv", BatchEnv(maps=None))):
        sizes = []
        for _ in range(count):
            env.reset()
            env.step(1 if name == "DispatchEnv" else [1])
            sizes.append(psutil.Process().memory_info().rss / 2**20)
        growth = median(sizes[-count // 5 :]) - median(sizes[: count // 5])
        target(f"MB that {name} grows by in {count:,} resets", growth, at_most=10)


@part
def rules(seeds=600):
    """The tests' comparison with `RailEnv.step`, on more seeds. A difference raises."""
    from tests.envs.learning.batch.test_rules import KNOT, crowded, play_both

    seen = Counter()
    for seed in range(1000, 1000 + seeds):
        seen += play_both(lambda seed=seed: crowded(KNOT, seed, 4 + seed % 16), seed)
    header("came up", "times")
    for what, times in sorted(seen.items()):
        line(what, f"{times:,}")
