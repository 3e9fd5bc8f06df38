"""What the shield does for three policies, and what it costs.

    python benchmarks/shield.py [small] [large]

`small` plays tests 0 to 4 of the Flatland 3 suite with seeds 1 to 10, bare and shielded. `large`
plays tests 8 and 11 with seed 1. The cost is the CPU time of the shield and its policy together,
as a multiple of `env.step` in the same episodes. It exits with 1 if a shielded episode is dead, or
if a policy other than `random` is stalled behind the shield or brings no more trains home.
"""

import sys
import time
from statistics import mean

from lineclear.envs.scenarios import scenarios_of
from lineclear.envs.stepping import Referee
from lineclear.evaluation.episode import play
from lineclear.policies.registry import policy_of

PARTS = {
    "small": (("random", "shortest_path", "deadlock_avoidance"), range(5), range(1, 11)),
    "large": (("shortest_path", "deadlock_avoidance"), (8, 11), [1]),
}
step_times = []


def timed(step):
    def timed_step(*arguments):
        start = time.process_time()
        actions = step(*arguments)
        step_times.append(time.process_time() - start)
        return actions

    return timed_step


def rows(use, shield, test, seeds):
    (scenario,) = scenarios_of({"suite": "flatland3", "tests": [test]})
    step_times.clear()
    played = [play(scenario, policy_of({"use": use, "shield": shield}), s)[0] for s in seeds]
    for row in played:
        if row.error:
            sys.exit(row.traceback)
    return played


def count(played, outcome):
    return sum(row.outcome == outcome for row in played)


def arrived(played):
    return mean(row.arrived for row in played)


def summary(played):
    score = mean(row.score for row in played)
    dead, stalled = count(played, "dead"), count(played, "stalled")
    return f"{score:.3f} / {arrived(played):.2f} | {dead} / {stalled}"


def compare(use, tests, seeds):
    all_bare, all_shielded = [], []
    for test in tests:
        bare, shielded = rows(use, False, test, seeds), rows(use, True, test, seeds)
        cost = sum(row.policy_cpu_ms * row.steps for row in shielded) / 1000 / sum(step_times)
        vetoes, rescues = (mean(r.counters[key] for r in shielded) for key in ("vetoes", "rescues"))
        cells = f"{summary(bare)} | {summary(shielded)} | {vetoes:.0f} / {rescues:.0f} | {cost:.1f}"
        print(f"| `{use}` | {test} | {cells} |", flush=True)
        all_bare += bare
        all_shielded += shielded
    is_freed = not count(all_shielded, "stalled") and arrived(all_shielded) > arrived(all_bare)
    is_live = not count(all_shielded, "dead") and not count(all_shielded, "unknown")
    return is_live and (is_freed or use == "random")


def main(parts):
    Referee.step = timed(Referee.step)
    rows("deadlock_avoidance", True, 2, [0])  # loads the compiled code
    print("| policy | test | bare | dead / stalled | shielded | dead / stalled ", end="")
    print("| vetoes / rescues | cost |\n|---|--:|--:|--:|--:|--:|--:|--:|")
    runs = [(use, *PARTS[part][1:]) for part in parts for use in PARTS[part][0]]
    met = [compare(*run) for run in runs]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or PARTS))
