import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from lineclear.envs import BatchEnv, DispatchEnv
from lineclear.training import BatchVecEnv

SMALL = {"generate": {"trains": 4, "malfunction_interval": 100}}


def test_it_steps_and_resets_as_the_librarys_own_vector_does():
    pair = BatchVecEnv(BatchEnv(2, SMALL, maps=None)), DummyVecEnv([lambda: DispatchEnv(SMALL)] * 2)
    for envs in pair:
        envs.seed(3)
    np.testing.assert_equal(*(envs.reset() for envs in pair))
    ends = 0
    while ends < 3:
        ours, theirs = (envs.step(np.array([1, 1])) for envs in pair)
        np.testing.assert_equal(ours[:3], theirs[:3])
        np.testing.assert_equal(*(envs.env_method("action_masks") for envs in pair))
        for info, real in zip(ours[3], theirs[3], strict=True):
            assert info.keys() == real.keys()
            assert [c.train for c in info["credits"]] == sorted(c.train for c in real["credits"])
            for key in ("terminal_observation", "TimeLimit.truncated"):
                np.testing.assert_equal(info.get(key), real.get(key))
        ends += ours[2].sum()


def test_maskable_ppo_trains_on_it():
    envs = VecMonitor(BatchVecEnv(BatchEnv(4, SMALL, maps=2)))
    model = MaskablePPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=1).learn(256)
    assert len(model.ep_info_buffer) > 0
    assert not model.rollout_buffer.action_masks.all()
