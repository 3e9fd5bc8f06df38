"""What the grid oracle costs, in CPU time."""

import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.runner import cpu_time, header, line, part, peak_megabytes, target
from lineclear import Oracle, State, state_of
from lineclear.envs import scenarios_of
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.bridge.state import RailEnv
from lineclear.policies import policy_of
from tests.data import labelled_states

LAYERS = ("reuse", "repair", "peeling", "search")
SEEDS = {test: 3 if test <= 4 else 2 for test in range(9)} | {11: 1, 13: 1}


def heuristic_steps(test: int, seed: int) -> Iterator[tuple[RailEnv, float]]:
    """The env after each step of an episode, and the time that `env.step` took."""
    env = scenarios_of(f"flatland3/{test}")[0].build(seed)
    policy = policy_of("deadlock_avoidance", Path()).build(seed)
    while not env.dones["__all__"]:
        actions = policy.act_many(env.get_agent_handles(), env.obs_dict)
        started = time.process_time()
        env.step(actions)
        yield env, time.process_time() - started
    clear_caches()


def warm_up() -> None:
    """Load the compiled kernels, which happens once in a process."""
    for name in ("played/stalled-09", "played/stalled-24", "walked/open-05"):
        oracle, state = Oracle(), State.from_dict(labelled_states()[name]["state"])
        if (plan := oracle.check(state).plan) is not None:
            oracle.check(state.after(plan[0]))
    oracle = Oracle()
    for env, _ in heuristic_steps(4, 0):
        oracle.check(state_of(env))


def milliseconds(times: list[float]) -> list[str]:
    return [f"{value * 1000:.2f}" for value in np.percentile(times, (50, 99, 100))]


@part
def episodes(tests: tuple[int, ...] = tuple(SEEDS), first_seed: int = 1) -> None:
    """Checking every step of the heuristic's episodes, against env.step.

    The time counts `state_of` and the verdict, with its replayed plan or its minimal core. "With
    table" also counts laying every plan out in steps, which only a caller who reads it pays for.
    """
    warm_up()
    header("test", "steps", "ratio", "with table", "env.step", "median", "99%", "worst", *LAYERS)
    ratios, unknown = {}, 0
    for test in tests:
        stepping, checking, laying_out, layers = [], [], 0.0, Counter()
        for seed in range(first_seed, first_seed + SEEDS.get(test, 1)):
            oracle = Oracle()
            for step, (env, step_time) in enumerate(heuristic_steps(test, seed)):
                started = time.process_time()
                verdict = oracle.check(state_of(env))
                checking.append(time.process_time() - started)
                stepping.append(step_time)
                layers[verdict.decided_by] += 1
                if step % 10 == 0 and verdict.plan is not None:
                    with cpu_time() as table:
                        len(verdict.plan)
                    laying_out += 10 * table.seconds * (verdict.work > 0)
        ratios[test] = sum(checking) / sum(stepping)
        unknown += layers[None]
        line(
            test,
            f"{len(checking):,}",
            f"{ratios[test]:.3f}",
            f"{ratios[test] + laying_out / sum(stepping):.3f}",
            f"{np.mean(stepping) * 1000:.2f}",
            *milliseconds(checking),
            *(f"{100 * layers[layer] / len(checking):.1f}" for layer in LAYERS),
        )
    print()
    for test, ratio in ratios.items():
        target(f"test {test}, share of env.step", ratio, at_most=0.15 if test <= 8 else 0.25)
    target("steps that are unknown", unknown, at_most=0)


@part
def labelled() -> None:
    """The labelled states, each with a fresh oracle."""
    warm_up()
    times, tally = [], Counter()
    for entry in labelled_states().values():
        state = State.from_dict(entry["state"])
        with cpu_time() as checking:
            verdict = Oracle().check(state)
        times.append(checking.seconds)
        tally[entry["expected"] or "open", verdict.status.value] += 1
    header("label", "verdict", "states")
    for key, number in sorted(tally.items()):
        line(*key, number)
    print("\nmedian, 99% and worst, in ms:", *milliseconds(times))
    wrong = sum(n for (label, found), n in tally.items() if label not in ("open", found))
    target("labels that are not reproduced", wrong, at_most=0)


@part
def memory(episodes: int = 100) -> None:
    """The peak memory of one oracle over a long run."""
    oracle, checks = Oracle(), 0
    header("episodes", "checks", "peak MB")
    for seed in range(1, episodes + 1):
        for env, _ in heuristic_steps(2, seed):
            oracle.check(state_of(env))
            checks += 1
        if seed % max(1, episodes // 5) == 0:
            line(seed, f"{checks:,}", f"{peak_megabytes():.0f}")
