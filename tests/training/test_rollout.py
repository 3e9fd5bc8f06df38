import numpy as np
import pytest

from lineclear.envs.learning.batch.accounts import CREDIT
from lineclear.envs.learning.dispatch_env import Credit
from lineclear.training.rollout import Rollout


@pytest.fixture
def rollout():
    return Rollout(envs=1, most_trains=3, features=2, steps=8)


def decide(rollout, name, train, value, *credits, done=False, at_once=0.0):
    """One step of the env, in which `train` made the decision that is known as `name`."""
    rollout.add([[name, value]], [[True] * 3], [1], [0.0], [at_once])
    padded = np.array([[*map(tuple, credits), (-1, 0, 0, False)]], CREDIT)
    rollout.credit(np.array([train]), padded, np.array([done]))


def returns(rollout):
    samples = rollout.take(rollout.observations[:, 1].copy(), gamma=0.5, gae_lambda=0.5)
    return dict(zip(samples.observations[:, 0].tolist(), samples.returns.tolist(), strict=True))


def test_a_reward_reaches_only_its_own_trains_decisions_discounted_by_the_clock(rollout):
    decide(rollout, 1, train=0, value=0.0)
    decide(rollout, 2, 1, 0.0, Credit(0, 1.0, steps=2, final=False))
    decide(rollout, 3, 0, 4.0, Credit(0, 8.0, 1, True), Credit(1, -2.0, 3, True), done=True)
    assert returns(rollout) == {1: 1 + 0.5**2 * (4 + 0.5 * (8 - 4)), 2: -2, 3: 8}


def test_a_decision_waits_across_an_update_for_its_outcome(rollout):
    decide(rollout, 1, train=0, value=0.0)
    decide(rollout, 2, 1, 0.0, Credit(1, 1.0, 1, True))
    assert returns(rollout) == {2: 1}
    decide(rollout, 3, 2, 0.0, Credit(0, -5.0, 90, True))
    assert returns(rollout) == {1: -5}


def test_a_decision_waits_across_an_update_for_its_trains_next_one(rollout):
    decide(rollout, 1, 0, 0.0, Credit(0, 1.0, 1, False))
    assert returns(rollout) == {}
    decide(rollout, 2, train=0, value=6.0)
    assert returns(rollout) == {1: 1 + 0.5 * 6}


def test_a_bystander_of_a_deadlock_rests_on_its_estimate(rollout):
    decide(rollout, 1, 0, 0.0, Credit(0, 0.0, 1, False))
    decide(rollout, 2, train=0, value=6.0)
    decide(rollout, 3, 1, 0.0, Credit(0, -1.0, 1, False), Credit(1, -3.0, 1, True), done=True)
    decide(rollout, 4, train=0, value=50.0)
    assert returns(rollout) == {1: 0.5 * 6, 3: -3}


def test_what_a_decision_earns_at_once_adds_to_its_credit(rollout):
    decide(rollout, 1, 0, 0.0, Credit(0, 3.0, 1, True), at_once=-0.5)
    assert returns(rollout) == {1: 2.5}
