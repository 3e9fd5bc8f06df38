"""Means, rates and paired comparisons, each with what the seeds allow us to say about it.

Scenarios are fixed and seeds are the sample. Flatland makes the map from the seed, so episodes that
share one may share their luck: the seed is the independent unit, and never the episode. Values come
in *strata*, one for each scenario, and every episode has the same weight. All sampling is seeded.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

ALPHA = 0.05
POWER = 0.8
LEAST_SEEDS = math.ceil(math.log2(2 / ALPHA))
"""With fewer, even winning on every seed is too likely to be chance."""
MOST_SEEDS_ADVISED = 1000

_DRAWS = 20_000
_DIGITS = 12  # what differs beyond this many decimals is rounding, which varies between machines

Strata = Sequence[Mapping[int, float]]  # for each scenario, the value at each seed
Interval = tuple[float, float]
Finding = Literal[
    "ahead",
    "behind",
    "probably ahead",
    "probably behind",
    "within noise",
    "identical",
    "too few seeds",
]
_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Mean:
    """A mean and its 95% interval, or else the reason why there is none."""

    value: float
    interval: Interval | Literal["one seed"]


@dataclass(frozen=True)
class Rate:
    """The share of episodes in which something happened, and its 95% interval.

    `least` counts the episodes known to be so, and `most` adds those that may be.
    """

    least: float
    most: float
    interval: Interval | Literal["one seed"]


@dataclass(frozen=True)
class Comparison:
    """How one policy did against another on the same episodes."""

    difference: Mean
    wins: int
    ties: int
    losses: int
    """These three count episodes."""
    seeds: int
    p_value: float
    seeds_needed: int | None
    """About how many seeds would find a gap like this one; None if over MOST_SEEDS_ADVISED."""

    @property
    def finding(self) -> Finding:
        """The test shows that the policies differ. Only the interval rules out that a jam too
        rare for these seeds reverses their means."""
        interval, leads = self.difference.interval, self.difference.value > 0
        if self.wins == self.losses == 0:
            return "identical"
        if interval == "one seed" or self.seeds < LEAST_SEEDS:
            return "too few seeds"
        if self.p_value > ALPHA:
            return "within noise"
        if interval[0] > 0 or interval[1] < 0:
            return "ahead" if leads else "behind"
        return "probably ahead" if leads else "probably behind"

    def reversed(self) -> "Comparison":
        """The same comparison from the other policy's side."""
        value, interval = self.difference.value, self.difference.interval
        if isinstance(interval, tuple):
            interval = (-interval[1], -interval[0])
        return replace(self, difference=Mean(-value, interval), wins=self.losses, losses=self.wins)


def mean_of(strata: Strata, bounds: Interval = (0, 1)) -> Mean:
    """The mean, with Gaffke's interval for values that cannot leave `bounds`.

    Intervals that go by the spread seen are too short when a rare jam is unseen. This one gives
    random weights to the seeds' means and to one more seed, whose value is the worst possible for
    the lower end and the best for the upper (Learned-Miller and Thomas, arXiv 1905.06208).

    Seeds are alike only if they were played in the same scenarios. So each such group gets its
    own weights and its own extra seed, and counts by its share of the episodes.
    """
    values = [value for stratum in strata for value in stratum.values()]
    mean = _tidy(math.fsum(values) / len(values))
    groups = _seed_groups(strata)
    if sum(len(means) for _, means in groups) < 2:
        return Mean(mean, "one seed")
    least, most = min(bounds[0], *values), max(bounds[1], *values)
    if len(groups) == 1 and set(groups[0][1]) <= {least, most}:
        low, high = least + (most - least) * _clopper_pearson(groups[0][1] == most)
    else:
        seen, unseen = _weighted_draws(groups)
        low = np.quantile(seen + unseen * least, ALPHA / 2, method="lower")
        high = np.quantile(seen + unseen * most, 1 - ALPHA / 2, method="higher")
    return Mean(mean, (_tidy(low), _tidy(high)))


def rate_of(known: Strata, possible: Strata) -> Rate:
    """From 1 for each episode that is known to count, and 1 for each that is not known not to."""
    least, most = mean_of(known), mean_of(possible)
    if least.interval == "one seed" or most.interval == "one seed":
        return Rate(least.value, most.value, "one seed")
    return Rate(least.value, most.value, (least.interval[0], most.interval[1]))


def compare(ours: Strata, theirs: Strata, span: float = 1) -> Comparison:
    """Compare two policies' values on the same episodes. They differ by at most `span`."""
    strata = [
        {seed: _tidy(our[seed] - their[seed]) for seed in our}
        for our, their in zip(ours, theirs, strict=True)
    ]
    differences = np.array([value for stratum in strata for value in stratum.values()])
    totals = np.concatenate([share / len(means) * means for share, means in _seed_groups(strata)])
    return Comparison(
        difference=mean_of(strata, (-span, span)),
        wins=int(np.sum(differences > 0)),
        ties=int(np.sum(differences == 0)),
        losses=int(np.sum(differences < 0)),
        seeds=len(totals),
        p_value=_sign_flip_test(totals),
        seeds_needed=_seeds_needed(totals),
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction of p-values for their number, in the order given."""
    corrected = [1.0] * len(p_values)
    floor = 0.0
    for place, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        floor = max(floor, (len(p_values) - place) * p_values[index])
        corrected[index] = min(floor, 1.0)
    return corrected


def _tidy(value: float) -> float:
    return round(float(value), _DIGITS)


def _seed_groups(strata: Strata) -> list[tuple[float, _Floats]]:
    """For the seeds of each set of scenarios: their share of the episodes, and each one's mean."""
    by_seed: dict[int, dict[int, float]] = defaultdict(dict)
    for scenario, stratum in enumerate(strata):
        for seed, value in stratum.items():
            by_seed[seed][scenario] = value
    groups = defaultdict(list)
    for values in by_seed.values():
        groups[tuple(values)].append(_tidy(math.fsum(values.values()) / len(values)))
    episodes = sum(map(len, strata))
    return [
        (len(scenarios) * len(means) / episodes, np.sort(means))
        for scenarios, means in sorted(groups.items())
    ]


def _clopper_pearson(hits: NDArray[np.bool_]) -> _Floats:
    """What Gaffke's interval comes to when every value is at a bound.

    It has no coverage to spare there, so it is worked out exactly.
    """
    count, misses = int(hits.sum()), int((~hits).sum())
    low = special.betaincinv(count, misses + 1, ALPHA / 2) if count else 0
    high = special.betaincinv(count + 1, misses, 1 - ALPHA / 2) if misses else 1
    return np.array([low, high], dtype=np.float64)


def _weighted_draws(groups: Sequence[tuple[float, _Floats]]) -> tuple[_Floats, _Floats]:
    """For each draw: what the seeds add to the mean, and the weight left for the extra seeds."""
    draws = _draws_for(max(len(means) for _, means in groups))
    seen, unseen = np.zeros((2, draws))
    for shift, (share, means) in enumerate(groups):
        # Groups of one size share their weights. Shifting gives each another row in each draw.
        weights = _random_weights(len(means) + 1, draws)
        seen += share * np.roll(weights[:, 1:] @ means, shift)
        unseen += share * np.roll(weights[:, 0], shift)
    return seen, unseen


def _sign_flip_test(totals: _Floats) -> float:
    """How often a sum this far from 0 arises if each seed's total is as likely to be reversed.

    Exact while there are no more ways to reverse them than draws.
    """
    sizes = np.sort(np.abs(totals))
    differing = sizes[sizes > 0]
    observed = abs(math.fsum(totals)) * (1 - 1e-9) - 1e-15
    if len(differing) <= math.log2(_DRAWS):
        sums = np.zeros(1)
        for size in differing:
            sums = np.concatenate([sums + size, sums - size])
        return float(np.mean(np.abs(sums) >= observed))
    sums = _random_signs(len(sizes)) @ sizes
    return (1 + int(np.sum(np.abs(sums) >= observed))) / (1 + len(sums))


def _seeds_needed(totals: _Floats) -> int | None:
    """The fewest seeds at which a paired t test has POWER for this gap and spread.

    The sign-flip test also needs LEAST_SEEDS on which the policies differ.
    """
    if len(totals) < 2 or not totals.any():
        return None
    seeds, errors = _standard_errors_needed()
    enough = seeds[
        (errors * totals.std(ddof=1) <= abs(totals.mean()) * np.sqrt(seeds))
        & (seeds * np.count_nonzero(totals) >= LEAST_SEEDS * len(totals))
    ]
    return int(enough[0]) if len(enough) else None


@cache
def _standard_errors_needed() -> tuple[NDArray[np.int_], _Floats]:
    """Each number of seeds, and by how many standard errors a gap must then stand out."""
    seeds = np.arange(LEAST_SEEDS, MOST_SEEDS_ADVISED + 1)
    return seeds, special.stdtrit(seeds - 1, 1 - ALPHA / 2) + special.stdtrit(seeds - 1, POWER)


def _draws_for(size: int) -> int:
    """Fewer draws beyond 500 seeds, which keeps a table of them near 80 MB."""
    return min(_DRAWS, max(1000, _DRAWS * 500 // size))


@lru_cache(maxsize=8)
def _random_weights(size: int, draws: int) -> _Floats:
    # RandomState, unlike Generator, gives the same stream in every version of numpy.
    return np.random.RandomState(0).dirichlet(np.ones(size), draws)


@lru_cache(maxsize=2)
def _random_signs(size: int) -> _Floats:
    return np.random.RandomState(0).choice([-1.0, 1.0], (_draws_for(size), size))
