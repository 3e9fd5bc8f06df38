"""The malfunctions of an episode, drawn before it is played."""

from typing import Any, NamedTuple

from lineclear.envs.bridge.malfunctions import effects_of
from lineclear.envs.bridge.state import RailEnv


class UnforeseeableError(Exception):
    """The env does something that a bound cannot be trusted to allow for. Says what."""


class Breakdowns(NamedTuple):
    """What is known of one train's malfunctions."""

    broken: tuple[int, ...]
    """It is broken down in these steps, whatever the policy does."""
    mishaps: tuple[range, ...]
    """The steps of each malfunction that may find it moving or off the map, or may not."""


def breakdowns_of(env: RailEnv) -> tuple[list[Breakdowns], bool]:
    """Each train's malfunctions, and whether they depend on the policy. This spends the draws.

    Flatland spares a train that is broken down already. So where a policy can bring on a
    conditional malfunction, it might dodge any ordinary one, and none of them is certain.
    """
    from flatland.envs.malfunction_effects_generators import (
        IntermediateStopMalfunctionEffectsGenerator,
    )

    ordinary, conditional = _generators(env)
    if {*map(type, conditional)} - {IntermediateStopMalfunctionEffectsGenerator}:
        any_step = tuple(range(step, step + 1) for step in range(1, env._max_episode_steps + 1))
        return [Breakdowns((), any_step)] * len(env.agents), True
    strikes = _strikes(env, ordinary)
    if conditional:  # these strike only a train that is at a stand already
        return [Breakdowns((), tuple(drawn)) for drawn in strikes], True
    return [Breakdowns(_broken_by(drawn), ()) for drawn in strikes], False


def _generators(env: RailEnv) -> tuple[list[Any], list[Any]]:
    """The ordinary generators, and those that can strike depending on what the trains do."""
    from flatland.core.effects_generator import EffectsGenerator
    from flatland.envs import malfunction_effects_generators, malfunction_generators
    from flatland.envs.record_steps_effects_generator import RecordStepsEffectsGenerator

    from lineclear.envs.bridge.effects import ClosedTrack, SeparateStreams

    ordinary, conditional = [], []
    for effect in effects_of(env):
        kind = type(effect)
        if kind is malfunction_effects_generators.MalfunctionEffectsGenerator:
            kind = type(effect.malfunction_generator)
        empty = kind is EffectsGenerator and not any(vars(effect).values())
        if kind.__module__ == malfunction_generators.__name__:
            ordinary.append(effect)
        elif kind.__module__ == malfunction_effects_generators.__name__:
            if effect._malfunction_rate > 0:
                conditional.append(effect)
        elif kind is ClosedTrack:
            conditional.append(effect)
        elif not empty and kind not in (RecordStepsEffectsGenerator, SeparateStreams):
            raise UnforeseeableError(f"{kind.__name__} may change the episode in any way")
    return ordinary, conditional


def _strikes(env: RailEnv, generators: list[Any]) -> list[list[range]]:
    """Every malfunction that is drawn for each train, as if it were never broken down already."""
    strikes: list[list[range]] = [[] for _ in env.agents]
    handlers = [agent.malfunction_handler for agent in env.agents]
    for step in range(1, env._max_episode_steps + 1):
        for generator in generators:
            generator.on_episode_step_start(env)
        for drawn, handler in zip(strikes, handlers, strict=True):
            if handler.in_malfunction:
                end = min(step + handler.malfunction_down_counter, env._max_episode_steps + 1)
                drawn.append(range(step, end))
                handler.reset()
    return strikes


def _broken_by(strikes: list[range]) -> tuple[int, ...]:
    broken: list[int] = []
    for steps in strikes:
        if not broken or broken[-1] < steps.start:
            broken += steps
    return tuple(broken)
