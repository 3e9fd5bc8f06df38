"""The best possible score: how often it is found, what it costs, and whether it is sound."""

from statistics import mean, median

from benchmarks.runner import cpu_time, header, line, part, peak_megabytes, target
from lineclear.envs import scenarios_of
from lineclear.envs.scenarios.snapshots import snapshot_of
from lineclear.evaluation import bound_of, play
from lineclear.policies import policy_of
from tests.evaluation.episode.bound_episodes import EXACT, LENIENT, tiny_episode
from tests.evaluation.episode.bound_exhaustive import best_score

POLICIES = ("lookahead", "deadlock_avoidance")
NO_MALFUNCTIONS = {"malfunction_interval": [0]}


@part
def attained(seeds: int = 30) -> None:
    """Bounds on tests 0 to 2, beside those of trains running alone."""
    bound_of(scenarios_of("flatland3/0")[0], 0)  # so that no episode pays for imports
    found, seconds = [], []
    header("test", "attained", "below `alone`", "median s", "longest s", "`alone`", "bound")
    for test in range(3):
        (scenario,) = scenarios_of(f"flatland3/{test}")
        bounds, times = [], []
        for seed in range(1, seeds + 1):
            snapshot = snapshot_of(scenario, seed)
            with cpu_time() as timing:
                bounds.append(bound_of(scenario, seed, snapshot=snapshot)[0])
            times.append(timing.seconds)
        line(
            test,
            f"{sum(bound.attained for bound in bounds)} of {seeds}",
            sum(bound.exceeded_by(bound.alone) for bound in bounds),
            f"{median(times):.1f}",
            f"{max(times):.1f}",
            f"{mean(bound.alone for bound in bounds):.4f}",
            f"{mean(bound.score for bound in bounds):.4f}",
        )
        found += [bound.attained for bound in bounds]
        seconds += times
    target("share of bounds attained", mean(found), at_least=0.8)
    target("median CPU seconds for a bound", median(seconds), at_most=10)
    print(f"peak memory: {peak_megabytes():.0f} MB")


@part
def regret(seeds: int = 10) -> None:
    """Policies' mean distance from the bound on tests 0 and 1, with and without malfunctions."""
    header("scenario", "attained", "bound", *POLICIES)
    exceeded = 0
    for test in range(2):
        (usual,) = scenarios_of(f"flatland3/{test}")
        (calm,) = scenarios_of({"suite": "flatland3", "tests": test, "sweep": NO_MALFUNCTIONS})
        for scenario in (usual, calm):
            found, table = 0, []
            for seed in range(1, seeds + 1):
                snapshot = snapshot_of(scenario, seed)
                bound, _ = bound_of(scenario, seed, snapshot=snapshot)
                rows = [play(scenario, policy_of(p), seed, snapshot=snapshot)[0] for p in POLICIES]
                exceeded += sum(bound.exceeded_by(row.score) for row in rows)
                found += bound.attained
                table.append([bound.score, *(bound.score - row.score for row in rows)])
            means = (f"{mean(column):.4f}" for column in zip(*table, strict=True))
            line(scenario.name, f"{found} of {seeds}", *means)
    target("scores above their bound", exceeded, at_most=0)


@part
def large(seed: int = 1) -> None:
    """One episode each of larger scenarios, with no budget and with the default one."""
    header("scenario", "trains", "alone", "s", "bound", "s", "attained", "peak MB so far")
    for name in ("flatland3/6", "ecml2026/0/0", "flatland3/13"):
        (scenario,) = scenarios_of(name)
        snapshot = snapshot_of(scenario, seed)
        with cpu_time() as quick:
            alone, _ = bound_of(scenario, seed, snapshot=snapshot, budget=0)
        with cpu_time() as full:
            bound, _ = bound_of(scenario, seed, snapshot=snapshot)
        figures = (alone.score, quick.seconds, bound.score, full.seconds)
        shown = map(format, figures, (".4f", ".1f") * 2)
        line(name, snapshot.trains, *shown, bound.attained, round(peak_megabytes()))


@part
def exhaustive(seeds: int = 30, first: int = 100) -> None:
    """Bounds of tiny episodes against a search of all that Flatland's `env.step` allows."""
    header("episodes with", "equal", "above", "below", "attained")
    wrong = 0
    for family, features in (EXACT | LENIENT).items():
        gaps, played = [], 0
        for seed in range(first, first + seeds):
            scenario = tiny_episode(seed, **features)
            bound, _ = bound_of(scenario, seed)
            gaps.append(round(bound.score - best_score(scenario.build(seed)), 9))
            played += bound.attained
        above, below = sum(gap > 0 for gap in gaps), sum(gap < 0 for gap in gaps)
        line(family, gaps.count(0), above, below, played)
        wrong += below + above * (family in EXACT)
    target("bounds that are unsound, or not exact where they should be", wrong, at_most=0)
