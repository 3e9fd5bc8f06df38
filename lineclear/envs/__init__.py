"""All knowledge of Flatland: scenarios, files, actions and the RL environments.

Importing this package registers `lineclear/Dispatch-v0` with Gymnasium. Its names load on first
use, so that the import costs neither Flatland, numba nor PettingZoo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

if TYPE_CHECKING:
    from lineclear.envs.learning.dispatch import DispatchEnv
    from lineclear.envs.learning.features import FEATURES
    from lineclear.envs.learning.parallel import parallel_env
    from lineclear.envs.learning.penalty import DeadlockPenalty

__all__ = ["FEATURES", "DeadlockPenalty", "DispatchEnv", "parallel_env"]

_HOMES = {
    "FEATURES": "features",
    "DeadlockPenalty": "penalty",
    "DispatchEnv": "dispatch",
    "parallel_env": "parallel",
}

gymnasium.register("lineclear/Dispatch-v0", f"{__name__}:DispatchEnv")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.learning.{_HOMES[name]}"), name)
