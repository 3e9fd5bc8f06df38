import itertools
import math

import numpy as np
import pytest

from lineclear.evaluation.statistics import Mean, compare, holm, mean_of, rate_of

# Student's sleep data (Biometrika 1908): hours gained by ten patients under two drugs.
FIRST_DRUG = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
SECOND_DRUG = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]


def strata(*scenarios):
    return [dict(enumerate(values)) for values in scenarios]


def length(mean):
    return mean.interval[1] - mean.interval[0]


@pytest.mark.parametrize(
    ("count", "episodes", "interval"),
    [  # Newcombe's examples (Statistics in Medicine, 1998)
        (81, 263, (0.2553, 0.3662)),
        (15, 148, (0.0624, 0.1605)),
        (0, 20, (0.0, 0.1611)),
        (1, 29, (0.0061, 0.1718)),
        (29, 29, (0.8830, 1.0)),
    ],
)
def test_wilson_gives_the_published_intervals(count, episodes, interval):
    assert rate_of(count, episodes).interval == pytest.approx(interval, abs=5e-5)


def test_undecided_episodes_count_for_neither_side():
    rate = rate_of(2, 10, undecided=3)
    assert (rate.least, rate.most) == (0.2, 0.5)
    assert rate.interval == (rate_of(2, 10).interval[0], rate_of(5, 10).interval[1])


@pytest.mark.parametrize(
    ("seeds", "t"), [(2, 12.7062), (3, 4.3027), (5, 2.7764), (30, 2.0452), (1001, 1.9623)]
)
def test_an_interval_is_as_long_as_students(seeds, t):
    values = np.random.default_rng(seeds).random(seeds)
    expected = 2 * t * values.std(ddof=1) / math.sqrt(seeds)
    assert length(mean_of(strata(values))) == pytest.approx(expected, rel=1e-4)


def test_an_interval_leans_towards_the_long_tail():
    mean = mean_of(strata([1.0] * 17 + [0.9, 0.8, 0.1]))
    assert mean.value - mean.interval[0] > 1.3 * (mean.interval[1] - mean.value)


def test_the_gap_between_scenarios_is_not_noise():
    easy, hard = [0.90, 0.92, 0.91, 0.93], [0.12, 0.10, 0.13, 0.11]
    assert mean_of(strata(easy, hard)).value == 0.515
    assert length(mean_of(strata(easy, hard))) < 0.04
    assert length(mean_of(strata(easy + hard))) > 0.6


def test_repeating_a_scenario_does_not_shorten_the_interval():
    values = [0.2, 0.9, 0.5, 0.6, 0.4]
    assert length(mean_of(strata(*[values] * 8))) == pytest.approx(length(mean_of(strata(values))))


def test_an_interval_stays_within_what_is_possible():
    assert mean_of(strata([0.2, 0.9]), bounds=(0, 1)).interval == (0, 1)


def test_no_interval_is_made_up():
    assert mean_of(strata([0.2], [0.4])) == Mean(0.3, "one seed")
    assert mean_of(strata([0.2, 0.3, 0.7], [0.4])) == Mean(0.4, "one seed")
    assert mean_of(strata([1, 1], [0.3, 0.1 + 0.2])) == Mean(0.65, "no spread")


def test_the_order_of_the_seeds_does_not_matter():
    values = dict(enumerate(FIRST_DRUG))
    assert mean_of([values]) == mean_of([dict(reversed(values.items()))])


def test_the_sleep_data_gives_the_known_paired_result():
    comparison = compare(strata(SECOND_DRUG), strata(FIRST_DRUG))
    assert comparison.difference.value == 1.58
    assert length(comparison.difference) == pytest.approx(2.4598858 - 0.7001142, rel=1e-4)
    assert (comparison.wins, comparison.ties, comparison.losses) == (9, 1, 0)
    assert comparison.p_value == 2 / 2**9
    assert (comparison.finding, comparison.reversed().finding) == ("ahead", "behind")


def test_the_sampled_sign_flip_test_agrees_with_enumeration():
    differences = np.random.default_rng(3).normal(0.4, 1, 15)
    totals = np.array(list(itertools.product([-1, 1], repeat=15))) @ differences
    exact = np.mean(abs(totals) >= abs(differences.sum()) - 1e-9)
    assert 0.02 < exact < 0.98
    assert compare(strata(differences), strata([0] * 15)).p_value == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize(
    ("differences", "finding"),
    [
        ([[0, 0, 0]], "identical"),
        ([[0.3, 0.3]], "too few episodes"),
        ([[0.30, 0.31, 0.32, 0.33, 0.34]], "too few episodes"),
        ([[0.3]] * 10, "too few episodes"),
        ([[0.3] * 3, [0.2] * 3], "ahead"),
        ([[0.3, 0.3, 0.3, 0.3, 0.3, 0]], "may be noise"),
        ([[0.3, -0.2, 0.1, -0.1, 0.2, 0.1]], "within noise"),
    ],
)
def test_findings(differences, finding):
    zeros = [[0] * len(scenario) for scenario in differences]
    assert compare(strata(*differences), strata(*zeros)).finding == finding


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


@pytest.mark.parametrize(("scenarios", "seeds", "shared"), [(1, 3, 0), (3, 4, 0), (4, 8, 2)])
def test_intervals_hold_the_true_mean_95_times_in_100(scenarios, seeds, shared):
    rng = np.random.default_rng(0)
    levels = np.arange(scenarios)[:, None]
    held = 0
    for _ in range(400):
        values = levels + rng.normal(size=(scenarios, seeds)) + shared * rng.normal(size=seeds)
        low, high = mean_of(strata(*values)).interval
        held += low <= levels.mean() <= high
    assert 0.92 <= held / 400 <= 0.985


def test_twins_are_seldom_told_apart_and_a_real_gap_mostly_is():
    rng = np.random.default_rng(0)

    def share_told_apart(gap):
        ours, theirs = rng.normal(size=(2, 200, 2, 10)) + 5 * rng.normal(size=(200, 2, 10))
        pairs = zip(ours + gap, theirs, strict=True)
        findings = [compare(strata(*a), strata(*b)).finding for a, b in pairs]
        return np.mean([finding in ("ahead", "behind") for finding in findings])

    assert share_told_apart(0) <= 0.07
    assert share_told_apart(1.2) >= 0.85
