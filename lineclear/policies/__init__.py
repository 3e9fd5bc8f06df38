"""Dispatch policies, each behind Flatland's `act_many`.

The names load on first use, so that importing the package costs neither Flatland nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lineclear.policies.deadlock_avoidance import DeadlockAvoidance
    from lineclear.policies.idle import Idle
    from lineclear.policies.lookahead import Lookahead
    from lineclear.policies.random import Random
    from lineclear.policies.shield import Shield, ShieldError
    from lineclear.policies.shortest_path import ShortestPath
    from lineclear.policies.trained import TrainedAgent

__all__ = [
    "DeadlockAvoidance",
    "Idle",
    "Lookahead",
    "Random",
    "Shield",
    "ShieldError",
    "ShortestPath",
    "TrainedAgent",
]

_HOMES = {
    "DeadlockAvoidance": "deadlock_avoidance",
    "Idle": "idle",
    "Lookahead": "lookahead",
    "Random": "random",
    "Shield": "shield",
    "ShieldError": "shield",
    "ShortestPath": "shortest_path",
    "TrainedAgent": "trained",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
