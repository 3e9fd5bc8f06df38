"""Keep an episode's random draws apart, so that one seed gives all policies the same malfunctions.

Flatland draws everything from `env.np_random`. Here that stream serves the ordinary malfunctions
alone, which draw for every train in every step, whatever the trains do.
"""

import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from lineclear.envs.bridge.old_flatland.scope import flatland_4_2_for
from lineclear.envs.bridge.state import RailEnv


@contextmanager
def global_random_kept() -> Iterator[None]:
    """Undo the `random.seed` that Flatland calls whenever it makes or seeds an env."""
    state = random.getstate()
    try:
        yield
    finally:
        random.setstate(state)


def conditional_malfunctions_of(env: RailEnv) -> list[Any]:
    """The effects whose draws depend on what the trains do, such as delays at stops."""
    from flatland.core.effects_generator import find_all_effects_generators
    from flatland.envs.malfunction_effects_generators import ConditionalMalfunctionEffectsGenerator

    kind = ConditionalMalfunctionEffectsGenerator
    return list(find_all_effects_generators(env.effects_generator, kind))


def separate_conditional_malfunctions(env: RailEnv, seed: int) -> None:
    """Give each conditional generator of an env at step 0 a stream of its own.

    Flatland leaves these out when it pickles or copies the env, so call this again on a copy.
    """
    from flatland.envs.malfunction_generators import ParamMalfunctionGen

    effects = conditional_malfunctions_of(env)
    for effect, entropy in zip(
        effects, np.random.SeedSequence(seed).spawn(len(effects)), strict=True
    ):
        generator = ParamMalfunctionGen(effect._malfunction_generator.MFP)
        effect._malfunction_generator = _OwnStream(generator, entropy, seed)


def seed_of_separate_streams(env: RailEnv) -> int | None:
    """What `separate_conditional_malfunctions` was given. None if the env has no such streams."""
    generators = (effect._malfunction_generator for effect in conditional_malfunctions_of(env))
    return next((each.seed for each in generators if isinstance(each, _OwnStream)), None)


class _OwnStream:
    """A malfunction generator that passes over the stream that Flatland hands it."""

    def __init__(self, generator: Any, entropy: np.random.SeedSequence, seed: int) -> None:
        self.MFP, self.seed = generator.MFP, seed
        self._generator = generator
        self._stream = np.random.RandomState(np.random.MT19937(entropy))

    def generate(self, _shared: object) -> Any:
        return self._generator.generate(self._stream)


class PairedStepper:
    """Steps an env, leaving the policy and its observation builder an `env.np_random` of their own.

    Make it at step 0, before the builder is put in.
    """

    def __init__(self, env: RailEnv) -> None:
        self._env = env
        self._malfunction_stream, env.np_random = env.np_random, deepcopy(env.np_random)

    def step(self, actions: Mapping[int, Any]) -> Any:
        """What `env.step(actions)` returns."""
        env = self._env
        hand_back = _HandBack(env)
        env.obs_builder, env.np_random = hand_back, self._malfunction_stream
        try:
            return env.step(actions)
        finally:
            if env.obs_builder is hand_back:
                hand_back.restore()


class _HandBack:
    """Stands in for the builder, which `env.step` calls once all malfunctions have been drawn."""

    def __init__(self, env: RailEnv) -> None:
        self._env, self._builder, self._stream = env, env.obs_builder, env.np_random

    def restore(self) -> None:
        self._env.obs_builder, self._env.np_random = self._builder, self._stream

    def get_many(self, handles: list[int]) -> Any:
        self.restore()
        with flatland_4_2_for(self._builder):
            return self._builder.get_many(handles)
