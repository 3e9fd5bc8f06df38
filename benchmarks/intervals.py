"""How often the report's 95% intervals hold the true mean, on made-up tournaments.

    python benchmarks/intervals.py [TRIALS]

Each scenario has 20 trains. An episode jams with a chance that depends on the scenario and then
brings few of them home, so the share arrived has two humps, as it does on real maps. The peer is
the plain percentile interval of the stratified bootstrap. With shared luck, a seed that jams one
scenario jams all the harder ones too. False findings compare a policy with its own twin.
"""

import sys

import numpy as np

from lineclear.evaluation.statistics import compare, mean_of

TRAINS = 20
JAMMED, FLOWING = 0.3, 0.9  # a train's chance of arriving
DESIGNS = [(1, 2), (1, 3), (1, 5), (1, 10), (1, 30), (3, 2), (3, 3), (5, 10), (15, 10)]


def arrivals(rng, jam_chances, seeds, shared_luck=False):
    luck = rng.random((1 if shared_luck else len(jam_chances), seeds))
    return rng.binomial(TRAINS, np.where(luck < jam_chances[:, None], JAMMED, FLOWING)) / TRAINS


def strata(values):
    return [dict(enumerate(scenario)) for scenario in values.tolist()]


def percentile_interval(rng, values):
    picks = rng.integers(values.shape[1], size=(1000, *values.shape))
    means = np.take_along_axis(values[None], picks, axis=2).mean(axis=(1, 2))
    return tuple(np.quantile(means, [0.025, 0.975]))


def holds(interval, truth):
    """Giving no interval counts as a miss."""
    return isinstance(interval, tuple) and interval[0] <= truth <= interval[1]


def trial(rng, scenarios, seeds):
    jam_chances = np.linspace(0.2, 0.8, scenarios)
    truth = np.mean(jam_chances * JAMMED + (1 - jam_chances) * FLOWING)
    values, twin = (arrivals(rng, jam_chances, seeds) for _ in range(2))
    alike = arrivals(rng, jam_chances, seeds, shared_luck=True)
    return (
        holds(mean_of(strata(values)).interval, truth),
        holds(percentile_interval(rng, values), truth),
        holds(mean_of(strata(alike)).interval, truth),
        compare(strata(values), strata(twin)).finding in ("ahead", "behind"),
    )


def main(trials):
    print("| scenarios | seeds | ours | plain percentile | ours, shared luck | false findings |")
    print("|--:|--:|--:|--:|--:|--:|")
    for scenarios, seeds in DESIGNS:
        rng = np.random.default_rng([scenarios, seeds])
        shares = np.mean([trial(rng, scenarios, seeds) for _ in range(trials)], axis=0)
        print(f"| {scenarios} | {seeds} | " + " | ".join(f"{x:.1%}" for x in shares) + " |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
