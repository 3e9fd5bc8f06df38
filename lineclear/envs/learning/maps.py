"""Draw a fresh map for each episode."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.scenarios.generated_maps import MapSettings
from lineclear.envs.scenarios.scenario import Scenario, scenarios_of
from lineclear.inputs.config import under
from lineclear.inputs.errors import InputError

_Entry: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | Scenario
Entries: TypeAlias = _Entry | Sequence[_Entry]
"""One entry of a config's `scenarios`, or a list of them."""

DRAWN_SEEDS = (1_000_000, 2**31)
"""Seeds that the envs draw for themselves. Smaller ones stay unseen, for evaluation."""
DEFAULT_SCENARIO = "flatland3/0"

ATTEMPTS = 20


class Maps:
    def __init__(self, entries: Entries) -> None:
        listed = entries if isinstance(entries, list | tuple) else [entries]
        with under("scenario"):
            self.scenarios = [scenario for entry in listed for scenario in _scenarios_of(entry)]
            if not self.scenarios:
                raise InputError("should not be empty")

    def most_trains(self) -> int:
        return max(
            each.source.trains
            if isinstance(each.source, MapSettings)
            else len(each.build(0).agents)
            for each in self.scenarios
        )

    def draw(
        self, random: np.random.Generator, seed: int | None = None
    ) -> tuple[RailEnv, dict[str, Any]]:
        """An env of one of the scenarios, and the `info` that names it.

        It is the map of `seed`, as in a tournament. Without one, a seed is drawn, and drawn again
        if Flatland's generator fails on it.
        """
        clear_caches()
        scenario = self.scenarios[random.integers(len(self.scenarios))]
        attempts = ATTEMPTS if seed is None else 1
        while True:
            map_seed = int(random.integers(*DRAWN_SEEDS) if seed is None else seed)
            try:
                env = scenario.build(map_seed)
            except InputError:
                attempts -= 1
                if not attempts:
                    raise
            else:
                return env, {"scenario": scenario.name, "seed": map_seed}


def _scenarios_of(entry: Any) -> list[Scenario]:
    if isinstance(entry, Scenario):
        return [entry]
    return scenarios_of(os.fspath(entry) if isinstance(entry, os.PathLike) else entry)
