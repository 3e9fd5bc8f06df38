"""Our deadlock-avoidance heuristic beside flatland-baselines', which is run as an outside policy.

    python benchmarks/heuristic.py [scores] [speed]

`scores` plays tests 0 to 4 of the Flatland 3 suite with seeds 1 to 10. `speed` plays test 11 with
seed 1, and compares the CPU time of `act_many`. It exits with 1 if a target is missed.
"""

import sys
from statistics import mean

from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of

PEER = (
    "flatland_baselines.deadlock_avoidance_heuristic.policy.deadlock_avoidance_policy"
    ":DeadLockAvoidancePolicy"
)
MOST_SHORTFALL, MOST_TIME = 0.02, 0.1


def rows(policy, test, seeds):
    (scenario,) = scenarios_of({"suite": "flatland3", "tests": [test]})
    played = [play(scenario, policy_of(policy), seed)[0] for seed in seeds]
    for row in played:
        if row.error:
            sys.exit(row.traceback)
    return played


def summary(played):
    score, arrived = mean(row.score for row in played), mean(row.arrived for row in played)
    dead, stalled = (sum(row.outcome == kind for row in played) for kind in ("dead", "stalled"))
    return score, f"{score:.3f} / {arrived:.2f} | {dead} / {stalled}"


def scores():
    print("| test | ours | dead / stalled | flatland-baselines | dead / stalled | difference |")
    print("|--:|--:|--:|--:|--:|--:|")
    met = True
    for test in range(5):
        ours, our_cells = summary(rows("deadlock_avoidance", test, range(1, 11)))
        peer, peer_cells = summary(rows(PEER, test, range(1, 11)))
        print(f"| {test} | {our_cells} | {peer_cells} | {ours - peer:+.3f} |", flush=True)
        met &= ours >= peer - MOST_SHORTFALL
    return met


def speed():
    rows("deadlock_avoidance", 0, [1])  # loads the compiled code
    (ours,), (peer,) = rows("deadlock_avoidance", 11, [1]), rows(PEER, 11, [1])
    for name, row in (("ours", ours), ("flatland-baselines", peer)):
        print(f"{name}: {row.policy_cpu_ms:.2f} ms a step, {row.score:.3f} / {row.arrived:.2f}")
    print(f"ratio {ours.policy_cpu_ms / peer.policy_cpu_ms:.3f}, target {MOST_TIME}")
    return ours.policy_cpu_ms <= MOST_TIME * peer.policy_cpu_ms


if __name__ == "__main__":
    parts = {"scores": scores, "speed": speed}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(0 if all(results) else 1)
