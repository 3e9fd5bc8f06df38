"""What the grid oracle costs, in CPU time.

python -m benchmarks.oracle episodes   every step of the heuristic's episodes, against env.step
python -m benchmarks.oracle labelled   the labelled states, each with a fresh oracle
python -m benchmarks.oracle memory     one oracle over a long run
"""

import resource
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from lineclear import Oracle, State, state_of
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.policies.registry.entries import policy_of
from tests.data import labelled_states

LAYERS = ("reuse", "repair", "peeling", "search", "sat", "exhaustive", "unknown")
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
    oracle = Oracle()
    state = State.from_dict(labelled_states()["played/stalled-09"]["state"])
    oracle.check_moves(state, oracle.check(state).plan[0])


def milliseconds(times: list[float]) -> str:
    return " | ".join(f"{value * 1000:.2f}" for value in np.percentile(times, (50, 99, 100)))


@click.group()
def main() -> None:
    warm_up()


@main.command()
@click.argument("tests", nargs=-1, type=int)
def episodes(tests: tuple[int, ...]) -> None:
    """The time counts state_of, the verdict, its validated plan or its minimal core."""
    print("| test | steps | ratio | env.step | median | p99 | worst |", " | ".join(LAYERS), "|")
    for test in tests or SEEDS:
        stepping, checking, layers = [], [], Counter()
        for seed in range(1, 1 + SEEDS.get(test, 1)):
            oracle = Oracle()
            for env, step_time in heuristic_steps(test, seed):
                started = time.process_time()
                verdict = oracle.check(state_of(env))
                checking.append(time.process_time() - started)
                stepping.append(step_time)
                layers[verdict.decided_by or "unknown"] += 1
        shares = " | ".join(f"{100 * layers[layer] / len(checking):.1f}" for layer in LAYERS)
        print(
            f"| {test} | {len(checking):,} | {sum(checking) / sum(stepping):.2f} "
            f"| {np.mean(stepping) * 1000:.2f} | {milliseconds(checking)} | {shares} |",
            flush=True,
        )


@main.command()
def labelled() -> None:
    times, tally = [], Counter()
    for entry in labelled_states().values():
        state = State.from_dict(entry["state"])
        started = time.process_time()
        verdict = Oracle().check(state)
        times.append(time.process_time() - started)
        tally[f"labelled {entry['expected']}, found {verdict.status}"] += 1
        tally[f"decided by {verdict.decided_by}"] += 1
    for name, number in sorted(tally.items()):
        print(f"{number:>4}  {name}")
    print(f"median | p99 | worst, in ms: {milliseconds(times)}")


@main.command()
@click.option("--episodes", default=100, show_default=True)
def memory(episodes: int) -> None:
    oracle, checks = Oracle(), 0
    for seed in range(1, episodes + 1):
        for env, _ in heuristic_steps(2, seed):
            oracle.check(state_of(env))
            checks += 1
        if seed % max(1, episodes // 5) == 0:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{seed} episodes, {checks:,} checks: peak of {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
