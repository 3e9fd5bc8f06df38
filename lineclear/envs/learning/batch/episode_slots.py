"""The episodes that a batch env is playing, and the threads that play them."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba.typed import List

from lineclear.envs.learning.batch import stepping
from lineclear.envs.learning.batch.accounts import ACCOUNT, CREDIT, REPORT, RULES, STATUSES
from lineclear.envs.learning.batch.compiled_map import CompiledMap
from lineclear.envs.learning.batch.stepping import CompiledEpisode, play_on
from lineclear.envs.learning.decisions import mask_unsafe_ways, state_at
from lineclear.envs.learning.detectors import Inquest
from lineclear.envs.learning.episode_arrays import ACTIONS
from lineclear.envs.learning.observations.versions import VERSIONS
from lineclear.envs.learning.settings import TERMS, BatchSettings
from lineclear.envs.learning.turns import show_moves
from lineclear.oracle.grid.oracle import Oracle
from lineclear.oracle.verdict import Status
from lineclear.railway.compiled import Ints, Longs, kernel
from lineclear.railway.track import NOWHERE

_LEAST_FOR_A_THREAD = 16


class EpisodeSlots:
    """One episode for each env. `start` some, then `play` them.

    Attributes:
        reports: `[env]` gives the record of its last step.
        credits: `[env]` begins with as many records as its report tells.
    """

    def __init__(self, settings: BatchSettings) -> None:
        self._settings, count = settings, settings.num_envs
        self._version = VERSIONS[settings.features]
        kind, weights = settings.deadlock, [getattr(settings.weights, term) for term in TERMS]
        flags = kind == "exact", kind == "blocked", settings.on_deadlock == "end"
        self._rules = np.array(
            [(*flags, settings.mask_unsafe, settings.wait_steps, weights)], RULES
        )
        self.maps: dict[int, CompiledMap] = {}
        self.episodes: dict[int, CompiledEpisode] = {}
        self.reports = np.zeros(count, REPORT)
        self.credits = np.zeros((count, 1), CREDIT)
        self.observations = np.zeros((count, len(self._version.names)), dtype=np.float32)
        self.masks = np.ones((count, len(ACTIONS)), dtype=np.bool_)
        self._deciding = np.zeros(count, dtype=np.int64)
        self._oracles: dict[int, Oracle] = {}
        self._threads = settings.threads or _cores()
        self._lists: tuple[Any, Any] | None = None
        self._helpers: tuple[int, ThreadPoolExecutor] | None = None

    def start(self, env: int, on: CompiledMap) -> None:
        trains = len(on.services)
        accounts = np.zeros(trains, ACCOUNT)
        episode = CompiledEpisode(
            on.arrays.fresh(), on.flatland.fresh(), accounts, on.witness.fresh()
        )
        self.maps[env], self.episodes[env], self.reports[env] = on, episode, 0
        self.reports["decided"][env] = NOWHERE
        self._oracles.pop(env, None)
        if trains > self.credits.shape[1]:
            self.credits = np.zeros((len(self.credits), trains), CREDIT)
        if self._lists:
            _put(*self._lists, env, episode)

    def play(self, envs: Ints, actions: Longs) -> None:
        """Take the action in each of `envs`, unless it has just started, and play on."""
        if self._lists is None:
            self._lists = _lists_of(self.episodes[0], len(self.episodes))
            for env, episode in self.episodes.items():
                _put(*self._lists, env, episode)
        told = envs[self.reports["decided"][envs] != NOWHERE]  # a reset has no rewards to tell
        self.reports["terms"][told], self.reports["credits"][told] = 0, 0
        while len(envs):
            self._share_out(envs, actions)
            envs = envs[self.reports["stage"][envs] != stepping.DECIDING]
            for env in envs.tolist():
                self._ask_the_oracle(env)

    def _share_out(self, envs: Ints, actions: Longs) -> None:
        count = min(self._threads, len(envs) // _LEAST_FOR_A_THREAD)
        if count < 2:
            return self._play_share(envs, actions)
        if (
            self._helpers is None or self._helpers[0] != os.getpid()
        ):  # threads do not survive a fork
            self._helpers = os.getpid(), ThreadPoolExecutor(self._threads - 1)
        own, *shares = np.array_split(envs, count)
        jobs = [self._helpers[1].submit(self._play_share, share, actions) for share in shares]
        try:
            self._play_share(own, actions)
        finally:
            for job in jobs:
                job.result()

    def _play_share(self, envs: Ints, actions: Longs) -> None:
        assert self._lists
        episodes, arrays = self._lists
        play_on(episodes, envs, actions, self._rules, self.reports, self.credits)
        envs = envs[self.reports["stage"][envs] == stepping.DECIDING]
        self._deciding[envs] = self.reports["train"][envs]
        self._version.observe_each(arrays, envs, self._deciding, self.observations, self.masks)

    def _ask_the_oracle(self, env: int) -> None:
        on, episode, report = self.maps[env], self.episodes[env], self.reports[env]
        oracle = self._oracles.setdefault(env, Oracle(self._settings.budget))
        if report["stage"] == stepping.MASK_UNPROVEN:
            train = int(report["train"])
            may_move = mask_unsafe_ways(episode.arrays, train, oracle, on.track, on.services)
            show_moves(episode.arrays)
            report["train"] = train if may_move else max(report["decided"], 0)
            report["stage"] = stepping.MASKED if may_move else stepping.BETWEEN_TURNS
            return
        nodes, accounts = episode.arrays.trains["position"].copy(), episode.accounts
        status = oracle.status(state_at(on.track, on.services, nodes))
        report["status"] = STATUSES.index(status)
        if report["stage"] == stepping.START_UNPROVEN:
            report["stage"] = stepping.BETWEEN_TURNS
            return
        report["stage"], report["found"] = stepping.STEPPED, status is Status.DEAD
        if status is Status.DEAD:
            inquest = Inquest(on.track, on.services, self._settings.budget)
            penalised, trapped = inquest.into(accounts["before"].copy(), nodes)
            accounts["penalised"][list(penalised)] = accounts["trapped"][list(trapped)] = True

    def close(self) -> None:
        if self._helpers:
            self._helpers[1].shutdown()
        self._helpers = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lists": None, "_helpers": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for env, episode in self.episodes.items():
            self.episodes[env] = episode._replace(witness=self.maps[env].witness.fresh())


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


# Kernels make and fill numba's lists, as their own methods are compiled anew in each process.
@kernel
def _lists_of(episode: CompiledEpisode, count: int) -> tuple[Any, Any]:
    episodes, arrays = List(), List()
    for _ in range(count):
        episodes.append(episode)
        arrays.append(episode.arrays)
    return episodes, arrays


@kernel
def _put(episodes: Any, arrays: Any, env: int, episode: CompiledEpisode) -> None:
    episodes[env], arrays[env] = episode, episode.arrays
