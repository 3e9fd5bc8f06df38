import itertools

import numpy as np
import pytest
from scipy import interpolate, optimize, stats

from lineclear.evaluation.statistics import Mean, compare, holm, mean_of, rate_of

# Student's sleep data (Biometrika 1908): hours gained by ten patients under two drugs.
FIRST_DRUG = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
SECOND_DRUG = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]


def strata(*scenarios):
    return [dict(enumerate(values)) for values in scenarios]


def length(mean):
    return mean.interval[1] - mean.interval[0]


def jammy(rng, seeds, chances):
    """Shares arrived, where a seed that jams one scenario jams the harder ones too."""
    luck = rng.random(max(seeds))
    jams = (luck[:count] < chance for count, chance in zip(seeds, chances, strict=True))
    return strata(*(rng.binomial(20, np.where(jam, 0.3, 0.9)) / 20 for jam in jams))


@pytest.mark.parametrize(
    ("count", "seeds", "interval"),
    [  # Newcombe's examples of Clopper and Pearson's interval (Statistics in Medicine, 1998)
        (81, 263, (0.2527, 0.3676)),
        (15, 148, (0.0578, 0.1617)),
        (0, 20, (0.0, 0.1684)),
        (1, 29, (0.0009, 0.1776)),
        (29, 29, (0.8806, 1.0)),
    ],
)
def test_a_rate_in_one_scenario_has_the_exact_binomial_interval(count, seeds, interval):
    hits = strata([1] * count + [0] * (seeds - count))
    assert rate_of(hits, hits).interval == pytest.approx(interval, abs=5e-5)


def test_undecided_episodes_count_for_neither_side():
    known, possible = strata([1] * 2 + [0] * 8), strata([1] * 5 + [0] * 5)
    rate = rate_of(known, possible)
    assert (rate.least, rate.most) == (0.2, 0.5)
    assert rate.interval == (mean_of(known).interval[0], mean_of(possible).interval[1])


def test_the_sampled_interval_is_gaffkes():
    """A mean under uniformly random weights has a B-spline as its density."""

    def quantile(knots, level):
        mass = interpolate.BSpline.basis_element(sorted(knots)).antiderivative()
        return optimize.brentq(lambda x: mass(x) / mass(max(knots)) - level, min(knots), max(knots))

    values = [0.2, 0.9, 0.5, 0.6, 0.4, 0.85, 0.7]
    exact = quantile([0, *values], 0.025), quantile([*values, 1], 0.975)
    assert mean_of(strata(values)).interval == pytest.approx(exact, abs=0.004)


def test_seeds_that_all_agree_still_leave_room_for_an_unseen_jam():
    unseen = 1 - 0.025 ** (1 / 5)
    expected = (0.9 * (1 - unseen), 0.9 + 0.1 * unseen)
    assert mean_of(strata([0.9] * 5)).interval == pytest.approx(expected, abs=0.01)


def test_an_interval_narrows_as_seeds_grow():
    rng = np.random.default_rng(0)
    lengths = [length(mean_of(jammy(rng, [seeds], [0.1]))) for seeds in (5, 20, 80, 320)]
    assert all(after < 0.65 * before for before, after in itertools.pairwise(lengths))


def test_the_gap_between_scenarios_is_not_noise():
    easy, hard = [0.90, 0.92] * 50, [0.12, 0.10] * 50
    assert length(mean_of(strata(easy, hard))) < 0.4 * length(mean_of(strata(easy + hard)))


def test_repeating_a_scenario_is_no_new_evidence():
    ours, theirs = [0.2, 0.9, 0.5, 0.6, 0.4, 0.8], [0.1, 0.3, 0.6, 0.2, 0.1, 0.1]
    assert mean_of(strata(*[ours] * 8)) == mean_of(strata(ours))
    once, often = (compare(strata(*[ours] * n), strata(*[theirs] * n)) for n in (1, 8))
    assert (often.p_value, often.difference) == (once.p_value, once.difference)


def test_a_scenario_with_few_seeds_keeps_the_interval_wide():
    many, few = [0.9] * 200, dict.fromkeys((1000, 1001), 0.9)
    alone = mean_of(strata(many))
    assert length(mean_of([*strata(many), *[few] * 100])) > 10 * length(alone)


def test_one_seed_gives_no_interval():
    assert mean_of(strata([0.2], [0.4])) == Mean(0.3, "one seed")
    assert rate_of(strata([1], [0]), strata([1], [0])).interval == "one seed"


def test_the_order_of_the_seeds_does_not_matter():
    values = dict(enumerate(FIRST_DRUG))
    assert mean_of([values], (-5, 5)) == mean_of([dict(reversed(values.items()))], (-5, 5))


def test_the_sleep_data_gives_the_known_paired_result():
    comparison = compare(strata(SECOND_DRUG), strata(FIRST_DRUG), span=24)
    assert comparison.difference.value == 1.58
    assert (comparison.wins, comparison.ties, comparison.losses) == (9, 1, 0)
    assert comparison.p_value == 2 / 2**9
    assert comparison.finding == "probably ahead"
    assert comparison.reversed().finding == "probably behind"


def test_the_sampled_sign_flip_test_agrees_with_enumeration():
    differences = np.random.default_rng(3).normal(0.04, 0.1, 15)
    totals = np.array(list(itertools.product([-1, 1], repeat=15))) @ differences
    exact = np.mean(abs(totals) >= abs(differences.sum()) - 1e-9)
    assert 0.02 < exact < 0.98
    assert compare(strata(differences), strata([0] * 15)).p_value == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize(
    ("differences", "finding"),
    [
        ([[0, 0, 0]], "identical"),
        ([[0.30, 0.31, 0.32, 0.33, 0.34]], "too few seeds"),
        ([[0.3] * 5] * 10, "too few seeds"),
        ([[0.3] * 6], "probably ahead"),
        ([[0.3] * 20], "ahead"),
        ([[-0.9] * 6], "behind"),
        ([[0.3, 0.3, 0.3, 0.3, 0.3, 0]], "within noise"),
        ([[0.3, -0.2, 0.1, -0.1, 0.2, 0.1]], "within noise"),
    ],
)
def test_findings(differences, finding):
    zeros = [[0] * len(scenario) for scenario in differences]
    assert compare(strata(*differences), strata(*zeros)).finding == finding


def test_the_seeds_to_try_are_those_of_a_power_table():
    """A paired t test needs 34 pairs to find half a standard deviation four times in five."""
    differences = 0.1 * (stats.zscore(FIRST_DRUG, ddof=1) + 0.5)
    assert compare(strata(differences), strata([0] * 10)).seeds_needed == 34
    assert compare(strata([0.1, -0.1]), strata([0, 0])).seeds_needed is None


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


@pytest.mark.parametrize(
    ("seeds", "chances"),
    [([5], [0.1]), ([10] * 3, [0.05] * 3), ([10, 10, 2, 2], [0.1, 0.2, 0.6, 0.8])],
)
def test_intervals_hold_the_true_mean_although_jams_are_rare(seeds, chances):
    rng = np.random.default_rng(0)
    truth = 0.9 - 0.6 * np.average(chances, weights=seeds)
    intervals = [mean_of(jammy(rng, seeds, chances)).interval for _ in range(300)]
    assert np.mean([low <= truth <= high for low, high in intervals]) >= 0.95


def test_twins_that_share_their_luck_across_scenarios_are_seldom_told_apart():
    rng = np.random.default_rng(0)

    def share_told_apart(our_jams, their_jams):
        pairs = (
            [jammy(rng, [10] * 8, [j] * 8) for j in (our_jams, their_jams)] for _ in range(300)
        )
        return np.mean([compare(*pair).p_value <= 0.05 for pair in pairs])

    assert share_told_apart(0.5, 0.5) <= 0.07
    assert share_told_apart(0, 0.9) >= 0.9
