"""Benchmark railway dispatch policies on Flatland with an exact deadlock oracle.

The names load on first use, so that importing the package costs neither Flatland nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lineclear.envs.reading import state_of
    from lineclear.inputs.errors import InputError
    from lineclear.oracle.oracle import Oracle
    from lineclear.oracle.verdict import Verdict
    from lineclear.railway.plan import Move, Plan
    from lineclear.railway.state import State, Train
    from lineclear.railway.track import Track
    from lineclear.railway.validator import InvalidPlanError, check_plan

__all__ = [
    "InputError",
    "InvalidPlanError",
    "Move",
    "Oracle",
    "Plan",
    "State",
    "Track",
    "Train",
    "Verdict",
    "check_plan",
    "state_of",
]

_HOMES = {
    "InputError": "inputs.errors",
    "InvalidPlanError": "railway.validator",
    "Move": "railway.plan",
    "Oracle": "oracle.oracle",
    "Plan": "railway.plan",
    "State": "railway.state",
    "Track": "railway.track",
    "Train": "railway.state",
    "Verdict": "oracle.verdict",
    "check_plan": "railway.validator",
    "state_of": "envs.reading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lineclear' has no attribute {name!r}")
    return getattr(import_module(f"lineclear.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
