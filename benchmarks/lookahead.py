"""The `lookahead` policy: its scores, its cost, and what SAT and the oracle add to it."""

from functools import cache
from statistics import mean

from benchmarks.playing import Episode, compile_kernels, drive, lookahead_on, pair
from benchmarks.runner import header, in_release, line, outside_data, part, peak_megabytes, target
from lineclear import State
from lineclear.envs import env_of, scenarios_of
from lineclear.policies import Lookahead, policy_of

RELEASE_SCORES = (
    *(0.981, 0.993, 0.998, 0.982, 0.960, 0.971, 0.991, 0.983),
    *(0.999, 1.000, 1.000, 0.999, 1.000, 0.986, 0.992),
)
"""By test, as release 47db2a8 documented them for the same episodes."""
TREE_LSTM = (  # score and share arrived by test, from github.com/RoboEden/flatland-marl
    *((0.957, 0.94), (0.947, 0.92), (0.934, 0.87), (0.922, 0.86), (0.812, 0.63)),
    *((0.824, 0.63), (0.859, 0.71), (0.833, 0.65), (0.877, 0.74), (0.795, 0.60)),
    *((0.779, 0.58), (0.790, 0.53), (0.777, 0.57), (0.704, 0.35), (0.721, 0.39)),
)
CALM = [
    {"generate": {"trains": trains, "cities": cities, "malfunction_interval": 0}}
    for trains, cities in ((7, 2), (10, 2), (20, 3))
]
"""Tests 0 to 2 without malfunctions."""
EPISODES_IN_RELEASE = """
import ast, json, sys
from collections import Counter
from lineclear.envs.scenarios import scenarios_of
from lineclear.policies import Lookahead
played = []
for entry, seed in ast.literal_eval(sys.argv[1]):
    env, policy, totals = scenarios_of(entry)[0].build(seed), Lookahead(seed=seed), Counter()
    while not env.dones["__all__"]:
        actions = policy.act_many(env.get_agent_handles(), [env] * len(env.agents))
        totals.update(env.step(actions)[1])
    horizon = env._max_episode_steps
    capped = float(sum(max(total, -horizon) for total in totals.values()))
    score = 1 + capped / horizon / len(env.agents)
    played.append({"score": score, "penalty": -float(sum(totals.values()))})
print(json.dumps(played))
"""


@cache
def episode_of(test: int, seed: int, effort: float = 1, sat: bool = True) -> Episode:
    return lookahead_on(f"flatland3/{test}", [seed], effort=effort, sat=sat)[0]


@part
def speed() -> None:
    """The CPU time of the policy against that of `env.step` on test 13, and the peak memory."""
    compile_kernels()
    played = episode_of(13, 1, 1, True)
    header("Policy", "`env.step`")
    line(f"{played.in_policy:.1f} s", f"{played.in_env:.1f} s")
    target("policy over env.step", played.in_policy / played.in_env, at_most=2)
    target("peak megabytes", peak_megabytes(), at_most=1000)


@part
def suite(first: int = 0, last: int = 14) -> None:
    """The episodes of configs/flatland3.yaml, beside the last release and TreeLSTM."""
    header("Test", "Trains", "Seeds", "`lookahead`", "Release 47db2a8", "TreeLSTM", "CPU")
    changes, unsound = [], 0
    for test in range(first, last + 1):
        played = [episode_of(test, seed, 1, True) for seed in range(1, 11 if test < 5 else 3)]
        peers = f"{RELEASE_SCORES[test]:.3f}", "{:.3f} / {:.2f}".format(*TREE_LSTM[test])
        seconds = f"{mean(e.in_policy for e in played):.1f} s"
        line(test, played[0].trains, len(played), pair(played), *peers, seconds)
        changes.append(round(round(mean(e.score for e in played), 3) - RELEASE_SCORES[test], 3))
        unsound += sum(not e.live or e.counters["oracle_refusals"] > 0 for e in played)
    target("mean change of score from the release", mean(changes), at_least=0)
    target("least change of a test's score", min(changes), at_least=0)
    target("episodes that are dead or had a timetable refused", unsound, at_most=0)


@part
def paired(test: int = 14, first_seed: int = 3, last_seed: int = 6) -> None:
    """One test on further seeds than the suite has, with the last release playing the same."""
    header("Seed", "`lookahead`", "Release 47db2a8")
    changes = []
    for seed in range(first_seed, last_seed + 1):
        ours = episode_of(test, seed, 1, True).score
        released = in_release(EPISODES_IN_RELEASE, [(f"flatland3/{test}", seed)])[0]["score"]
        line(seed, f"{ours:.4f}", f"{released:.4f}")
        changes.append(ours - released)
    target("mean change of score from the release", mean(changes), at_least=0)


def ablation(name: str, variants: list[list[Episode]]) -> list[float]:
    penalties = [sum(e.penalty for e in played) for played in variants]
    times = [mean(e.in_policy for e in played) for played in variants]
    counts = (sum(e.counters[f"sat_{n}"] for e in variants[0]) for n in ("improvements", "calls"))
    cells = (f"{p:.0f} in {seconds:.2f} s" for p, seconds in zip(penalties, times, strict=True))
    line(name, *cells, "{} of {}".format(*counts))
    return penalties


@part
def sat(seeds: int = 20, more: float = 2) -> None:
    """Total penalty with SAT, without it, and without it but with `more` times the search."""
    compile_kernels()
    variants = (1, True), (1, False), (more, False)
    header("Episodes", "With SAT", "Without", f"Without, `effort: {more}`", "Calls that improved")
    calm = [
        [e for entry in CALM for e in lookahead_on(entry, range(1, seeds + 1), effort=a, sat=b)]
        for a, b in variants
    ]
    with_sat, without, _ = ablation(f"Tests 0 to 2 without malfunctions, {seeds} seeds", calm)
    for tests, count in (((0, 1, 2), 10), ((3, 4), 5)):
        episodes = [(test, seed) for test in tests for seed in range(1, count + 1)]
        played = [[episode_of(*episode, *variant) for episode in episodes] for variant in variants]
        ablation(f"Tests {tests[0]} to {tests[-1]}, {count} seeds", played)
    cases = [(entry, seed) for entry in CALM for seed in range(1, seeds + 1)]
    released = sum(episode["penalty"] for episode in in_release(EPISODES_IN_RELEASE, cases))
    print(f"\nWithout malfunctions the release pays {released:.0f}.")
    target("share of that which is saved", 1 - with_sat / released, at_least=1 / 3)
    target("penalty that SAT saves without malfunctions", without - with_sat, at_least=1)


@part
def maps(seeds: int = 3) -> None:
    """Published maps with stops and level-free crossings, beside the heuristic."""
    header("Map", "Rewards", "`lookahead`", "`deadlock_avoidance`")
    leads = []
    for path in sorted((outside_data() / "flatland" / "maps").glob("*.pkl")):
        for rewards in ("DefaultRewards", "ECML2026Rewards", "ecml2026"):
            entry, played = {"file": str(path), "rewards": rewards}, range(1, seeds + 1)
            (scenario,), heuristic = scenarios_of(entry), policy_of("deadlock_avoidance")
            ours = lookahead_on(entry, played)
            peer = [drive(scenario.build(seed), heuristic.build(seed)) for seed in played]
            line(f"`{path.stem}`", f"`{rewards}`", pair(ours, 4), pair(peer, 4))
            leads.append(mean(e.score for e in ours) - mean(e.score for e in peer))
    target("least lead over the heuristic", round(min(leads), 4), at_least=0)


@part
def oracle(seeds: int = 5) -> None:
    """With and without the oracle, on test 3 with ten times as many malfunctions."""
    stormy = {"generate": {"trains": 50, "height": 35, "cities": 3, "malfunction_interval": 450}}
    proven, bare = (lookahead_on(stormy, range(1, seeds + 1), oracle=on) for on in (True, False))
    names = "proofs", "reorderings", "refusals"
    header("With", "Without", *map(str.title, names))
    counts = (f"{mean(e.counters[f'oracle_{name}'] for e in proven):.0f}" for name in names)
    line(pair(proven), pair(bare), *counts)
    target("episodes that are dead", sum(not e.live for e in proven + bare), at_most=0)


@part
def takeover() -> None:
    """Take over in the states in which the heuristic stalled, with and without the oracle."""
    from tests.data import labelled_states

    entries = labelled_states()
    states = [State.from_dict(entries[n]["state"]) for n in entries if "played/stalled" in n]
    header("Oracle", "States cleared", "Trains home", "Rescues")
    for on in (False, True):
        played = [drive(env_of(s, horizon=2500), Lookahead(0.1, oracle=on)) for s in states]
        cleared, home = (
            sum(e.arrived == 1 for e in played),
            sum(e.arrived * e.trains for e in played),
        )
        rescues = sum(e.counters["oracle_rescues"] for e in played)
        trains = sum(e.trains for e in played)
        line(on, f"{cleared} of {len(states)}", f"{home:.0f} of {trains}", rescues)
    target("states left", len(states) - cleared, at_most=0)


@part
def effort(seeds: int = 5) -> None:
    """Score and CPU time on test 4 for several values of `effort`."""
    compile_kernels()
    header("`effort`", "Test 4", "CPU")
    for amount in (0, 0.1, 1, 4):
        played = [episode_of(4, seed, amount, True) for seed in range(1, seeds + 1)]
        line(amount, pair(played), f"{mean(e.in_policy for e in played):.1f} s")
