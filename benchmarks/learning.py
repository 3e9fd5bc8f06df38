"""The RL envs' speed beside Flatland's own, and their memory over many resets.

    python benchmarks/learning.py [speed] [memory]

`speed` plays test 2 with seeds 1 to 5. The envs run with the exact penalty and the default
observation; Flatland replays the same actions with `env_generator`'s default tree observation and
no penalty. The figure is CPU time per step of Flatland's clock, without resets. `memory` resets
each env 1,000 times. The script exits with 1 if a target is missed.
"""

import gc
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import median

import psutil

from lineclear.envs import FEATURES, DispatchEnv, parallel_env
from lineclear.envs.scenarios.scenario import scenarios_of

LEAST_SPEED_UP, MOST_GROWTH_MB = 3, 10
SEEDS = range(1, 6)
(TEST_2,) = scenarios_of("flatland3/2")
CLAIMED, WAY_ROUND = (FEATURES.index(f"shortest.{name}") for name in ("inside", "round_committed"))


def careful(observation):
    """Seldom deadlocks, which matters because the oracle rests once a state is dead."""
    return int(not observation[CLAIMED] and observation[WAY_ROUND] > 0)


def play_dispatch(env, observation):
    over = False
    while not over:
        observation, _, terminated, truncated, _ = env.step(careful(observation))
        over = terminated or truncated


def play_parallel(env, observations):
    while env.agents:
        observations, *_ = env.step({agent: careful(observations[agent]) for agent in env.agents})


def timed(env, play, seed):
    """The CPU time of an episode, and the actions that Flatland was given from its start."""
    observation, _ = env.reset(seed=seed)
    rail_env = env.rail_env
    step, actions = rail_env.step, [{}] * rail_env._elapsed_steps
    skipped = len(actions)  # until the first choice, all trains wait off the map
    rail_env.step = lambda given: actions.append(given) or step(given)
    start = time.process_time()
    play(env, observation)
    return time.process_time() - start, actions, skipped


def timed_with_trees(seed, actions, skipped):
    from flatland.envs.observations import TreeObsForRailEnv
    from flatland.envs.predictions import ShortestPathPredictorForRailEnv

    env = TEST_2.build(seed, TreeObsForRailEnv(3, ShortestPathPredictorForRailEnv(50)))
    for given in actions[:skipped]:
        env.step(given)
    start = time.process_time()
    for given in actions[skipped:]:
        env.step(given)
    return time.process_time() - start


def speed():
    print("| env | ms per step | Flatland with trees | speed-up |\n|---|--:|--:|--:|")
    met = True
    for name, make, play in (
        ("Dispatch-v0", DispatchEnv, play_dispatch),
        ("parallel_env", parallel_env, play_parallel),
    ):
        env = make(TEST_2, deadlock="exact")
        timed(env, play, 0)  # loads the kernels
        ours = theirs = steps = 0
        for seed in SEEDS:
            spent, actions, skipped = timed(env, play, seed)
            ours, steps = ours + spent, steps + len(actions) - skipped
            theirs += timed_with_trees(seed, actions, skipped)
        print(f"| `{name}` | {1e3 * ours / steps:.2f} | {1e3 * theirs / steps:.2f} |", end=" ")
        print(f"{theirs / ours:.1f} |", flush=True)
        met &= theirs / ours >= LEAST_SPEED_UP
    return met


def memory_of(make):
    """For each 200 resets: the median resident MB, and the live allocations at their end."""
    env, medians, blocks = make("flatland3/0"), [], []
    env.reset(seed=1)
    for _ in range(5):
        sizes = []
        for _ in range(200):
            env.reset()
            env.step(1 if make is DispatchEnv else dict.fromkeys(env.agents, 1))
            sizes.append(psutil.Process().memory_info().rss / 2**20)
        gc.collect()
        medians.append(median(sizes))
        blocks.append(sys.getallocatedblocks())
    return medians, blocks


def memory():
    """One reading would not do: it swings by tens of MB as the collector frees finished envs."""
    print("| env | median MB in each 200 resets | thousands of allocations |\n|---|---|---|")
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(memory_of, (DispatchEnv, parallel_env)))
    for name, (medians, blocks) in zip(("Dispatch-v0", "parallel_env"), results, strict=True):
        print(f"| `{name}` |", *(f"{size:.0f}" for size in medians), "|", end=" ")
        print(*(count // 1000 for count in blocks), "|")
    return all(medians[-1] - medians[0] <= MOST_GROWTH_MB for medians, _ in results)


if __name__ == "__main__":
    parts = {"speed": speed, "memory": memory}
    met = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(met))
