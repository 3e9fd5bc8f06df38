import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

import torch
from gymnasium import spaces

from lineclear.envs.learning.dispatch_env import Credit
from lineclear.training.credit import CreditBuffer


@pytest.fixture
def buffer():
    return CreditBuffer(8, spaces.Box(0, 99, (1,)), spaces.Discrete(3), gamma=0.5, gae_lambda=0.5)


def decide(buffer, name, train, value, *credits, done=False):
    """One step of the env, in which `train` made the decision with the observation `name`."""
    buffer.infos, buffer.dones = [{"decided": train, "credits": credits}], [done]
    estimates = torch.tensor([[value]]), torch.zeros(1)
    buffer.add([[name]], [[1]], [99], [False], *estimates, action_masks=np.ones((1, 3)))


def returns(buffer):
    buffer.compute_returns_and_advantage(None, None)
    (batch,) = buffer.get(100)
    buffer.reset()
    return dict(zip(batch.observations.flatten().tolist(), batch.returns.tolist(), strict=True))


def test_a_reward_reaches_only_its_own_trains_decisions_discounted_by_the_clock(buffer):
    decide(buffer, 1, train=0, value=0.0)
    decide(buffer, 2, 1, 0.0, Credit(0, 1.0, steps=2, final=False))
    decide(buffer, 3, 0, 4.0, Credit(0, 8.0, 1, True), Credit(1, -2.0, 3, True), done=True)
    assert returns(buffer) == {1: 1 + 0.5**2 * (4 + 0.5 * (8 - 4)), 2: -2, 3: 8}


def test_a_decision_waits_across_an_update_for_its_outcome(buffer):
    decide(buffer, 1, train=0, value=0.0)
    decide(buffer, 2, 1, 0.0, Credit(1, 1.0, 1, True))
    assert returns(buffer) == {2: 1}
    decide(buffer, 3, 2, 0.0, Credit(0, -5.0, 90, True))
    assert returns(buffer) == {1: -5}


def test_a_bystander_of_a_deadlock_rests_on_its_estimate(buffer):
    decide(buffer, 1, 0, 0.0, Credit(0, 0.0, 1, False))
    decide(buffer, 2, train=0, value=6.0)
    decide(buffer, 3, 1, 0.0, Credit(0, -1.0, 1, False), Credit(1, -3.0, 1, True), done=True)
    decide(buffer, 4, train=0, value=50.0)
    assert returns(buffer) == {1: 0.5 * 6, 3: -3}
