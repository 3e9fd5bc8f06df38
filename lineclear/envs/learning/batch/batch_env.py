"""The vector entry point of `Dispatch-v0` and `Dispatch-v1`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from lineclear.envs.learning.base_env import METADATA, check_render_mode, checked_action
from lineclear.envs.learning.batch.accounts import STATUSES
from lineclear.envs.learning.batch.episode_slots import EpisodeSlots
from lineclear.envs.learning.batch.outset import NotCompiledError
from lineclear.envs.learning.batch.pool import Pool
from lineclear.envs.learning.episode_arrays import ACTIONS, Floats
from lineclear.envs.learning.maps import DEFAULT_SCENARIO, Entries, Maps
from lineclear.envs.learning.observations.observer import default_space
from lineclear.envs.learning.observations.versions import VERSIONS
from lineclear.envs.learning.rendering import frame_of
from lineclear.envs.learning.settings import BatchSettings
from lineclear.inputs.errors import InputError
from lineclear.railway.compiled import Flags
from lineclear.railway.track import NOWHERE

Info = dict[str, Any]

_STATUS_NAMES = np.array([status.value for status in STATUSES], dtype=object)


class BatchEnv(VectorEnv[Any, Any, Any]):
    """Many episodes of `DispatchEnv` at once, on a compiled copy of Flatland's rules.

    After `reset(seed=S)`, env i plays the episode of `DispatchEnv` with seed S + i. Later episodes
    come from a pool that is cached on disk. An env that has ended resets on the next step, unless
    `reset(options={"reset_mask": ended})` comes first.

    Args:
        num_envs: How many episodes are played at once.
        scenario: An entry of a config's `scenarios`, or a list of them to draw from.
        options: Those of `DispatchEnv`, and `maps` and `threads`.

    Raises:
        InputError: For a scenario or an observation that only the real Flatland can play.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Entries = DEFAULT_SCENARIO,
        *,
        observation: Any = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if observation is not None:
            raise NotCompiledError("a Flatland observation builder")
        self._settings = settings = BatchSettings.of({**options, "num_envs": num_envs})
        self.num_envs, self.render_mode = settings.num_envs, check_render_mode(render_mode)
        self.scenarios = Maps(scenario).scenarios
        """What each new episode is drawn from. A curriculum may change this list at any time."""
        self.single_observation_space = default_space(settings.features)
        self.single_action_space = spaces.Discrete(len(ACTIONS))
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._pool = Pool(settings.maps, VERSIONS[settings.features].with_routes)
        self._slots = EpisodeSlots(settings)
        self._randoms = [seeding.np_random()[0] for _ in range(self.num_envs)]
        self._all = np.arange(self.num_envs, dtype=np.int32)
        self._ended = np.zeros(self.num_envs, dtype=np.bool_)
        self._names = np.full(self.num_envs, None)
        self._seeds = np.zeros(self.num_envs, dtype=np.int64)
        self._terms, self._is_reset = settings.weights.terms, False

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats, Info]:
        """Start new episodes.

        Args:
            seed: For env 0, with the next ones for the others; or one for each.
            options: `reset_mask` tells which envs to reset. With `{"pool": True}` the seed only
                chooses among the pool's episodes, so no other map has to be generated.
        """
        options = options or {}
        fresh = np.asarray(options.get("reset_mask", np.ones(self.num_envs)), dtype=np.bool_)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else list(seed)
        if fresh.shape != (self.num_envs,) or len(seeds) != self.num_envs:
            raise InputError(
                f"seed and reset_mask should have one entry for each of {self.num_envs} envs"
            )
        if not (self._is_reset or fresh.all()):
            raise ResetNeeded("reset all envs first")
        self._is_reset = False
        for env in np.flatnonzero(fresh).tolist():
            if (own := seeds[env]) is not None:
                self._randoms[env] = seeding.np_random(int(own))[0]
            self._start(env, None if options.get("pool") else own)
        self._slots.play(self._all[fresh], np.zeros(self.num_envs, dtype=np.int64))
        self._ended &= ~fresh
        self._is_reset = True
        return self._slots.observations.copy(), self._info(fresh, np.zeros_like(fresh))

    def step(self, actions: Any) -> tuple[Floats, NDArray[np.float64], Flags, Flags, Info]:
        """One decision in each env. The action of an env that has ended is ignored."""
        if not self._is_reset:
            raise ResetNeeded("call reset() first")
        actions, fresh, slots = self._checked(actions), self._ended, self._slots
        for env in np.flatnonzero(fresh).tolist():
            self._start(env, None)
        slots.play(self._all, actions)
        reports, stepped = slots.reports, ~fresh
        terminated, truncated = reports["terminated"] & stepped, reports["truncated"] & stepped
        self._ended = terminated | truncated
        rewards = reports["terms"].sum(axis=1) * stepped
        return slots.observations.copy(), rewards, terminated, truncated, self._info(fresh, stepped)

    def action_masks(self) -> Flags:
        """`[env]` gives the actions that its deciding train may take."""
        reports, masks = self._slots.reports, self._slots.masks.copy()
        masks[reports["terminated"] | reports["truncated"], 1:] = False
        return masks

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each env."""
        if self.render_mode is None:
            return None
        slots, frames = self._slots, []
        for env, episode in sorted(slots.episodes.items()):
            trapped = np.flatnonzero(episode.accounts["trapped"]).tolist()
            deciding = None if self._ended[env] else int(slots.reports["train"][env])
            on, nodes = slots.maps[env], episode.arrays.trains["position"]
            frames.append(frame_of(on.track, on.services, nodes, trapped, deciding))
        return tuple(frames)

    def call(self, name: str) -> tuple[Any, ...]:
        """`action_masks` or `render` of each env, as Gymnasium's own vector envs give them."""
        if name not in ("action_masks", "render"):
            raise NotCompiledError(f"the call {name!r}, as it has no single envs inside")
        results = getattr(self, name)()
        return (None,) * self.num_envs if results is None else tuple(results)

    def close_extras(self, **_: Any) -> None:
        self._slots.close()

    def _start(self, env: int, seed: int | None) -> None:
        random = self._randoms[env]
        scenario = self.scenarios[random.integers(len(self.scenarios))]
        if seed is None:
            seed, on = self._pool.draw(scenario, random)
        else:
            on = self._pool.of_seed(scenario, int(seed))
        self._slots.start(env, on)
        self._names[env], self._seeds[env] = scenario.name, seed

    def _checked(self, actions: Any) -> NDArray[np.int64]:
        given = np.asarray(actions)
        if given.shape != (self.num_envs,):
            raise InputError(f"there should be {self.num_envs} actions, not shape {given.shape}")
        if given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= len(ACTIONS):
            given = np.array([checked_action(action) for action in given.tolist()])
        return given.astype(np.int64)

    def _info(self, fresh: Flags, stepped: Flags) -> Info:
        """By Gymnasium's rule, `_key` tells for which envs `key` is set."""
        reports, told = self._slots.reports.copy(), fresh | stepped
        info: Info = {"action_mask": self.action_masks().astype(np.int8), "_action_mask": told}

        def add(where: Flags, *keys: str, **values: Any) -> None:
            for key, value in ({key: reports[key] for key in keys} | values).items():
                info[key], info[f"_{key}"] = value, where

        add(told, "train", "step")
        if self._settings.deadlock != "none":
            add(told, "deadlock")
        if self._settings.deadlock == "exact":
            add(told, status=_STATUS_NAMES[reports["status"]])
        if fresh.any():
            add(fresh, scenario=self._names.copy(), seed=self._seeds.copy())
        if (over := (reports["terminated"] | reports["truncated"]) & told).any():
            add(over, "arrived", "score")
        if stepped.any():
            terms = dict(zip(self._terms, reports["terms"].T * stepped, strict=False))
            rewards = terms | {f"_{term}": stepped for term in terms}
            credits = self._slots.credits[:, : reports["credits"].max()].copy()
            credits[np.arange(credits.shape[1]) >= reports["credits"][:, None]] = NOWHERE, 0, 0, 0
            add(stepped, "decided", "action_taken", rewards=rewards, credits=credits)
        return info
