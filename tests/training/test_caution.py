import numpy as np

from lineclear.envs import ROUTE_FEATURES
from lineclear.training.caution import tightening_of


def test_only_a_move_that_makes_the_circle_tighter_is_charged():
    seen = {"circle_near": 0.5, "best.circle_near": 0.75, "other.circle_near": 0.25}
    observations = np.float32([[seen.get(name, 1) for name in ROUTE_FEATURES]] * 3)
    assert tightening_of(observations, np.arange(3)).tolist() == [0, 0.25, 0]
