"""What the shield does for three policies, and what it costs.

    python benchmarks/shield.py [suite] [overtime] [cost]

`suite` runs configs/flatland3.yaml into results/flatland3, where stored episodes are reused.
`overtime` lets episodes run on past their horizon, to see whether every train gets home. `cost`
compares the CPU time of shield and policy with that of `env.step`. It exits with 1 if a shielded
episode is dead, or if a policy other than `random` stalls behind the shield or gains nothing.
"""

import sys
from collections import defaultdict
from itertools import product
from statistics import mean

from lookahead import ROOT, SOUND, drive, header, line, means, pair, run_parts

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.runner import run_tournament
from lineclear.evaluation.tournament.config import load_tournament
from lineclear.policies.registry.entries import policy_of

DRIVERS = ("shortest_path", "deadlock_avoidance")
MOST_HORIZONS = 10


def shielded(use):
    return policy_of({"use": use, "shield": True}).build(1)


def count(played, outcome):
    return sum(row.outcome == outcome for row in played)


def suite():
    tournament = load_tournament(ROOT / "configs" / "flatland3.yaml")
    results = run_tournament(tournament, ROOT / "results" / "flatland3", progress=True)
    played = defaultdict(list)
    for row in results.rows:
        if row.error:
            sys.exit(row.traceback)
        played[row.policy].append(row)

    def arrived(policy, scenario):
        return f"{mean(row.arrived for row in played[policy] if row.scenario == scenario):.2f}"

    uses = ("random", *DRIVERS)
    header("Test", "Trains", *(f"`{use}`" for use in uses))
    for scenario, entry in results.scenarios.items():
        cells = (f"{arrived(use, scenario)} → {arrived(f'{use}+shield', scenario)}" for use in uses)
        line(scenario.partition("/")[2], entry["generate"]["trains"], *cells)

    counters = ("vetoes", "rescues", "unknowns")
    header("Policy", "Score / arrived", "Dead", "Stalled", *map(str.capitalize, counters))
    for policy in (use + suffix for use, suffix in product(uses, ("", "+shield"))):
        rows = played[policy]
        totals = (sum(row.counters.get(name, 0) for row in rows) for name in counters)
        counts = (f"{total:,}" if policy not in uses else "" for total in totals)
        line(f"`{policy}`", pair(means(rows)), count(rows, "dead"), count(rows, "stalled"), *counts)

    return all(row.outcome in {*SOUND, "stalled"} for row in played["random+shield"]) and all(
        {row.outcome for row in played[f"{use}+shield"]} <= SOUND
        and means(played[f"{use}+shield"])[1] > means(played[use])[1]
        for use in DRIVERS
    )


def overtime():
    header("Shielded", "Episodes", "With every train home", "Longest, in horizons")
    met = True
    for use in DRIVERS:
        complete, lengths = 0, []
        for test, seed in product(range(5), range(1, 11)):
            env = scenarios_of(f"flatland3/{test}")[0].build(seed)
            horizon = env._max_episode_steps
            env._max_episode_steps *= MOST_HORIZONS
            drive(env, shielded(use))
            clear_caches()
            complete += all(agent.arrival_time is not None for agent in env.agents)
            lengths.append(env._elapsed_steps / horizon)
        line(f"`{use}`", len(lengths), complete, f"{max(lengths):.1f}")
        met &= complete == len(lengths)
    return met


def cost():
    drive(scenarios_of("flatland3/3")[0].build(0), shielded("deadlock_avoidance"))  # compiles
    header("Test", "Trains", *(f"`{use}`" for use in DRIVERS))
    for test in (4, 8, 11, 13):
        ratios = []
        for use in DRIVERS:
            env = scenarios_of(f"flatland3/{test}")[0].build(1)
            env.distance_map.get()
            in_policy, in_env = drive(env, shielded(use))
            clear_caches()
            ratios.append(f"{in_policy / in_env:.1f}")
        line(test, len(env.agents), *ratios)
    return True


if __name__ == "__main__":
    run_parts(suite, overtime, cost)
