"""A charge for near misses.

Once an agent is fairly good, deadlocks are too rare to learn from in a short run. Moves that close
or tighten a circle of waiting trains are common, and the observation shows them.
"""

import numpy as np

from lineclear.envs.learning.episode_arrays import Floats
from lineclear.envs.learning.observations.route_features import ROUTE_FEATURES
from lineclear.railway.compiled import Longs

_TIGHTNESS = np.array(
    [ROUTE_FEATURES.index(f"{way}circle_near") for way in ("", "best.", "other.")]
)
"""By action, the entry that tells how tight the train's circle is afterwards."""


def tightening_of(observations: Floats, actions: Longs) -> Floats:
    """How much each action tightens its train's circle, from 0 to 1."""
    after = observations[np.arange(len(actions)), _TIGHTNESS[actions]]
    return np.asarray(np.maximum(after - observations[:, _TIGHTNESS[0]], 0))
