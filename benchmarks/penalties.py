"""Train with the exact, the blocked and no deadlock penalty, and compare them on unseen seeds.

    python benchmarks/penalties.py [--out runs/penalties] [--train exact-1 ...]

Each run is configs/train.yaml with another penalty, another seed and fewer steps. Its checkpoints
play unshielded, and the oracle judges every episode, whatever the penalty was. Finished work is
kept, so `--train` can share the runs out among processes. Without it, the script does whatever is
left, prints a table and draws docs/images/penalties.svg.
"""

import argparse
import json
from functools import cache
from pathlib import Path

import numpy as np

from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.envs.scenarios.snapshots import snapshot_of
from lineclear.evaluation.episode.playing import play
from lineclear.evaluation.report.drawing import STYLES, Axis, Drawing
from lineclear.evaluation.report.figures import per_cent_axis
from lineclear.evaluation.statistics import mean_of
from lineclear.inputs.config import load_config
from lineclear.inputs.files import write_atomically
from lineclear.policies.registry.entries import policy_of
from lineclear.training.config import TrainingConfig
from lineclear.training.run import Run, checkpoints_in

ROOT = Path(__file__).resolve().parent.parent
KINDS, SEEDS = ("exact", "blocked", "none"), (1, 2, 3)
RUNS = [f"{kind}-{seed}" for seed in SEEDS for kind in KINDS]
STEPS, EVERY = 81_920, 16_384
SCENARIOS = scenarios_of({"suite": "flatland3", "tests": [0, 1, 2]})
CURVE_SEEDS, TABLE_SEEDS = 8, 20
"""How many unseen seeds of each scenario, from 1 up."""
PEERS = ("shortest_path", "deadlock_avoidance")
COLUMNS = ("arrived", "score", "dead", "stalled")
MEASURES = {"arrived": "Trains arrived (%)", "dead": "Episodes dead (%)"}


@cache
def snapshot(test, seed):
    return snapshot_of(SCENARIOS[test], seed)


def results_of(use, seeds, path):
    """The policy's means over unseen episodes. Each episode is played once, and kept at `path`."""
    kept, policy = json.loads(path.read_text()) if path.exists() else {}, policy_of(use)
    episodes = [(test, seed) for test in range(len(SCENARIOS)) for seed in range(1, seeds + 1)]
    for test, seed in episodes:
        if f"{test}/{seed}" not in kept:
            row, _ = play(SCENARIOS[test], policy, seed, snapshot=snapshot(test, seed))
            if row.outcome in ("failed", "unknown"):
                raise SystemExit(f"{use}: {row}")
            endings = row.outcome == "dead", row.outcome == "stalled"
            kept[f"{test}/{seed}"] = row.arrived, row.score, *endings
    write_atomically(path, json.dumps(kept))
    means = np.mean([kept[f"{test}/{seed}"] for test, seed in episodes], axis=0)
    return dict(zip(COLUMNS, means.tolist(), strict=True))


def results_of_run(name, out):
    """Train the run if need be. Give its curve, and its results for the table."""
    kind, seed = name.split("-")
    config = load_config(ROOT / "configs/train.yaml", TrainingConfig)
    env = config.env.model_copy(update={"deadlock": kind})
    changes = {"env": env, "seed": int(seed), "steps": STEPS, "checkpoint_every": EVERY}
    run = Run(config.model_copy(update=changes), out / name)
    if run.done < run.total:
        run.train()
    paths = checkpoints_in(run.folder)
    curve = [results_of(str(path), CURVE_SEEDS, path.with_suffix(".json")) for path in paths]
    return curve, results_of(str(paths[-1]), TABLE_SEEDS, paths[-1].with_suffix(".json"))


def over_seeds(values, bounds=(0, 1)):
    """The mean and the two ends of its 95% interval."""
    mean = mean_of([dict(zip(SEEDS, values, strict=True))], bounds)
    return mean.value, *(mean.interval if isinstance(mean.interval, tuple) else [mean.value] * 2)


def draw(curves, heuristic):
    drawing = Drawing("Learning curves of the three deadlock penalties", 340)
    steps = range(EVERY, STEPS + 1, EVERY)
    for panel, (measure, title) in enumerate(MEASURES.items()):
        left, right = 60 + 450 * panel, 430 + 450 * panel
        ticks = range(0, STEPS, 20_000)
        x = Axis("Training steps (thousands)", 0, STEPS * 1.03, left, right, ticks, unit=1000)
        y = per_cent_axis(title, 290, 40)
        drawing.x_axis(x, 40, 290)
        drawing.y_axis(y, left, right)
        drawing.line([(end, y(heuristic[measure])) for end in (left, right)], "muted", 1.2, "4 4")
        for kind, style in zip(KINDS, STYLES, strict=False):
            columns = zip(*curves[kind], strict=True)
            stats = [over_seeds([run[measure] for run in column]) for column in columns]
            middle, low, high = (
                [(x(step), y(value)) for step, value in zip(steps, line, strict=True)]
                for line in zip(*stats, strict=True)
            )
            drawing.area([*low, *reversed(high)], style.colour, 0.14)
            drawing.line(middle, style.colour, 2, style.dashes)
            for point in middle:
                drawing.marker(*point, style)
    for place, (kind, style) in enumerate(zip(KINDS, STYLES, strict=False)):
        left = 60 + 120 * place
        drawing.line([(left, 16), (left + 36, 16)], style.colour, 2, style.dashes)
        drawing.marker(left + 18, 16, style)
        drawing.text(left + 42, 16, kind, "start")
    drawing.line([(420, 16), (456, 16)], "muted", 1.2, "4 4")
    drawing.text(462, 16, "deadlock_avoidance", "start")
    drawing.text(880, 16, "Bands: 95% intervals over training seeds", "end", "muted")
    return drawing.svg()


def print_table(finals, peers):
    print("| |", " | ".join(COLUMNS), "|\n|---|" + "--:|" * len(COLUMNS))
    for kind, runs in finals.items():
        stats = (over_seeds([run[key] for run in runs]) for key in COLUMNS)
        cells = ("{:.3f} ({:.2f} to {:.2f})".format(*each) for each in stats)
        print(f"| `{kind}` |", " | ".join(cells), "|")
    for name, means in peers.items():
        print(f"| `{name}` |", " | ".join(f"{means[key]:.3f}" for key in COLUMNS), "|")
    for kind in KINDS[1:]:
        pairs = list(zip(finals["exact"], finals[kind], strict=True))
        for key in MEASURES:
            gap = over_seeds([ours[key] - theirs[key] for ours, theirs in pairs], (-1, 1))
            print("exact less {}, {}: {:+.3f} ({:+.3f} to {:+.3f})".format(kind, key, *gap))


def report(out):
    runs = {kind: [results_of_run(f"{kind}-{seed}", out) for seed in SEEDS] for kind in KINDS}
    peers = {name: results_of(name, TABLE_SEEDS, out / f"{name}.json") for name in PEERS}
    print_table({kind: [final for _, final in own] for kind, own in runs.items()}, peers)
    curves = {kind: [curve for curve, _ in own] for kind, own in runs.items()}
    heuristic = results_of(PEERS[1], CURVE_SEEDS, out / f"{PEERS[1]}.json")
    write_atomically(ROOT / "docs/images/penalties.svg", draw(curves, heuristic))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("runs/penalties"))
    parser.add_argument("--train", nargs="+", choices=RUNS)
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    for name in arguments.train or ():
        print(name, results_of_run(name, out)[1], flush=True)
    if not arguments.train:
        report(out)


if __name__ == "__main__":
    main()
