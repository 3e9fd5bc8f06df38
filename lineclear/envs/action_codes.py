"""The many ways in which policies and recordings spell an action."""

from typing import Any

from lineclear.envs.actions import DO_NOTHING

_NAMES = ("DO_NOTHING", "MOVE_LEFT", "MOVE_FORWARD", "MOVE_RIGHT", "STOP_MOVING")
SPELLINGS: dict[object, int] = {
    spelling: code
    for code, name in enumerate(_NAMES)
    for spelling in (code, str(code), name, f"RailEnvActions.{name}")
}


def code_of(action: Any) -> int:
    """The action as Flatland reads it: whatever it does not know is DO_NOTHING."""
    return SPELLINGS.get(getattr(action, "value", action), DO_NOTHING)
