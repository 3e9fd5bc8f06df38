"""The many ways in which policies and recordings spell an action."""

from math import prod
from typing import Any

from lineclear.envs.actions import DO_NOTHING

_NAMES = ("DO_NOTHING", "MOVE_LEFT", "MOVE_FORWARD", "MOVE_RIGHT", "STOP_MOVING")
_SPELLINGS: dict[object, int] = {
    spelling: code
    for code, name in enumerate(_NAMES)
    for spelling in (code, str(code), name, f"RailEnvActions.{name}")
}


def known_code(action: Any) -> int | None:
    """The action's code, or None if it is no action."""
    if type(action) is not int:
        action = getattr(action, "value", action)
        if hasattr(action, "item") and prod(action.shape) == 1:  # from numpy or torch
            action = action.item()
    return _SPELLINGS.get(action) if type(action) in (int, float, str) else None


def code_of(action: Any) -> int:
    """The action as Flatland reads it: whatever it does not know is DO_NOTHING."""
    return known_code(action) or DO_NOTHING
