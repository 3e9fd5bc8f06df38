"""How often and for how long an env's trains break down, for a planner to allow for."""

from math import exp
from typing import Any, NamedTuple

from lineclear.envs.bridge.state import RailEnv


class Malfunctions(NamedTuple):
    """The parameters of one of Flatland's generators."""

    rate: float
    """About the chance that it strikes a given train in a given step."""
    shortest: int
    """In steps for which the train is held, which is one more than Flatland's `min_duration`."""
    longest: int
    conditional: bool
    """Whether it strikes only some trains, such as those standing at a stop."""


def effects_of(env: RailEnv) -> list[Any]:
    """The env's effects generators in the order in which they run, less those that group others."""
    from flatland.core.effects_generator import make_multi_effects_generator

    return list(make_multi_effects_generator(env.effects_generator).effects_generators)


def malfunctions_of(env: RailEnv) -> list[Malfunctions]:
    """Those of the env's generators that declare their parameters and can strike."""
    declared = (_declared_by(effect) for effect in effects_of(env))
    return [found for found in declared if found is not None and found.rate > 0]


def malfunction_rate_of(env: RailEnv) -> float:
    """The chance that a given train has an ordinary breakdown in a given step, where declared."""
    rate = sum(found.rate for found in malfunctions_of(env) if not found.conditional)
    return rate or float(getattr(env.malfunction_process_data, "malfunction_rate", 0.0))


def can_break_down(env: RailEnv) -> bool:
    """False only if no malfunction can start. An effect of an unknown kind may do anything."""
    from flatland.core.effects_generator import EffectsGenerator
    from flatland.envs.record_steps_effects_generator import RecordStepsEffectsGenerator

    def harmless(effect: Any) -> bool:
        if type(effect) is EffectsGenerator:
            return not any(vars(effect).values())
        declared = _declared_by(effect)
        return declared.rate <= 0 if declared else type(effect) is RecordStepsEffectsGenerator

    return not all(map(harmless, effects_of(env)))


def _declared_by(effect: Any) -> Malfunctions | None:
    if type(effect).__module__ != "flatland.envs.malfunction_effects_generators":
        return None
    conditional = not hasattr(effect, "malfunction_generator")
    generator = effect._malfunction_generator if conditional else effect.malfunction_generator
    if not type(generator).__module__.startswith(("flatland.", "lineclear.")):
        return None
    if (parameters := getattr(generator, "MFP", None)) is None:
        return None
    rate, shortest, longest = parameters
    if exp(-max(rate, 0)) == 1:  # for no malfunctions, `env_generator` gives a rate of 1e-19
        rate = 0
    return Malfunctions(float(rate), int(shortest) + 1, int(longest) + 1, conditional)
