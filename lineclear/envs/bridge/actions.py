"""Flatland's actions as plain integers: how they are spelled, and which makes which move."""

from math import prod
from typing import Any

from lineclear.railway.track import Track

DO_NOTHING, MOVE_LEFT, MOVE_FORWARD, MOVE_RIGHT, STOP_MOVING = range(5)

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


def action_towards(track: Track, node: int, ahead: int) -> int:
    """The action that takes a train from `node` to its successor `ahead`.

    A slow train needs it on every step until it has left the cell. A train that is off the map
    enters it at `node` with this action, for any successor `ahead`.
    """
    (row, column), heading = track.position_of[node]
    exits = (track.grid.item(row, column) >> (12 - 4 * heading)) & 15
    if exits.bit_count() == 1:
        return MOVE_FORWARD
    turn = (track.position_of[ahead][1] - heading) % 4
    return {3: MOVE_LEFT, 1: MOVE_RIGHT}.get(turn, MOVE_FORWARD)


def action_to_hold(on_map: bool) -> int:
    """The action that keeps a train where it is.

    Off the map that is DO_NOTHING, because STOP_MOVING puts a train on the map at the end of a
    malfunction.
    """
    return STOP_MOVING if on_map else DO_NOTHING
