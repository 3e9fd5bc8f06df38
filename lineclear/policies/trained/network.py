"""An agent's network in numpy, and how its chances become an action. Rows are decisions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.learning.episode_arrays import SHORTEST, WAIT
from lineclear.policies.trained.agent_file import Array
from lineclear.railway.compiled import Flags, Longs


def chances_of(layers: Sequence[tuple[Array, Array]], observations: Array, masks: Flags) -> Array:
    """The chance of each action, for one observation or for each row."""
    *hidden, (weight, bias) = layers
    for hidden_weight, hidden_bias in hidden:
        observations = np.tanh(observations @ hidden_weight.T + hidden_bias)
    ratings = np.where(masks, observations @ weight.T + bias, -np.inf)
    odds: Array = np.exp(ratings - ratings.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def best_actions(
    chances: Array, still_waiting: NDArray[Any], patience: float
) -> tuple[Longs, NDArray[Any]]:
    """The best-rated actions, and for each train the chance of having waited so often in a row.

    In training, actions are drawn, so a train with any chance of going goes in the end. To keep
    that without drawing, it goes once `still_waiting` has fallen below `patience`.
    """
    still_waiting = still_waiting * chances[..., WAIT]
    waits = (chances.argmax(axis=-1) == WAIT) & (still_waiting >= patience)
    ways = SHORTEST + chances[..., SHORTEST:].argmax(axis=-1)
    return np.where(waits, WAIT, ways), np.where(waits, still_waiting, 1.0)
