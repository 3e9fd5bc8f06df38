"""What the Gymnasium env and the PettingZoo env have in common."""

from operator import index
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.learning.episode import Episode
from lineclear.envs.learning.episode_arrays import ACTIONS
from lineclear.envs.learning.maps import Entries, Maps
from lineclear.envs.learning.observations.observer import Observer
from lineclear.envs.learning.rendering import frame_of
from lineclear.envs.learning.settings import EnvSettings
from lineclear.inputs.errors import InputError, brief

METADATA = {"render_modes": ["rgb_array"], "render_fps": 10}


class BaseEnv:
    """Plays one episode after another, each on a fresh map."""

    def __init__(
        self, scenario: Entries, observation: Any, render_mode: str | None, settings: EnvSettings
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        self._settings = settings
        self._maps = Maps(scenario)
        self._observer = Observer(observation, self._maps, settings.features)
        self._current: Episode | None = None

    @property
    def rail_env(self) -> RailEnv:
        """Flatland's env for this episode, to look at. Stepping it is up to this env."""
        return self._episode.env

    @property
    def _episode(self) -> Episode:
        if self._current is None:
            raise ResetNeeded("call reset() first")
        return self._current

    def _begin(self, random: np.random.Generator, seed: int | None) -> dict[str, Any]:
        env, info = self._maps.draw(random, seed)
        self._current = Episode(env, self._settings, self._observer.builder)
        return info

    def _frame(self, deciding: int | None = None) -> NDArray[np.uint8] | None:
        if self.render_mode is None:
            return None
        episode = self._episode
        trapped = episode.deadlock.trapped if episode.deadlock else ()
        fleet = episode.decisions.fleet
        return frame_of(fleet.track, fleet.services, episode.decisions.nodes, trapped, deciding)


def check_render_mode(mode: str | None) -> str | None:
    if mode not in (None, "rgb_array"):
        raise InputError(f"render_mode: should be 'rgb_array' or None, not {brief(mode)}")
    return mode


def checked_action(action: Any) -> int:
    try:
        return ACTIONS.index(index(action))
    except (TypeError, ValueError):
        raise InputError(
            f"an action is 0 (wait), 1 (shortest way) or 2 (other way), not {brief(action)}"
        ) from None
