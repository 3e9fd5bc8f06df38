"""Our deadlock-avoidance heuristic beside flatland-baselines', which runs as an outside policy."""

from importlib.util import find_spec
from statistics import mean

from benchmarks.runner import SkipError, header, line, part, target
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of

PEER = (
    "flatland_baselines.deadlock_avoidance_heuristic.policy.deadlock_avoidance_policy"
    ":DeadLockAvoidancePolicy"
)


def require_peer():
    if find_spec("flatland_baselines") is None:
        raise SkipError("flatland-baselines is not installed")


def rows(policy, test, seeds):
    (scenario,) = scenarios_of(f"flatland3/{test}")
    played = [play(scenario, policy_of(policy), seed)[0] for seed in seeds]
    for row in played:
        if row.error:
            raise RuntimeError(row.traceback)
    return played


def score(played):
    return mean(row.score for row in played)


def cells(played):
    dead, stalled = (sum(row.outcome == kind for row in played) for kind in ("dead", "stalled"))
    arrived = mean(row.arrived for row in played)
    return f"{score(played):.3f} / {arrived:.2f}", f"{dead} / {stalled}"


@part
def scores(seeds=10, tests=5):
    """Scores of the two on the first tests of the Flatland 3 suite."""
    require_peer()
    header("Test", "Ours", "Dead / stalled", "flatland-baselines", "Dead / stalled", "Difference")
    differences = []
    for test in range(tests):
        ours, peer = (rows(use, test, range(1, seeds + 1)) for use in ("deadlock_avoidance", PEER))
        differences.append(score(ours) - score(peer))
        line(test, *cells(ours), *cells(peer), f"{differences[-1]:+.3f}")
    target("least difference in score", min(differences), at_least=-0.02)


@part
def speed(test=11):
    """The CPU time of `act_many`, as a share of the peer's."""
    require_peer()
    rows("deadlock_avoidance", 0, [1])  # loads the compiled code
    (ours,), (peer,) = rows("deadlock_avoidance", test, [1]), rows(PEER, test, [1])
    header("Policy", "ms a step", "Score / arrived")
    for name, row in (("ours", ours), ("flatland-baselines", peer)):
        line(name, f"{row.policy_cpu_ms:.2f}", cells([row])[0])
    target("time against the peer's", ours.policy_cpu_ms / peer.policy_cpu_ms, at_most=0.1)
