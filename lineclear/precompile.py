"""`python -m lineclear.precompile` compiles the inner loops now, in place of at first use."""

from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of


def main() -> None:
    print("Compiling the inner loops. This happens once, and takes under a minute.", flush=True)
    (scenario,) = scenarios_of("flatland3/2")
    for name in ("shortest_path", "deadlock_avoidance", "lookahead"):
        play(scenario, policy_of(name), 1)


if __name__ == "__main__":
    main()
