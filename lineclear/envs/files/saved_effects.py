"""Check the malfunctions and other effects in a saved env, before Flatland acts on them.

Flatland imports the effects generators and conditions that a file names. And without a word it
drops malfunctions whose parameters are not of Python's own number types.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from lineclear.envs.files.allow_list import refusal, refuse_placeholders
from lineclear.inputs.errors import InputError, brief

_MALFUNCTIONS = "flatland.envs.malfunction_effects_generators"
_ORDINARY = f"{_MALFUNCTIONS}.MalfunctionEffectsGenerator"
_SEVERAL = "flatland.core.effects_generator.MultiEffectsGeneratorWrapped"
_ALLOWED = (
    "flatland.core.effects_generator.EffectsGenerator",
    "flatland.envs.record_steps_effects_generator.RecordStepsEffectsGenerator",
    _ORDINARY,
    f"{_MALFUNCTIONS}.ConditionalMalfunctionEffectsGenerator",
    f"{_MALFUNCTIONS}.IntermediateStopMalfunctionEffectsGenerator",
    "lineclear.envs.bridge.effects.ClosedTrack",
    "lineclear.envs.bridge.effects.SeparateStreams",
)
_CONDITIONS = ((None, None, None), (None, _MALFUNCTIONS, "on_map_state_condition"))
_PARAMETERS = ("malfunction_rate", "min_duration", "max_duration")
_MAX_EFFECTS = 100
_MAX_DURATION = 2**30


class UnplayedEffect(NamedTuple):
    """An effect that was left out of an env, because playing it needs code that the file names."""

    name: str
    longest_malfunction: int
    """In steps; 0 if it declares none."""


def settle_effects(saved: dict[str, Any], leave_out_unknown: bool) -> list[UnplayedEffect]:
    """Put the file's effects in a form that Flatland loads whole. Refuse or list the unknown."""
    from flatland.envs.malfunction_generators import MalfunctionProcessData

    declared = _parameters_in(saved.get("malfunction"))
    saved["malfunction"] = MalfunctionProcessData(*declared) if declared else None
    if saved.get("effects_generator") is None:
        return []
    kept, unplayed = [], []
    for effect in _flattened(saved["effects_generator"]):
        try:
            _check_names(effect)
        except InputError:
            if not leave_out_unknown:
                raise
            unplayed.append(UnplayedEffect(_name_of(effect), _longest_in(effect)))
        else:
            kept.append(_with_plain_numbers(effect, declared))
    several = {"cls": _SEVERAL, "specs": {"args": kept}}
    saved["effects_generator"] = kept[0] if len(kept) == 1 else several
    return unplayed


def _flattened(effects: Any) -> Iterator[Any]:
    waiting = [effects]
    for _ in range(_MAX_EFFECTS):
        effect = waiting.pop()
        if _name_of(effect) == _SEVERAL:
            waiting += reversed(effect.get("specs", {}).get("args", []))
        else:
            yield effect
        if not waiting:
            return
    raise InputError(f"it has over {_MAX_EFFECTS} effects generators")


def _name_of(effect: Any) -> str:
    name = effect.get("cls") if isinstance(effect, dict) else None
    return name if isinstance(name, str) else "an effects generator of its own"


def _arguments_of(effect: Any) -> dict[str, Any]:
    return dict(effect.get("specs", {}).get("kwargs", {}))


def _check_names(effect: Any) -> None:
    if _name_of(effect) not in _ALLOWED or effect.get("specs", {}).get("args"):
        raise refusal(_name_of(effect))
    refuse_placeholders(effect)
    keys = ("condition", "condition_pkg", "condition_cls")
    condition = tuple(_arguments_of(effect).get(key) for key in keys)
    if condition not in _CONDITIONS:
        raise refusal(".".join(str(part) for part in condition if part is not None))


def _longest_in(effect: Any) -> int:
    with suppress(AttributeError, TypeError, ValueError):
        if (parameters := _parameters_in(_arguments_of(effect))) and parameters[0]:
            return parameters[2] + 1
    return 0


def _with_plain_numbers(effect: dict[str, Any], declared: tuple[float, int, int] | None) -> Any:
    arguments = _arguments_of(effect)
    if effect["cls"] == _ORDINARY:
        # Of a generator in the older style, a function, the effect itself saves nothing.
        parameters = _parameters_in(arguments.get("param_malfunction_gen")) or declared
        if parameters:
            arguments["param_malfunction_gen"] = dict(zip(_PARAMETERS, parameters, strict=True))
    elif parameters := _parameters_in(arguments):
        arguments |= zip(_PARAMETERS, parameters, strict=True)
    return effect | {"specs": {"kwargs": arguments}}


def _parameters_in(given: Any) -> tuple[float, int, int] | None:
    """The rate and the two durations as Python's numbers. None if the file gives none."""
    if isinstance(given, dict):
        given = [given[key] for key in _PARAMETERS] if _PARAMETERS[0] in given else None
    if given is None or tuple(map(str, given)) == _PARAMETERS:  # some hold the names as values
        return None
    with suppress(TypeError, ValueError, OverflowError):
        rate, shortest, longest = (float(number) for number in given)
        if rate <= 0:
            return 0.0, int(shortest), int(longest)
        if rate > 0 and 0 <= shortest <= longest < _MAX_DURATION:
            return rate, int(shortest), int(longest)
    raise InputError(
        f"its malfunctions need a rate, a shortest and a longest duration, not {brief(given)}"
    )
