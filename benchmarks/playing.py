"""Episodes played against the bare env, so that its time and the policy's can be told apart."""

import time
from collections import Counter
from collections.abc import Sequence
from statistics import mean
from typing import Any, NamedTuple

from lineclear import Oracle, state_of
from lineclear.envs import scenarios_of
from lineclear.envs.bridge.caches import clear_caches
from lineclear.policies import Lookahead


class Episode(NamedTuple):
    trains: int
    score: float
    arrived: float
    """The share of the trains."""
    penalty: float
    halts: int
    """Those that were charged for."""
    live: bool
    """Whether the last state is. Dead stays dead, so then every state was."""
    in_policy: float
    in_env: float
    """CPU seconds."""
    counters: dict[str, int]


def drive(env: Any, policy: Any) -> Episode:
    handles, in_policy, in_env = list(env.get_agent_handles()), 0.0, 0.0
    totals: Counter[int] = Counter()
    halts = 0
    while not env.dones["__all__"]:
        start = time.process_time()
        actions = policy.act_many(handles, [env] * len(handles))
        decided = time.process_time()
        rewards = env.step(actions)[1]
        in_policy += decided - start
        in_env += time.process_time() - decided
        charged = {train: reward for train, reward in rewards.items() if reward}
        totals.update(charged)
        if not env.dones["__all__"]:
            halts += sum(env.agents[train].arrival_time is None for train in charged)
    clear_caches()
    horizon = env._max_episode_steps
    return Episode(
        len(handles),
        1 + float(sum(max(total, -horizon) for total in totals.values())) / horizon / len(handles),
        mean(agent.arrival_time is not None for agent in env.agents),
        -float(sum(totals.values())),
        halts,
        Oracle().status(state_of(env)) == "live",
        in_policy,
        in_env,
        policy.counters(),
    )


def lookahead_on(entry: Any, seeds: Sequence[int], **options: Any) -> list[Episode]:
    """The episodes that a tournament would play for this scenario entry."""
    (scenario,) = scenarios_of(entry)
    return [drive(scenario.build(seed), Lookahead(seed=seed, **options)) for seed in seeds]


def compile_kernels() -> None:
    for rewards in ("DefaultRewards", "ecml2026"):
        lookahead_on({"generate": {"trains": 20, "cities": 3}, "rewards": rewards}, [1], effort=0.3)


def pair(episodes: Sequence[Episode], digits: int = 3) -> str:
    """The mean score and the mean share of trains arrived."""
    score, arrived = mean(e.score for e in episodes), mean(e.arrived for e in episodes)
    return f"{score:.{digits}f} / {arrived:.2f}"
