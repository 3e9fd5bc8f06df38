"""The Gymnasium env, in which one shared policy decides for one train at a time."""

from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from lineclear.envs.learning.base_env import METADATA, BaseEnv, checked_action
from lineclear.envs.learning.decisions import only_wait
from lineclear.envs.learning.episode_arrays import ACTIONS
from lineclear.envs.learning.maps import DEFAULT_SCENARIO, Entries
from lineclear.envs.learning.settings import TERMS, DispatchSettings
from lineclear.railway.compiled import Flags


class Credit(NamedTuple):
    """What one train has earned since its own last decision."""

    train: int
    reward: float
    steps: int
    """How many of Flatland's steps have passed since."""
    final: bool
    """Whether its journey is over: it has arrived, is trapped, or has run out of time."""


class DispatchEnv(BaseEnv, gymnasium.Env[Any, Any]):
    """`lineclear/Dispatch-v0`, or with `features=2`, `lineclear/Dispatch-v1`.

    The actions are 0 wait, 1 the shortest way (in v1, the best one) and 2 the other way.

    Each step takes one train's decision, and plays on until some train has a real choice. The
    reward is all that the trains earned meanwhile; `info["credits"]` has it train by train.

    Args:
        scenario: An entry of a config's `scenarios`, or a list of them to draw from.
        observation: A Flatland observation builder, in place of the default vector.
        options: The fields of DispatchSettings.
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: Entries = DEFAULT_SCENARIO,
        *,
        observation: Any = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        settings = DispatchSettings.of(options)
        super().__init__(scenario, observation, render_mode, settings)
        self.observation_space = self._observer.space
        self.action_space = gymnasium.spaces.Discrete(len(ACTIONS))
        self._wait_steps = settings.wait_steps
        self._train = 0
        self._mask = only_wait()
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        info = self._begin(self.np_random, seed)
        self._train, self._running = 0, True
        self._unpaid = np.zeros(len(TERMS))
        self._balances = np.zeros(self._episode.trains)
        self._decided_at: dict[int, int] = {}
        self._episode.decisions.line_up_choosers()
        return self._next_turn(), info | self._info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("no episode is running; call reset()")
        episode, decided = self._episode, self._train
        taken = episode.decisions.send(
            decided, checked_action(action), self._wait_steps, self._mask
        )
        self._decided_at[decided] = episode.decisions.fleet.now
        observation = self._next_turn()
        terms, self._unpaid = self._unpaid, np.zeros(len(TERMS))
        self._running = not episode.over
        info = self._info() | {"decided": decided, "action_taken": taken}
        info |= {"rewards": episode.named(terms), "credits": self._credits()}
        return observation, float(terms.sum()), episode.terminated, episode.truncated, info

    def action_masks(self) -> Flags:
        """Which actions the deciding train may take."""
        return self._mask.copy()

    def render(self) -> Any:
        return self._frame(self._train if self._running else None)

    def _next_turn(self) -> Any:
        """Play on until a train has to decide or the episode is over, and give the observation."""
        episode, turn = self._episode, None
        while not episode.over and (turn := episode.decisions.next_turn()) is None:
            terms = episode.step()
            self._unpaid += terms.sum(axis=1)
            self._balances += terms.sum(axis=0)
            episode.decisions.line_up_choosers()
        self._train = self._train if turn is None else turn
        observation = self._observer.observe(episode, [self._train])[0]
        self._mask = only_wait() if turn is None else episode.decisions.mask(turn)
        return observation

    def _info(self) -> dict[str, Any]:
        mask = self._mask.astype(np.int8)
        return {"train": self._train, "action_mask": mask, **self._episode.report()}

    def _credits(self) -> tuple[Credit, ...]:
        """Close the account of the train that decides next, and of each that never will again."""
        episode, credits = self._episode, []
        trapped = episode.deadlock.trapped if episode.terminated and episode.deadlock else ()
        arrived, over = episode.arrived.tolist(), episode.over
        for train in [t for t in self._decided_at if over or arrived[t] or t == self._train]:
            steps = episode.decisions.fleet.now - self._decided_at.pop(train)
            final = arrived[train] or episode.truncated or train in trapped
            credits.append(Credit(train, self._balances.item(train), steps, final))
            self._balances[train] = 0
        return tuple(credits)
