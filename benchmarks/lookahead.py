"""The figures of docs/lookahead.md.

    python benchmarks/lookahead.py [speed] [suite] [maps] [oracle] [takeover] [effort]

`speed` compares the CPU time of the policy and of `env.step` on test 13. `suite` plays episodes of
configs/flatland3.yaml beside TreeLSTM's figures. `maps` plays the maps in $LINECLEAR_DATA beside
the heuristic. `oracle` and `takeover` play with and without the oracle, and `effort` varies that
option. It exits with 1 if a target is missed.
"""

import os
import resource
import sys
import time
from collections import Counter
from pathlib import Path
from statistics import mean, stdev

from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.evaluation.tournament.config import load_tournament
from lineclear.policies.lookahead import Lookahead
from lineclear.policies.registry.entries import policy_of
from lineclear.railway.state import State

ROOT = Path(__file__).resolve().parents[1]
TREE_LSTM = [  # score and share arrived by test, from github.com/RoboEden/flatland-marl
    *[(0.957, 0.94), (0.947, 0.92), (0.934, 0.87), (0.922, 0.86), (0.812, 0.63)],
    *[(0.824, 0.63), (0.859, 0.71), (0.833, 0.65), (0.877, 0.74), (0.795, 0.60)],
    *[(0.779, 0.58), (0.790, 0.53), (0.777, 0.57), (0.704, 0.35), (0.721, 0.39)],
]
LEAST_MEAN, MOST_TIME, MOST_BYTES = 0.90, 3.0, 2 * 10**9
SOUND = {"complete", "late"}


def lookahead(**options):
    return policy_of({"use": "lookahead", "options": options})


def rows(scenario, policy, seeds):
    played = [play(scenario, policy, seed)[0] for seed in seeds]
    for row in played:
        if row.error:
            sys.exit(row.traceback)
    return played


def means(played):
    return mean(row.score for row in played), mean(row.arrived for row in played)


def pair(figures):
    return "{:.3f} / {:.2f}".format(*figures)


def line(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    line(*cells)
    line(*["--:"] * len(cells))


def drive(env, policy):
    """Play to the end, and return the CPU time of the policy and of the env."""
    handles, in_policy, in_env = list(env.get_agent_handles()), 0.0, 0.0
    while not env.dones["__all__"]:
        start = time.process_time()
        actions = policy.act_many(handles, [env] * len(handles))
        decided = time.process_time()
        env.step(actions)
        in_policy += decided - start
        in_env += time.process_time() - decided
    return in_policy, in_env


def compile_kernels():
    drive(scenarios_of("flatland3/2")[0].build(1), Lookahead(effort=0.01))


def speed():
    compile_kernels()
    in_policy, in_env = drive(scenarios_of("flatland3/13")[0].build(1), Lookahead(seed=1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    header("Policy", "`env.step`", "Ratio", "Peak memory")
    ratio = in_policy / in_env
    line(f"{in_policy:.1f} s", f"{in_env:.1f} s", f"{ratio:.2f}", f"{peak / 1e9:.2f} GB")
    return ratio <= MOST_TIME and peak < MOST_BYTES


def suite():
    tournament = load_tournament(ROOT / "configs" / "flatland3.yaml")
    header("Test", "Trains", "Seeds", "`lookahead`", "Standard error", "TreeLSTM")
    ours, outcomes, counts, met = [], Counter(), Counter(), True
    for test, (scenario, peer) in enumerate(zip(tournament.scenarios, TREE_LSTM, strict=True)):
        played = rows(scenario, tournament.policies[0], tournament.seeds_of(scenario))
        ours.append(means(played))
        samples = zip(*((row.score, row.arrived) for row in played), strict=True)
        errors = [stdev(sample) / len(played) ** 0.5 for sample in samples]
        line(test, played[0].trains, len(played), pair(ours[-1]), pair(errors), pair(peer))
        met &= all(a + error >= b for a, error, b in zip(ours[-1], errors, peer, strict=True))
        for row in played:
            outcomes[row.outcome] += 1
            counts.update(row.counters)
    overall, peer = (tuple(map(mean, zip(*table, strict=True))) for table in (ours, TREE_LSTM))
    line("Mean", "", "", pair(overall), "", pair(peer))
    print(dict(outcomes), dict(counts))
    return met and overall[0] >= LEAST_MEAN and outcomes.keys() <= SOUND


def maps():
    if not os.environ.get("LINECLEAR_DATA"):
        print("maps: skipped, because LINECLEAR_DATA is not set")
        return True
    header("Map", "Rewards", "`lookahead`", "`deadlock_avoidance`")
    met = True
    for path in sorted(Path(os.environ["LINECLEAR_DATA"], "flatland", "maps").glob("*.pkl")):
        for rewards in ("DefaultRewards", "ECML2026Rewards"):
            (scenario,) = scenarios_of({"file": str(path), "rewards": rewards})
            played = rows(scenario, lookahead(), range(1, 11))
            ours = means(played)
            peer = means(rows(scenario, policy_of("deadlock_avoidance"), range(1, 11)))
            line(path.stem, rewards, *(f"{a:.4f} / {b:.2f}" for a, b in (ours, peer)))
            met &= ours[0] > peer[0] and ours[1] >= peer[1]
            met &= all(row.outcome in SOUND for row in played)
    return met


def oracle():
    header("Scenario", "With", "Without", "Proofs", "Reorderings", "Refusals")
    stormy = {"trains": 50, "height": 35, "cities": 3, "malfunction_interval": 450}
    entries = ["flatland3/2", "flatland3/3", "flatland3/4", {"name": "stormy", "generate": stormy}]
    met = True
    for (scenario,) in map(scenarios_of, entries):
        backed, bare = (rows(scenario, lookahead(oracle=on), range(1, 11)) for on in (True, False))
        counts = (
            f"{mean(row.counters[f'oracle_{name}'] for row in backed):.0f}"
            for name in ("proofs", "reorderings", "refusals")
        )
        line(scenario.name, pair(means(backed)), pair(means(bare)), *counts)
        met &= all(row.outcome in SOUND for row in backed)
    return met


def takeover():
    sys.path.insert(0, str(ROOT))
    from tests.data import labelled_states

    entries = labelled_states()
    states = [State.from_dict(entries[n]["state"]) for n in entries if "played/stalled" in n]
    trains = sum(len(state.trains) for state in states)
    header("Oracle", "States cleared", "Trains home", "Rescues")
    for backed in (False, True):
        cleared = home = rescues = 0
        for state in states:
            env, policy = env_of(state, horizon=2500), Lookahead(oracle=backed)
            drive(env, policy)
            arrived = [agent.arrival_time is not None for agent in env.agents]
            cleared, home = cleared + all(arrived), home + sum(arrived)
            rescues += policy.counters()["oracle_rescues"]
        line(backed, f"{cleared} of {len(states)}", f"{home} of {trains}", rescues)
    return cleared == len(states)


def effort():
    compile_kernels()
    header("`effort`", "Test 4", "Policy's CPU time for an episode")
    for amount in (0, 0.1, 1, 4):
        played = rows(scenarios_of("flatland3/4")[0], lookahead(effort=amount), range(1, 6))
        seconds = mean(row.policy_cpu_ms * row.steps / 1000 for row in played)
        line(amount, pair(means(played)), f"{seconds:.1f} s")
    return True


def run_parts(*functions):
    """Run those that the command line names, or else all. Exit with 1 if one misses its target."""
    parts = {part.__name__: part for part in functions}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"unknown part {min(unknown)!r}; choose from {', '.join(parts)}")
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    run_parts(speed, suite, maps, oracle, takeover, effort)
