"""The floor that an untrained agent starts from."""

import numpy as np

from lineclear.envs.bridge.actions import STOP_MOVING
from lineclear.inputs.errors import InputError
from lineclear.policies.base import Dispatcher


class Random(Dispatcher):
    """Each train takes one of the five actions, uniformly, on every step.

    The generator is the policy's own, since drawing from the env's would change the malfunctions.
    """

    def __init__(self, seed: int = 0) -> None:
        if seed < 0:
            raise InputError(f"seed should be at least 0, not {seed}")
        self._generator = np.random.default_rng(seed)

    def decide(self) -> list[int]:
        actions: list[int] = self._generator.integers(
            STOP_MOVING + 1, size=len(self.fleet.services)
        ).tolist()
        return actions
