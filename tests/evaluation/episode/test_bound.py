from dataclasses import replace
from fractions import Fraction
from itertools import count

import pytest

from lineclear.envs import scenarios_of
from lineclear.envs.bridge.foresight import foresee
from lineclear.envs.bridge.referee import Referee
from lineclear.envs.bridge.rewards import REWARDS
from lineclear.envs.scenarios.snapshots import snapshot_of
from lineclear.evaluation import bound_of, play
from lineclear.evaluation.episode.bound import Bound
from lineclear.planning.dispatch import movement
from lineclear.policies import policy_of
from tests.art import draw
from tests.envs.staged import staged
from tests.evaluation.episode.bound_episodes import EXACT, LENIENT, Timing, Tiny, tiny_episode
from tests.evaluation.episode.bound_exhaustive import best_score

TEST_0, TEST_1 = scenarios_of({"suite": "flatland3", "tests": [0, 1]})


def drawn(picture, headings, *timings, **settings):
    settings = {"speeds": (1,) * len(timings), **settings}
    return Tiny("drawn", draw(picture, headings), timings=timings, **settings)


def penalty(bound, trains, horizon):
    return pytest.approx((1 - bound.score) * trains * horizon)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", EXACT)
def test_the_bound_is_the_best_of_all_of_flatlands_episodes(family, seed):
    scenario = tiny_episode(seed, **EXACT[family])
    bound, _ = bound_of(scenario, seed)
    assert bound.attained
    assert bound.score == pytest.approx(best_score(scenario.build(seed)))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", LENIENT)
def test_a_lenient_bound_is_no_lower_and_says_why_it_is_not_attained(family, seed):
    scenario = tiny_episode(seed, **LENIENT[family])
    (bound, recording), best = bound_of(scenario, seed), best_score(scenario.build(seed))
    assert not bound.exceeded_by(best)
    if bound.attained:
        assert bound.score == pytest.approx(best)
    else:
        assert recording is None
        assert ("accelerate" if "acceleration" in family else "malfunctions") in bound.reason


@pytest.mark.parametrize("family", EXACT)
def test_every_planned_optimum_plays_to_its_score(family):
    assert all(bound_of(tiny_episode(n, **EXACT[family]), n)[0].attained for n in range(2, 22))


def test_a_malfunction_that_lasts_to_the_horizon_is_no_free_halt():
    stop = [((0, 2), 1)], 9, 0
    factors = {"collision_factor": 2, "intermediate_not_served_penalty": 3}
    factors["target_not_reached_minimum_penalty"] = 0
    scenario = drawn("╶A─a╴", "E", Timing(0, 9, (stop,)), speeds=(0.5,), malfunctions=0.2)
    scenario = replace(scenario, rewards="ecml2026", horizon=7, factors=factors)
    seed = next(
        n for n in count() if foresee(scenario.build(n)).problem.journeys[0].broken == (6, 7)
    )
    bound, _ = bound_of(scenario, seed)
    assert bound.attained and bound.score == pytest.approx(best_score(scenario.build(seed)))


def test_a_train_is_cancelled_if_waiting_costs_more():
    head_on = "╶bA──────Ba╴", "EW", Timing(0, 10), Timing(0, 10)
    waits, _ = bound_of(drawn(*head_on, horizon=30), 0)
    cancels, run = bound_of(drawn(*head_on, horizon=30, factors={"cancellation_factor": 0.5}), 0)
    assert (waits.alone, penalty(waits, 2, 30)) == (1, 8)
    assert (run.arrived, penalty(cancels, 2, 30)) == (1, 4.5)


@pytest.mark.parametrize(("glyph", "late"), [("╪", 0), ("┼", 1)])
def test_a_level_free_crossing_takes_two_trains_at_once(glyph, late):
    scenario = drawn(f"  B\n╶A{glyph}a╴\n  b\n  ╵", "ES", Timing(0, 4), Timing(0, 4))
    assert penalty(bound_of(scenario, 0)[0], 2, 12) == late


def test_slow_acceleration_costs_nothing_if_no_train_need_halt():
    scenario = drawn("╶bA──Ba╴", "EW", Timing(0, 6), Timing(0, 7), acceleration=Fraction(1, 4))
    scenario = replace(scenario, factors={"cancellation_factor": 3})
    bound, _ = bound_of(scenario, 0)
    assert bound.attained and penalty(bound, 2, 12) == 3


@pytest.mark.parametrize("rewards", REWARDS)
def test_no_policy_exceeds_it(rewards):
    settings = {"trains": 4, "stops": 1, "cities": 3, "level_free": 1, "speeds": [1, 0.8, 0.5]}
    (scenario,) = scenarios_of({"generate": settings, "rewards": rewards})
    snapshot = snapshot_of(scenario, 2)
    bound, _ = bound_of(scenario, 2, snapshot=snapshot, budget=1_000_000)
    for name in ("idle", "shortest_path", "deadlock_avoidance", "lookahead"):
        row, _ = play(scenario, policy_of(name), 2, snapshot=snapshot)
        assert not row.error and not bound.exceeded_by(row.score)


def test_the_recorded_actions_score_the_bound_in_a_fresh_env():
    bound, recording = bound_of(TEST_0, 1002)
    referee = Referee(TEST_0.build(1002))
    for actions in recording.actions.tolist():
        referee.step(dict(enumerate(actions)))
    assert bound.attained and referee.over
    assert referee.score() == bound.score < bound.alone
    assert penalty(bound, 7, referee.horizon) == 14


def test_more_work_only_lowers_it_and_the_same_work_repeats_it():
    snapshot = snapshot_of(TEST_0, 1002)
    budgets = (0, 100_000, 200_000, 1_000_000)
    bounds = [bound_of(TEST_0, 1002, snapshot=snapshot, budget=budget) for budget in budgets]
    scores = [bound.score for bound, _ in bounds]
    assert scores == sorted(scores, reverse=True) and scores[0] > scores[-1]
    reason = "the search reached its limit of work or of memory"
    assert bounds[0] == (Bound(scores[0], False, reason, scores[0]), None)
    assert bound_of(TEST_0, 1002, budget=budgets[-1]) == bounds[-1]


def test_a_speed_of_sixteen_digits_is_timed_exactly():
    scenario = drawn("╶A" + "─" * 20 + "a╴", "E", Timing(0, 20), speeds=(5 / 7,), horizon=25)
    assert foresee(scenario.build(0)).problem.journeys[0].speed.denominator > 10**15
    bound, _ = bound_of(scenario, 0)
    assert bound.attained and bound.score == pytest.approx(best_score(scenario.build(0)))


def test_a_train_that_faces_no_track_is_cancelled():
    class Misplaced(Tiny):
        def build(self, seed):
            env = super().build(seed)
            env.agents[0].initial_configuration = (0, 2), 0
            return env

    timings = Timing(0, 9, (([((0, 3), 1)], 9, 0),)), Timing(0, 9)
    scenario = Misplaced("drawn", draw("╶bA──Ba╴", "EW"), timings=timings, speeds=(1, 1))
    bound, run = bound_of(scenario, 0)
    assert bound.attained and run.arrived == 1 and penalty(bound, 2, 12) == 1


def test_a_crowd_is_fitted_in_train_by_train():
    snapshot = snapshot_of(TEST_1, 1007)
    bound, _ = bound_of(TEST_1, 1007, snapshot=snapshot)
    assert bound.attained and bound.score < bound.alone
    assert penalty(bound, 10, snapshot.horizon) == 17


def test_a_full_formula_is_started_afresh(monkeypatch):
    roomy, _ = bound_of(TEST_0, 1019)
    monkeypatch.setattr(movement, "_MOST_CLAUSES", 50_000)
    tight, _ = bound_of(TEST_0, 1019)
    assert tight.attained and tight.score == roomy.score and tight.work != roomy.work
    monkeypatch.setattr(movement, "_MOST_CLAUSES", 5_000)
    assert bound_of(TEST_0, 1019)[0].score == roomy.alone


def test_an_episode_that_cannot_be_bounded_gets_a_reason():
    bound, recording = bound_of(staged(draw("╶A─a╴", "E"), on_map=True), 0)
    assert (bound.score, bound.attained, recording) == (None, False, None)
    assert "off the map" in bound.reason and not bound.exceeded_by(1)
