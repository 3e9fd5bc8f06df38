"""Unpickle a stranger's saved env, letting it name only the data classes that Flatland saves."""

import io
import pickle
import re
from collections.abc import Callable
from fractions import Fraction
from importlib import import_module
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from lineclear.inputs.errors import InputError, brief
from lineclear.inputs.phrases import printable

HOW_TO_SAVE = "save one with RailEnvPersister.save(env, path)"
FROM_FLATLAND_2 = (
    "it was saved by Flatland 2, whose trains Flatland 4.3.0 cannot load; "
    "generate the env again with Flatland 3 or later"
)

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


def number_type(code: str, *_: object) -> np.dtype[Any]:
    if not re.fullmatch(r"[biuf]\d", code):
        raise InputError(f"refused: it holds an array of {brief(code)}, not of numbers")
    return np.dtype(code)


def array_from(raw: bytes, kind: np.dtype[Any], shape: tuple[int, ...], order: Any) -> Any:
    return np.frombuffer(raw, number_type(kind.str[1:])).reshape(shape, order=order)


def _fraction(*parts: int | str) -> Fraction:
    numbers = str(parts[0]).split("/") if len(parts) == 1 else parts
    return Fraction(*map(int, numbers))


# numpy's own constructors can be made to read raw bytes as pointers, so files get these instead.
_STAND_INS: dict[tuple[str, str], Callable[..., Any]] = {
    ("fractions", "Fraction"): _fraction,
    ("numpy", "dtype"): number_type,
    ("numpy", "ndarray"): lambda: None,
    ("numpy.core.multiarray", "_reconstruct"): lambda *_: np.empty(0),
    ("numpy.core.multiarray", "scalar"): lambda kind, raw: array_from(raw, kind, (), "C")[()],
    ("numpy.core.numeric", "_frombuffer"): array_from,
}


class _Placeholder:
    """Stands for a name that is not on the allow-list, and for whatever a file makes with it."""

    name: str

    def __new__(cls, *_: object, **__: object) -> Self:
        return cls if isinstance(cls, _Placeholder) else super().__new__(cls)

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, *_: object, **__: object) -> Self:
        return self

    __setitem__ = append = extend = add = __call__

    def __reduce_ex__(self, _: object) -> NoReturn:
        raise refusal(self.name)


class _Unpickler(pickle._Unpickler):
    """The unpickler written in Python, because only there can BUILD be checked."""

    stack: list[Any]
    with_placeholders = False

    def find_class(self, module: str, name: str) -> Any:
        if stand_in := _STAND_INS.get((module.replace("numpy._core", "numpy.core"), name)):
            return stand_in
        if name not in _CLASSES.get(module, ()):
            if self.with_placeholders:
                return _Placeholder(f"{module}.{name}")
            raise refusal(f"{module}.{name}")
        return getattr(import_module(module), name)

    def _build(self) -> None:
        target, state = self.stack[-2:]
        if isinstance(target, _Placeholder):
            self.stack.pop()
        elif callable(target):
            raise InputError("refused: it tries to alter a class or a function")
        elif isinstance(target, np.dtype):
            if state[1] == ">":
                raise InputError("it was saved on a big-endian machine")
            self.stack.pop()
        else:
            super().load_build()  # type: ignore[misc]

    def _bytearray(self) -> None:
        """Python's own allots the declared length before it looks whether the file has it."""
        super().load_binbytes8()  # type: ignore[misc]
        self.stack.append(bytearray(self.stack.pop()))

    dispatch: ClassVar[dict[int, Callable[[Any], None]]] = {
        **pickle._Unpickler.dispatch,
        pickle.BUILD[0]: _build,
        pickle.BYTEARRAY8[0]: _bytearray,
    }


def refusal(name: str) -> InputError:
    return InputError(
        f"refused: it names '{printable(name[:200])}', which is not on the allow-list"
    )


def unpickle(content: bytes, with_placeholders: bool = False) -> Any:
    """The file's value. With placeholders, call `refuse_placeholders` on each part that is used."""
    unpickler = _Unpickler(io.BytesIO(content))
    unpickler.with_placeholders = with_placeholders
    try:
        return unpickler.load()
    except Exception as error:
        damaged = InputError("not a pickle, or one that is damaged or cut short")
        raise _real_cause(content) or (
            error if isinstance(error, InputError) else damaged
        ) from None


def refuse_placeholders(value: object, content: bytes = b"") -> None:
    """Refuse a value that holds a placeholder at any depth. `content` is the whole file."""
    try:
        pickle.dumps(value)
    except InputError as error:
        raise _real_cause(content) or error from None


def _real_cause(content: bytes) -> InputError | None:
    """Why a pickle that comes close to a saved env is none."""
    if b"RailAgentStatus" in content or b"EnvAgentStatic" in content:
        return InputError(FROM_FLATLAND_2)
    if b"obs_builder" in content and b"rail_generator" in content:
        return InputError(f"it is a whole env object, as pickle.dump writes it; {HOW_TO_SAVE}")
    return None
