"""Whether the report's intervals and p-values keep their promises, on made-up tournaments.

Each scenario has 20 trains. An episode jams with a chance that depends on the scenario, and then
brings few of them home, so the share arrived has two humps, as on real maps. Luck is shared: a
seed that jams one scenario jams all the harder ones too.
"""

import math
from itertools import product

import numpy as np
from scipy import special

from benchmarks.runner import header, line, part, target
from lineclear.evaluation.statistics import ALPHA, LEAST_SEEDS, compare, mean_of

TRAINS = 20
JAMMED, FLOWING = 0.3, 0.9  # a train's chance of arriving
COMMON = (0.2, 0.8)

# The seeds of each scenario, and the chances of a jam in the easiest and the hardest.
DESIGNS = [
    ([2], (0.2, 0.2)),
    ([5], (0.05, 0.05)),
    ([5], (0.2, 0.2)),
    ([10], (0.1, 0.1)),
    ([30], (0.05, 0.05)),
    ([100], (0.05, 0.05)),
    ([400], (0.05, 0.05)),
    ([10] * 3, (0.05, 0.05)),
    ([10] * 5, COMMON),
    ([5] * 15, COMMON),
    ([10] * 15, COMMON),
    ([10] * 5 + [2] * 10, COMMON),
]


def played(rng, seeds, chances):
    """For each scenario, the share arrived and whether it jammed, by seed."""
    luck = rng.random(max(seeds))
    jams = [luck[:count] < chance for count, chance in zip(seeds, chances, strict=True)]
    shares = [rng.binomial(TRAINS, np.where(jam, JAMMED, FLOWING)) / TRAINS for jam in jams]
    return [
        [dict(enumerate(row.astype(float).tolist())) for row in rows] for rows in (shares, jams)
    ]


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


def students(strata):
    """The usual interval, which takes episodes as independent and knows only the spread seen."""
    values = np.array([value for stratum in strata for value in stratum.values()])
    margin = special.stdtrit(len(values) - 1, 1 - ALPHA / 2) * values.std(ddof=1)
    margin /= math.sqrt(len(values))
    return values.mean() - margin, values.mean() + margin


def trial(rng, seeds, chances):
    jam_rate = np.average(chances, weights=seeds)
    truth = jam_rate * JAMMED + (1 - jam_rate) * FLOWING
    (shares, jams), (twin, _) = (played(rng, seeds, chances) for _ in range(2))
    interval, comparison = mean_of(shares).interval, compare(shares, twin)
    return (
        holds(interval, truth),
        holds(students(shares), truth),
        holds(mean_of(jams).interval, jam_rate),
        holds(comparison.difference.interval, 0),
        comparison.p_value <= ALPHA,
        interval[1] - interval[0],
    )


@part
def coverage(trials=2000):
    """How often intervals hold the truth, how wide they are, and false findings between twins."""
    held = ("Mean held", "by Student's t", "Jam rate held", "Difference held")
    header("Scenarios", "Seeds", "Jams", *held, "p ≤ 0.05", "Width")
    found = []
    for seeds, jams in DESIGNS:
        rng = np.random.default_rng(seeds)
        chances = np.linspace(*jams, len(seeds))
        found.append(np.mean([trial(rng, seeds, chances) for _ in range(trials)], axis=0))
        line(
            len(seeds),
            " and ".join(map(str, dict.fromkeys(seeds))),
            " to ".join(f"{chance:.0%}" for chance in dict.fromkeys(jams)),
            *(f"{share:.1%}" for share in found[-1][:-1]),
            f"{found[-1][-1]:.2f}",
        )
    means, _, rates, differences, false, widths = np.transpose(found)
    print()
    target("least share held", min(*means, *rates, *differences), at_least=1 - ALPHA)
    enough = [max(seeds) >= LEAST_SEEDS for seeds, _ in DESIGNS]
    target("false findings, of designs that allow one", false[enough].mean(), at_most=ALPHA)
    target("width with 400 seeds over that with 100", widths[6] / widths[5], at_most=0.6)


@part
def swaps(pairs=3):
    """False findings without sampling error: over every way to swap two twins' seeds."""
    for seeds, jams in DESIGNS:
        if max(seeds) == 10:
            rng, chances = np.random.default_rng(seeds), np.linspace(*jams, len(seeds))
            twins = ([played(rng, seeds, chances)[0] for _ in range(2)] for _ in range(pairs))
            what = f"false findings with {sum(seeds)} episodes of {len(seeds)} scenarios"
            target(what, max(share_of_swaps_told_apart(pair) for pair in twins), at_most=ALPHA)


def share_of_swaps_told_apart(pair):
    def mixed(sides):
        return [{s: pair[sides[s]][n][s] for s in stratum} for n, stratum in enumerate(pair[0])]

    ways = np.array(list(product((0, 1), repeat=10)))
    return np.mean([compare(mixed(way), mixed(1 - way)).p_value <= ALPHA for way in ways])


@part
def power(trials=500):
    """How often a real gap is found, by the number of seeds: probably ahead / clearly ahead."""
    counts = (6, 10, 20, 50, 100)
    header("Gap in points", *(f"{count} seeds" for count in counts))
    for jams in (0.1, 0.2, 0.4, 0.9):
        cells = []
        for count in counts:
            rng = np.random.default_rng(count)
            pairs = (
                [played(rng, [count] * 3, [chance] * 3)[0] for chance in (0, jams)]
                for _ in range(trials)
            )
            findings = [compare(*pair).finding for pair in pairs]
            clearly = findings.count("ahead") / trials
            cells.append(
                f"{clearly + findings.count('probably ahead') / trials:.0%} / {clearly:.0%}"
            )
        line(f"{100 * jams * (FLOWING - JAMMED):.0f}", *cells)
