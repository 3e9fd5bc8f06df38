"""The maps of a batch env. Generating one costs more than playing it, so they are kept."""

import gzip
import hashlib
import json
import os
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.learning.batch.compiled_map import CompiledMap
from lineclear.envs.learning.batch.outset import NotCompiledError, Outset, outset_of
from lineclear.envs.learning.maps import ATTEMPTS, DRAWN_SEEDS
from lineclear.envs.scenarios.scenario import Scenario
from lineclear.inputs.errors import InputError
from lineclear.inputs.files import write_atomically

FORMAT, VERSION = "lineclear-map", 1
_DAMAGE = (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError)


class Pool:
    """For each scenario, `size` episodes with seeds from 1,000,000 up, made when first drawn."""

    def __init__(self, size: int | None, with_routes: bool) -> None:
        self._size, self._with_routes = size, with_routes
        self._kept: list[tuple[Scenario, dict[int, tuple[int, CompiledMap]]]] = []

    def of_seed(self, scenario: Scenario, seed: int) -> CompiledMap:
        """The episode that a tournament plays with that seed."""
        return CompiledMap(cached_outset(scenario, seed), self._with_routes)

    def draw(self, scenario: Scenario, random: np.random.Generator) -> tuple[int, CompiledMap]:
        """A seed and its episode. Without a size it is a new one, drawn as `Dispatch-v0` does."""
        if self._size is None:
            return self._first_of(scenario, random, range(0))
        place = int(random.integers(self._size))
        kept = next((maps for owner, maps in self._kept if owner is scenario), None)
        if kept is None:
            self._kept.append((scenario, kept := {}))
        if place not in kept:
            seeds = range(DRAWN_SEEDS[0] + place, DRAWN_SEEDS[1], self._size)
            kept[place] = self._first_of(scenario, random, seeds)
        return kept[place]

    def _first_of(
        self, scenario: Scenario, random: np.random.Generator, seeds: range
    ) -> tuple[int, CompiledMap]:
        """Pass over seeds on which Flatland's generator fails."""
        attempt = 0
        while True:
            seed = seeds[attempt] if seeds else int(random.integers(*DRAWN_SEEDS))
            try:
                outset = cached_outset(scenario, seed) if seeds else _generated(scenario, seed)
            except InputError as error:
                attempt += 1
                if attempt == ATTEMPTS or isinstance(error, NotCompiledError):
                    raise
            else:
                return seed, CompiledMap(outset, self._with_routes)


def cache_folder() -> Path:
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("LINECLEAR_CACHE") or Path(caches, "lineclear"), "maps")


def cached_outset(scenario: Scenario, seed: int) -> Outset:
    """From the disk if it is there and whole. A folder that cannot be written only costs time."""
    if type(scenario) is not Scenario:  # a subclass may build what its entry does not tell
        return _generated(scenario, seed)
    entry = {key: value for key, value in scenario.to_entry().items() if key != "name"}
    digest = hashlib.sha256(repr((entry, _makers())).encode()).hexdigest()
    path = cache_folder() / digest[:24] / f"{seed}.json.gz"
    with suppress(*_DAMAGE):
        data = json.loads(gzip.decompress(path.read_bytes()))
        if (data["format"], data["version"]) == (FORMAT, VERSION):
            return Outset.from_dict(data)
    outset = _generated(scenario, seed)
    text = json.dumps({"format": FORMAT, "version": VERSION, **outset.to_dict()})
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, gzip.compress(text.encode(), mtime=0))
    return outset


def _generated(scenario: Scenario, seed: int) -> Outset:
    clear_caches()
    return outset_of(scenario.build(seed))


@cache
def _makers() -> tuple[str, ...]:
    """Another release of any of these may give a seed another episode."""
    return tuple(version(name) for name in ("lineclear", "flatland-rl", "numpy"))
