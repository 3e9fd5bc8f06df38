"""The agent of configs/train.yaml beside the heuristic, and what each part of its training adds.

Runs and their results are kept under `out`, so an interrupted benchmark goes on where it was.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.runner import ROOT, cpu_time, header, line, part, target
from lineclear.envs import ROUTE_FEATURES, scenarios_of
from lineclear.envs.learning.batch.episode_slots import EpisodeSlots
from lineclear.envs.learning.batch.pool import Pool
from lineclear.envs.learning.settings import BatchSettings
from lineclear.envs.scenarios.snapshots import snapshot_of
from lineclear.evaluation import play
from lineclear.evaluation.statistics import compare
from lineclear.inputs.files import write_atomically
from lineclear.inputs.yaml_document import Document
from lineclear.policies import policy_of
from lineclear.policies.trained.agent_file import AgentFile
from lineclear.policies.trained.network import best_actions, chances_of
from lineclear.training.config import TrainingConfig
from lineclear.training.run import Run

TESTS = range(5)
SCENARIOS = scenarios_of({"suite": "flatland3", "tests": list(TESTS)})
HEURISTIC = "deadlock_avoidance"
SCORE, ARRIVED, DEAD = range(3)
TREE_LSTM = {SCORE: 0.914, ARRIVED: 0.844}
VARIANTS = {
    "as shipped": {},
    "imitation first": {"imitation": {"policy": "lookahead", "episodes": 12}},
    "a curriculum": {"curriculum": 0.5},
    "no caution": {"caution": 0},
    "no congestion": {"env": {"weights": {"congestion": 0}}},
}


def kept(path, work):
    """What `work()` gives, as JSON at `path`."""
    if not path.exists():
        result = work()
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(result))
    return json.loads(path.read_text())


def changed(data, changes):
    if not (isinstance(data, dict) and isinstance(changes, dict)):
        return changes
    return data | {key: changed(data.get(key), value) for key, value in changes.items()}


def trained(folder, config="configs/train.yaml", **changes):
    """Train the config with some keys changed, and give the CPU seconds that it took."""

    def train():
        data = changed(Document(ROOT / config).data, changes)
        with cpu_time() as timing:
            Run(TrainingConfig.of(data), folder).train()
        return timing.seconds

    return kept(folder / "seconds.json", train)


@cache
def snapshot(test, seed):
    return snapshot_of(SCENARIOS[test], seed)


def in_flatland(use, seeds):
    """`[test][seed]` gives the score, the share arrived, and whether the episode was dead."""

    def result(test, seed):
        row, _ = play(SCENARIOS[test], policy_of(use), seed, snapshot=snapshot(test, seed))
        if row.outcome in ("failed", "unknown"):
            raise SystemExit(f"{use}: {row}")
        return row.score, row.arrived, row.outcome == "dead"

    return [[result(test, seed) for seed in seeds] for test in TESTS]


@cache
def compiled_map(test, seed, features):
    return Pool(1, with_routes=features == 2).of_seed(SCENARIOS[test], seed)


def in_the_batch_env(choose, tests, seeds, features, wait_steps):
    """As `in_flatland`, where `choose(observations, masks, waiting)` is like `best_actions`."""
    maps = [compiled_map(test, seed, features) for test in tests for seed in seeds]
    options = {"features": features, "wait_steps": wait_steps, "on_deadlock": "continue"}
    slots = EpisodeSlots(BatchSettings(num_envs=len(maps), **options))
    for env, on in enumerate(maps):
        slots.start(env, on)
    envs, reports = np.arange(len(maps), dtype=np.int32), slots.reports
    actions = np.zeros(len(maps), dtype=np.int64)
    waiting = np.ones((len(maps), max(len(on.services) for on in maps)))
    while len(envs):
        slots.play(envs, actions)
        envs = envs[~(reports["terminated"] | reports["truncated"])[envs]]
        turns = envs, reports["train"][envs]
        actions[envs], waiting[turns] = choose(
            slots.observations[envs], slots.masks[envs], waiting[turns]
        )
    results = np.column_stack([reports[key] for key in ("score", "arrived", "deadlock")])
    return results.reshape(len(tests), len(seeds), 3).tolist()


def agent_in_the_batch_env(path, tests, seeds):
    agent = AgentFile.load(path)

    def choose(observations, masks, waiting):
        return best_actions(
            chances_of(agent.layers, observations, masks), waiting, agent.header.patience
        )

    return in_the_batch_env(choose, tests, seeds, agent.header.features, agent.header.wait_steps)


def results_line(name, results, *more):
    results = np.array(results)
    score, arrived, _ = results.mean(axis=(0, 1))
    shares = (f"{share:.2f}" for share in results[..., ARRIVED].mean(axis=1))
    line(name, *shares, f"{arrived:.3f}", f"{score:.3f}", int(results[..., DEAD].sum()), *more)


def results_header(episodes, *more):
    header(
        "policy", *(f"test {t}" for t in TESTS), "arrived", "score", f"dead of {episodes}", *more
    )


@part
def seeds(training_seeds=(1, 2, 3), episodes=10, out="runs/agents"):
    """Train with three seeds, and play each agent unshielded on unseen maps in Flatland."""
    out, unseen = Path(out).resolve(), range(1, episodes + 1)
    results_header(len(TESTS) * episodes, "CPU minutes", "p, arrived")
    peer = np.array(
        kept(out / f"{HEURISTIC}-{episodes}.json", lambda: in_flatland(HEURISTIC, unseen))
    )
    results_line(f"`{HEURISTIC}`", peer, "", "")
    runs = {}
    for seed in training_seeds:
        folder = out / f"seed-{seed}"
        minutes = trained(folder, seed=seed) / 60
        path, use = folder / f"flatland-{episodes}.json", str(folder)
        ours = np.array(kept(path, lambda use=use: in_flatland(use, unseen)))
        strata = ([dict(enumerate(row)) for row in each[..., ARRIVED]] for each in (ours, peer))
        results_line(
            f"training seed {seed}", ours, f"{minutes:.1f}", f"{compare(*strata).p_value:.3f}"
        )
        runs[seed] = ours.mean(axis=(0, 1)), minutes
    theirs = peer.mean(axis=(0, 1))
    for seed, (ours, minutes) in runs.items():
        target(f"seed {seed}: CPU minutes", minutes, at_most=15)
        target(f"seed {seed}: score", ours[SCORE], at_least=TREE_LSTM[SCORE])
        target(
            f"seed {seed}: arrived",
            ours[ARRIVED],
            at_least=max(TREE_LSTM[ARRIVED], theirs[ARRIVED]),
        )
        target(f"seed {seed}: share dead", ours[DEAD], at_most=theirs[DEAD])


def by_rule(most_toll):
    """Take the first way that meets no train head-on and closes no circle. Enter only if the
    route's `toll` is at most `most_toll`. Nothing is learned."""

    def choose(observations, masks, waiting):
        seen = dict(zip(ROUTE_FEATURES, observations.T, strict=True))
        best, other = (
            masks[:, action] & (seen[f"{way}.head_on"] + seen[f"{way}.closes_circle"] == 0)
            for action, way in ((1, "best"), (2, "other"))
        )
        best &= seen["off_map"] * seen["best.toll"] <= most_toll
        return np.where(best, 1, 2 * (other & (seen["other.extra_cost"] < 0.5))), waiting

    return choose


@part
def ablation(steps=262_144, episodes=10, out="runs/agents"):
    """Short runs with one thing changed, and rules that learn nothing, played in the batch env."""
    out, unseen = Path(out).resolve(), range(1, episodes + 1)
    results_header(len(TESTS) * episodes)
    for name, toll in (("a rule, entering freely", 1), ("a rule, entering on a low toll", 0.6)):
        results_line(name, in_the_batch_env(by_rule(toll), TESTS, unseen, 2, 3))
    for name, changes in VARIANTS.items():
        folder = out / f"{name}-{steps}"
        trained(folder, steps=steps, checkpoint_every=steps // 4, **changes)
        results_line(name, agent_in_the_batch_env(folder, TESTS, unseen))
