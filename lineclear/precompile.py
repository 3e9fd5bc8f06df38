"""`python -m lineclear.precompile` compiles the inner loops now, in place of at first use.

It compiles those of an ordinary tournament. With `--all`, it adds those of training, of the trained
agents and of priced halts.
"""

import sys

from lineclear.envs.learning.batch.batch_env import BatchEnv
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of


def main() -> None:
    print("Compiling the inner loops. This happens once, and takes a minute or more.", flush=True)
    (scenario,) = scenarios_of("flatland3/2")
    for name in ("shortest_path", "deadlock_avoidance", "lookahead"):
        play(scenario, policy_of(name), 1)
    if "--all" in sys.argv[1:]:
        play(scenario, policy_of("learned"), 1)
        (priced,) = scenarios_of({"generate": {"trains": 20, "cities": 3}, "rewards": "ecml2026"})
        play(priced, policy_of("lookahead"), 1)
        for features in (1, 2):
            BatchEnv(1, scenario, features=features, maps=None).reset()


if __name__ == "__main__":
    main()
