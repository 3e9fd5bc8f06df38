"""Flatland's actions as plain integers: how they are spelled, and which makes which move."""

from collections.abc import Mapping
from functools import cache
from math import prod
from numbers import Number
from typing import Any

import numpy as np

from lineclear.inputs.errors import InputError, brief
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
        action = _item_of(getattr(action, "value", action))
    return _SPELLINGS.get(action) if type(action) in (int, float, str) else None


def code_of(action: Any) -> int:
    """The action's code. As in Flatland, True is 1, and whatever is no action is DO_NOTHING."""
    code = known_code(action)
    if code is None and isinstance(action, Number | np.bool_):
        code = _SPELLINGS.get(action)
    return code or DO_NOTHING


def handle_of(key: Any, trains: int) -> int | None:
    """The handle that a key stands for, be it a number or its text, or None if it is no train's."""
    key = _item_of(key)
    if isinstance(key, str) and key.isascii() and key.isdigit() and len(key) < 10:
        key = int(key)
    is_number = isinstance(key, int | float) and not isinstance(key, bool)
    return int(key) if is_number and 0 <= key < trains and key == int(key) else None


def unambiguous_actions(answer: object, trains: int) -> dict[int, Any]:
    """A policy's answer, spelled so that whoever steps the env reads it as `code_of` does.

    Flatland ignores the key "0" and takes a tensor for DO_NOTHING, while a loop that calls `int` on
    them does not. So keys become integers, and so do actions that are not in Flatland's own words.
    The text of an InputError goes after the policy's name.
    """
    if not isinstance(answer, Mapping):
        raise InputError(f"returned {brief(answer)}, not a dict of handle: action")
    actions = {}
    for key, action in answer.items():
        handle = key if type(key) is int and 0 <= key < trains else handle_of(key, trains)
        if handle is None:
            raise InputError(
                f"gave an action to {brief(key)}, which is no handle; handles are 0 to {trains - 1}"
            )
        if handle in actions:
            raise InputError(f"gave train {handle} a second action, under the key {brief(key)}")
        is_plain = type(action) is int or action is None
        actions[handle] = action if is_plain else _respelled(handle, action)
    return actions


def _respelled(handle: int, action: Any) -> Any:
    code = known_code(action)
    if code is None:
        raise InputError(f"gave train {handle} {brief(action)}; actions are 0 to 4")
    return action if type(action) is str or action is flatland_actions()[code] else code


def _item_of(value: Any) -> Any:
    """The Python value in a numpy or torch object of one element. Anything else stays as it is."""
    is_array = hasattr(value, "item") and hasattr(value, "shape")
    return value.item() if is_array and prod(value.shape) == 1 else value


@cache
def flatland_actions() -> tuple[Any, ...]:
    """`[code]` gives the member of RailEnvActions."""
    from flatland.envs.rail_env_action import RailEnvActions

    return tuple(RailEnvActions.from_value(code) for code in range(STOP_MOVING + 1))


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
