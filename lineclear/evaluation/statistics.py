"""Means, rates and paired comparisons, each with what the episodes allow us to say about it.

Scenarios are fixed and seeds are the sample: an interval says how far the figure could move with
other seeds of the same scenarios. Values therefore come in *strata*, one for each scenario, and
every episode has the same weight. All resampling is seeded.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import NDArray

ALPHA = 0.05
RESAMPLES = 10_000

_Z = NormalDist().inv_cdf(1 - ALPHA / 2)
_DIGITS = 12  # what differs beyond this many decimals is rounding, which varies between machines

Strata = Sequence[Mapping[int, float]]  # for each scenario, the value at each seed
Interval = tuple[float, float]
Finding = Literal[
    "ahead", "behind", "may be noise", "within noise", "identical", "too few episodes"
]
_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Mean:
    """A mean and its 95% interval, or else the reason why there is none."""

    value: float
    interval: Interval | Literal["one seed", "no spread"]


@dataclass(frozen=True)
class Rate:
    """The share of episodes in which something happened, and its 95% interval.

    `least` counts the episodes known to be so, and `most` adds those that may be.
    """

    least: float
    most: float
    interval: Interval


@dataclass(frozen=True)
class Comparison:
    """How one policy did against another on the same episodes."""

    difference: Mean
    wins: int
    ties: int
    losses: int
    p_value: float

    @property
    def finding(self) -> Finding:
        """A policy is ahead only when the interval and the sign-flip test both say so."""
        interval = self.difference.interval
        if self.wins == self.losses == 0:
            return "identical"
        if interval == "one seed" or 2 * 0.5 ** (self.wins + self.ties + self.losses) > ALPHA:
            return "too few episodes"
        low, high = interval if isinstance(interval, tuple) else (self.difference.value,) * 2
        excludes_zero = low > 0 or high < 0
        if excludes_zero and self.p_value <= ALPHA:
            return "ahead" if self.difference.value > 0 else "behind"
        return "may be noise" if excludes_zero or self.p_value <= ALPHA else "within noise"

    def reversed(self) -> "Comparison":
        """The same comparison from the other policy's side."""
        value, interval = self.difference.value, self.difference.interval
        if isinstance(interval, tuple):
            interval = (-interval[1], -interval[0])
        return Comparison(Mean(-value, interval), self.losses, self.ties, self.wins, self.p_value)


def mean_of(strata: Strata, bounds: Interval = (-math.inf, math.inf)) -> Mean:
    """The mean, with a stratified bootstrap interval that is kept within `bounds`.

    A plain percentile interval is far too short with few seeds. Ours keeps its lean to one side,
    but is stretched about the mean to the length of a t interval (see `_margin`). With many seeds
    and independent scenarios the stretch tends to 1.
    """
    episodes = sum(map(len, strata))
    mean = math.fsum(value for stratum in strata for value in stratum.values()) / episodes
    if min(map(len, strata)) < 2:
        return Mean(_tidy(mean), "one seed")
    varied = [_centred(s) for s in strata if _tidy(max(s.values()) - min(s.values())) > 0]
    if not varied:
        return Mean(_tidy(mean), "no spread")
    below, above = np.quantile(_resampled_totals(varied), [ALPHA / 2, 1 - ALPHA / 2])
    stretch = 2 * _margin(varied) / (above - below) / episodes
    low, high = np.clip([mean + below * stretch, mean + above * stretch], *bounds)
    return Mean(_tidy(mean), (_tidy(low), _tidy(high)))


def rate_of(count: int, episodes: int, undecided: int = 0) -> Rate:
    """Wilson's interval, wide enough to hold whichever way the `undecided` episodes went."""
    most = count + undecided
    interval = (_wilson(count, episodes)[0], _wilson(most, episodes)[1])
    return Rate(count / episodes, most / episodes, interval)


def compare(ours: Strata, theirs: Strata, span: float = math.inf) -> Comparison:
    """Compare two policies' values on the same episodes. They differ by at most `span`."""
    strata = [
        {seed: _tidy(our[seed] - their[seed]) for seed in our}
        for our, their in zip(ours, theirs, strict=True)
    ]
    differences = np.array([value for stratum in strata for value in stratum.values()])
    return Comparison(
        difference=mean_of(strata, (-span, span)),
        wins=int(np.sum(differences > 0)),
        ties=int(np.sum(differences == 0)),
        losses=int(np.sum(differences < 0)),
        p_value=_sign_flip_test(differences),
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


def _wilson(count: int, episodes: int) -> Interval:
    centre = count + _Z**2 / 2
    margin = _Z * math.sqrt(count * (episodes - count) / episodes + _Z**2 / 4)
    scale = episodes + _Z**2
    return max(0.0, _tidy((centre - margin) / scale)), _tidy((centre + margin) / scale)


def _centred(stratum: Mapping[int, float]) -> dict[int, float]:
    mean = math.fsum(stratum.values()) / len(stratum)
    return {seed: stratum[seed] - mean for seed in sorted(stratum)}


def _resampled_totals(strata: Strata) -> _Floats:
    resamples = _resamples_for(max(map(len, strata)))
    totals = np.zeros(resamples)
    for shift, stratum in enumerate(strata):
        # Strata of one size share their draws. Shifting gives each another draw in each resample.
        totals += np.roll(_draw_counts(len(stratum), resamples) @ list(stratum.values()), shift)
    return totals


def _margin(centred: Strata) -> float:
    """Half the length of Welch's t interval for the total.

    One seed may give the same map in several scenarios, which then rise and fall together. When
    the totals by seed vary more than independent scenarios would, that ratio (the design effect)
    multiplies the variance and divides the degrees of freedom.
    """
    sizes = np.array([len(stratum) for stratum in centred])
    variances = np.zeros(len(centred))
    by_seed: dict[int, float] = defaultdict(float)
    for index, stratum in enumerate(centred):
        unbiased = len(stratum) / (len(stratum) - 1)
        variances[index] = unbiased * sum(value**2 for value in stratum.values())
        for seed, value in stratum.items():
            by_seed[seed] += math.sqrt(unbiased) * value
    variance = variances.sum()
    design_effect = max(1.0, sum(total**2 for total in by_seed.values()) / variance)
    freedom = variance**2 / np.sum(variances**2 / (sizes - 1)) / design_effect
    return _student_quantile(max(freedom, sizes.min() - 1)) * math.sqrt(variance * design_effect)


def _student_quantile(freedom: float) -> float:
    """The 97.5% point of Student's t. The density of atan(t / sqrt(f)) is cos ** (f - 1)."""
    angles = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(freedom)), 2001)
    density = np.cos((angles[:-1] + angles[1:]) / 2) ** (freedom - 1)
    mass = np.concatenate([[0], np.cumsum(density)]) / density.sum()
    return math.sqrt(freedom) * math.tan(np.interp(1 - ALPHA, mass, angles))


def _sign_flip_test(differences: _Floats) -> float:
    """How often a total this far from 0 arises if each difference is as likely to be reversed.

    Exact while there are no more ways to reverse them than resamples.
    """
    sizes = np.sort(np.abs(differences))
    differing = sizes[sizes > 0]
    observed = abs(math.fsum(differences)) - 1e-9
    if len(differing) <= math.log2(RESAMPLES):
        totals = np.zeros(1)
        for size in differing:
            totals = np.concatenate([totals + size, totals - size])
        return float(np.mean(np.abs(totals) >= observed))
    totals = _random_signs(len(sizes)) @ sizes
    return (1 + int(np.sum(np.abs(totals) >= observed))) / (1 + len(totals))


def _resamples_for(size: int) -> int:
    """Fewer resamples beyond 1,000 values, which keeps a table of draws near 80 MB."""
    return min(RESAMPLES, max(1000, RESAMPLES * 1000 // size))


@lru_cache(maxsize=8)
def _draw_counts(size: int, resamples: int) -> _Floats:
    """How many times each resample (a row) draws each of `size` episodes."""
    draws = np.random.RandomState(0).multinomial(size, np.full(size, 1 / size), resamples)
    return draws.astype(np.float64)


@lru_cache(maxsize=2)
def _random_signs(size: int) -> _Floats:
    # RandomState, unlike Generator, gives the same stream in every version of numpy.
    return np.random.RandomState(0).choice([-1.0, 1.0], (_resamples_for(size), size))
