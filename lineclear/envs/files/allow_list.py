"""Unpickle a stranger's saved env, letting it name only the data classes that Flatland saves."""

import io
import pickle
import re
from collections.abc import Callable
from fractions import Fraction
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from lineclear.inputs.errors import InputError, brief

_CLASSES = {
    "builtins": ("set", "frozenset"),
    "flatland.core.grid.grid4": ("Grid4TransitionsEnum",),
    "flatland.envs.agent_utils": ("Agent",),
    "flatland.envs.malfunction_generators": ("MalfunctionParameters", "MalfunctionProcessData"),
    "flatland.envs.rail_env_action": ("RailEnvActions",),
    "flatland.envs.rail_trainrun_data_structures": ("Waypoint",),
    "flatland.envs.stations_links": (
        *("Fibre", "Gate", "Link", "Pin", "Station", "StationsLinks", "StoppingPoint"),
    ),
    "flatland.envs.step_utils.action_saver": ("ActionSaver",),
    "flatland.envs.step_utils.malfunction_handler": ("MalfunctionHandler",),
    "flatland.envs.step_utils.speed_counter": ("SpeedCounter",),
    "flatland.envs.step_utils.state_machine": ("TrainStateMachine",),
    "flatland.envs.step_utils.states": ("StateTransitionSignals", "TrainState"),
    "flatland.utils.ordered_set": ("OrderedSet",),
}


def _dtype(code: str, *_: object) -> np.dtype[Any]:
    if not re.fullmatch(r"[biuf]\d", code):
        raise InputError(f"refused: it holds an array of {brief(code)}, not of numbers")
    return np.dtype(code)


def _array(raw: bytes, kind: np.dtype[Any], shape: tuple[int, ...], order: Any) -> Any:
    return np.frombuffer(raw, _dtype(kind.str[1:])).reshape(shape, order=order)


def _fraction(*parts: int | str) -> Fraction:
    numbers = str(parts[0]).split("/") if len(parts) == 1 else parts
    return Fraction(*map(int, numbers))


# numpy's own constructors can be made to read raw bytes as pointers, so files get these instead.
_STAND_INS: dict[tuple[str, str], Callable[..., Any]] = {
    ("fractions", "Fraction"): _fraction,
    ("numpy", "dtype"): _dtype,
    ("numpy", "ndarray"): lambda: None,
    ("numpy.core.multiarray", "_reconstruct"): lambda *_: np.empty(0),
    ("numpy.core.multiarray", "scalar"): lambda kind, raw: _array(raw, kind, (), "C")[()],
    ("numpy.core.numeric", "_frombuffer"): _array,
}


class _Unpickler(pickle._Unpickler):
    """The unpickler written in Python, because only there can BUILD be checked."""

    stack: list[Any]

    def find_class(self, module: str, name: str) -> Any:
        if stand_in := _STAND_INS.get((module.replace("numpy._core", "numpy.core"), name)):
            return stand_in
        if name not in _CLASSES.get(module, ()):
            raise refusal(f"{module}.{name}")
        return getattr(import_module(module), name)

    def _build(self) -> None:
        target, state = self.stack[-2:]
        if callable(target):
            raise InputError("refused: it tries to alter a class or a function")
        if isinstance(target, np.dtype):
            if state[1] == ">":
                raise InputError("it was saved on a big-endian machine")
            self.stack.pop()
        else:
            super().load_build()  # type: ignore[misc]

    dispatch: ClassVar[dict[int, Callable[[Any], None]]] = {
        **pickle._Unpickler.dispatch,
        pickle.BUILD[0]: _build,
    }


def refusal(name: object) -> InputError:
    return InputError(f"refused: it names {brief(name)}, which is not on the allow-list")


def unpickle(content: bytes) -> Any:
    try:
        return _Unpickler(io.BytesIO(content)).load()
    except InputError:
        raise
    except Exception:
        raise InputError("not a pickle, or one that is damaged or cut short") from None
