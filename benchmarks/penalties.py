"""Does a penalty on the fatal decision teach better than one on visible blocking, or than none?

Each run is configs/train-penalties.yaml from scratch, with one of the three penalties. Each penalty
first gets the same search for its learning rate, on other seeds and maps. Checkpoints play
unshielded in the batch env, and the oracle judges every episode, whatever the penalty was. Runs and
their results are kept under `out`.
"""

from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.agents import ARRIVED, DEAD, SCORE, agent_in_the_batch_env, kept, trained
from benchmarks.runner import ROOT, header, line, part
from lineclear.drawing.figures import new_figure, styled, svg_of
from lineclear.drawing.palette import series
from lineclear.evaluation.statistics import compare, holm
from lineclear.inputs.files import write_atomically
from lineclear.training.run import checkpoints_in

CONFIG = "configs/train-penalties.yaml"
KINDS, RATES, TESTS = ("exact", "blocked", "none"), (0.001, 0.003), (0, 1, 2)
TUNING_SEED = 1000
MEASURES = {ARRIVED: "arrived", SCORE: "score", DEAD: "share dead"}


def curve_of(out, kind, rate, seed, maps):
    """Each checkpoint's decisions, and `[checkpoint, measure]`: its means over the unseen maps."""
    folder = out / f"{kind}-{rate}-{seed}"
    trained(folder, CONFIG, seed=seed, env={"deadlock": kind}, ppo={"learning_rate": rate})
    paths = checkpoints_in(folder)[-1 if seed == TUNING_SEED else 0 :]
    results = kept(
        folder / f"curve-{len(maps)}.json",
        lambda: [agent_in_the_batch_env(path, TESTS, maps) for path in paths],
    )
    return [int(path.stem.removeprefix("step-")) for path in paths], np.mean(results, axis=(1, 2))


def best_rate(out, kind, episodes):
    maps = range(TUNING_SEED, TUNING_SEED + episodes)
    return max(RATES, key=lambda r: curve_of(out, kind, r, TUNING_SEED, maps)[1][-1, ARRIVED])


def with_interval(values):
    """The mean over training seeds, along the first axis, and Student's 95% interval for it."""
    mean, reach = np.mean(values, axis=0), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return mean, mean - reach, mean + reach


@styled()
def figure_of(steps, curves):
    figure, thousands = new_figure(2.6), np.array(steps) / 1000
    titles = {ARRIVED: "Trains arrived (%)", DEAD: "Episodes dead (%)"}
    for axes, (measure, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for number, (kind, runs) in enumerate(curves.items()):
            (mean, low, high), style = with_interval(100 * runs[..., measure]), series(number)
            axes.fill_between(thousands, low, high, color=style.colour, alpha=0.15, linewidth=0)
            axes.plot(
                thousands,
                mean,
                color=style.colour,
                marker=style.marker,
                dashes=style.dashes or (1, 0),
                label=kind,
            )
        axes.set(title=title, xlabel="Decisions (thousands)", xlim=(0, None), ylim=(0, 100))
        axes.grid(axis="y")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return svg_of(figure)


def print_differences(curves):
    """Runs with one training seed start from the same weights and maps, so they are paired."""
    stages = {"at the end": lambda runs: runs[:, -1], "over the curve": lambda runs: runs.mean(1)}
    rows = {
        (f"`exact` less `{kind}`", MEASURES[measure], stage): [
            of(curves[name])[:, measure] for name in ("exact", kind)
        ]
        for kind in KINDS[1:]
        for measure in (ARRIVED, DEAD)
        for stage, of in stages.items()
    }
    p_values = [compare(*([dict(enumerate(x))] for x in pair)).p_value for pair in rows.values()]
    header("difference", "of", "when", "mean (95% interval)", "p", "Holm p")
    for (names, (ours, theirs)), *ps in zip(rows.items(), p_values, holm(p_values), strict=True):
        gap = "{:+.3f} ({:+.3f} to {:+.3f})".format(*with_interval(ours - theirs))
        line(*names, gap, *(f"{p:.3f}" for p in ps))


@part
def penalties(seeds=8, episodes=10, out="runs/penalties", figure="docs/images/penalties.svg"):
    """Train with each penalty and 8 seeds, compare them, and draw the learning curves."""
    out, unseen = Path(out).resolve(), range(1, episodes + 1)
    rates = {kind: best_rate(out, kind, episodes) for kind in KINDS}
    runs = {kind: [] for kind in KINDS}
    for seed in range(1, seeds + 1):
        for kind in KINDS:
            steps, curve = curve_of(out, kind, rates[kind], seed, unseen)
            runs[kind].append(curve)
    curves = {kind: np.array(own) for kind, own in runs.items()}
    header("penalty", "learning rate", *MEASURES.values())
    for kind, own in curves.items():
        ends = ("{:.3f} ({:.3f} to {:.3f})".format(*with_interval(own[:, -1, m])) for m in MEASURES)
        line(f"`{kind}`", rates[kind], *ends)
    print_differences(curves)
    write_atomically(ROOT / figure, figure_of(steps, curves))
