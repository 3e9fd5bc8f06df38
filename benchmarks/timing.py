"""How quick and how right `lineclear timing` and `lineclear audit --slack` are."""

import json
from collections import Counter
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

from benchmarks.runner import cpu_time, header, line, outside_data, part, peak_megabytes, target
from lineclear.planning import load_timing, solve_timing
from lineclear.planning.timing import SLACK_BUDGET, encoding
from tests.planning.timing import files
from tests.planning.timing.random_files import disagreements


def solved(folder):
    """Each file's name, its entry in expected.json, whether that is met, and the CPU seconds."""
    data = outside_data() / "timing"
    solve_timing(load_timing(files.CASES / "head-on.yaml"))  # start-up
    for name, entry in json.loads((data / "expected.json").read_text()).items():
        if name.startswith(f"{folder}/"):
            with cpu_time() as spent:
                result = solve_timing(load_timing(data / name))
            same = files.means_the_same(result.region.to_list(), entry["region"], result.parameters)
            yield name, entry, same and result.complete, spent.seconds


@part
def paper():
    """The paper's 25 instances, beside the times published for IMITATOR on another machine."""
    header("instance", "IMITATOR, s", "here, s", "region")
    rows = list(solved("paper"))
    for name, entry, same, seconds in rows:
        line(name, entry["imitator_seconds"], f"{seconds:.3f}", "same" if same else "WRONG")
    target("wrong regions", sum(not same for _, _, same, _ in rows), at_most=0)
    target("seconds for the slowest", max(row[3] for row in rows), at_most=0.25)


@part
def large():
    """The paper's family with up to 20 trains, and the job shop ft06."""
    for name, _, same, seconds in solved("large"):
        target(f"{name}, wrong", not same, at_most=0)
        target(f"{name}, seconds", seconds, at_most=15)
    target("peak megabytes", peak_megabytes(), at_most=1000)


def corridor_row(what, loops, trains, **limits):
    problem = files.problem_of(**files.corridor(loops, trains))
    with cpu_time() as spent:
        result = solve_timing(problem, **limits)
    done = "yes" if result.complete else "no"
    line(what, f"`{result.region}`", done, f"{spent.seconds:.1f}", f"{result.work / 1e6:.1f}")
    return spent.seconds if result.complete else float("inf")


@part
def corridor(loops=8, trains=12):
    """A single line with passing loops, and as many trains each way."""
    header("corridor", "region", "complete", "seconds", "work, millions")
    seconds = corridor_row(f"{loops} loops, {trains} trains", loops, trains)
    target("seconds", seconds, at_most=60)
    target("peak megabytes", peak_megabytes(), at_most=1000)


@part
def ablation(loops=8, trains=12, budget=60_000_000):
    """The corridor without the two reductions of symmetry."""
    no_leads = patch.object(encoding, "leads_in", lambda *_: ())
    no_pools = patch.object(encoding, "pools_of", lambda p: {s: (s,) for s in p.segments})
    header("reductions", "region", "complete", "seconds", "work, millions")
    for what, patches in {
        "both": [],
        "only pools": [no_leads],
        "none": [no_leads, no_pools],
    }.items():
        with ExitStack() as stack:
            for change in patches:
                stack.enter_context(change)
            corridor_row(what, loops, trains, budget=budget)


@part
def agreement(count=1000, first_seed=10_000):
    """Random regions against a brute force, at points on and beside their faces."""
    answers, pieces, wrong = Counter(), Counter(), 0
    for seed in range(first_seed, first_seed + count):
        result, found, differing = disagreements(seed, most_points=15)
        answers.update(found)
        pieces[min(len(result.region.pieces), 2)] += 1
        wrong += len(differing)
    header("files", "empty", "of several pieces", "points inside", "points outside")
    line(count, pieces[0], pieces[2], answers[True], answers[False])
    target("points that differ", wrong, at_most=0)


def played(entry, policy, seed):
    from lineclear.envs import scenarios_of
    from lineclear.evaluation import play
    from lineclear.policies import policy_of

    (scenario,) = scenarios_of(entry)
    return scenario, *play(scenario, policy_of(policy), seed, oracle_budget=0)


@part
def slack(tests=(2, 3, 13), seed=1, budget=SLACK_BUDGET):
    """The slack of `lookahead`'s runs on Flatland 3's tests, which have up to 400 trains."""
    from lineclear.evaluation import slack_of

    header("test", "trains", "answered", "kept, s", "free, s", "exact", "mean kept", "mean free")
    slowest = 0
    for test in tests:
        _, row, recording = played(f"flatland3/{test}", "lookahead", seed)
        with cpu_time() as kept:
            slack_of(recording, budget=0, horizon=row.horizon)
        with cpu_time() as free:
            found = slack_of(recording, budget=budget, horizon=row.horizon).trains.values()
        exact = sum(train.free == train.free_at_most for train in found)
        means = [f"{sum(train[n] for train in found) / len(found):.1f}" for n in (1, 2, 3)]
        seconds = f"{kept.seconds:.2f}", f"{free.seconds:.1f}"
        bounds = means[1] if exact == len(found) else " to ".join(means[1:])
        line(test, row.trains, len(found), *seconds, exact, means[0], bounds)
        slowest = max(slowest, kept.seconds)
    target("seconds with orders kept", slowest, at_most=2)


@part
def replays(seeds=4):
    """Delays played in Flatland, with stops, level-free crossings and frequent malfunctions."""
    from lineclear.evaluation import slack_of
    from tests.evaluation.audit.delays import check_in_flatland

    settings = {"trains": 8, "width": 40, "height": 40, "cities": 4, "stops": 1, "level_free": 0.5}
    settings |= {"malfunction_interval": 80, "malfunction_min": 2, "malfunction_max": 12}
    header("policy", "episodes", "trains", "delays played")
    for policy in ("lookahead", "deadlock_avoidance"):
        trains = delays = 0
        for seed in range(11, 11 + seeds):
            scenario, row, recording = played({"generate": settings}, policy, seed)
            found = slack_of(recording, horizon=row.horizon)
            trains += len(found.trains)
            delays += check_in_flatland(partial(scenario.build, seed), recording, found)
        line(f"`{policy}`", seeds, trains, delays)
