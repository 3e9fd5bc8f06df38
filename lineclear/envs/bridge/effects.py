"""Our effects generators. Saved envs name them by this path. Importing it imports Flatland."""

from collections.abc import Iterable, Sequence
from typing import Any

from flatland.core.effects_generator import EffectsGenerator

from lineclear.envs.bridge.random_streams import separate_conditional_malfunctions
from lineclear.envs.bridge.state import RailEnv
from lineclear.railway.track import Position


class ClosedTrack(EffectsGenerator):  # type: ignore[misc]
    """Closes track for a while, by holding each train that is on it or would enter it next.

    To the train that is a malfunction which ends as the track reopens. The map stays as it is,
    and any plan can wait for that, so a closure changes no verdict.

    Args:
        closures: For each row, column and heading at which trains are held, the first step of
            the closure and the step in which they may move again.
    """

    def __init__(self, closures: Iterable[Sequence[int]]) -> None:
        super().__init__()
        self.closures = [tuple(map(int, closure)) for closure in closures]
        self._spans: dict[Position, list[range]] = {}
        for row, column, heading, closes, reopens in self.closures:
            self._spans.setdefault(((row, column), heading), []).append(range(closes, reopens))

    def on_episode_step_start(self, env: RailEnv, *_: Any, **__: Any) -> RailEnv:
        step = env._elapsed_steps
        for agent in env.agents:
            for span in self._spans.get(agent.current_configuration, ()):
                if step in span:  # Flatland ignores this for a train that is broken already
                    agent.malfunction_handler.malfunction_down_counter = span.stop - step
        return env

    def __getstate__(self) -> dict[str, Any]:
        return {"cls": self.fullname, "specs": {"kwargs": {"closures": self.closures}}}


class SeparateStreams(EffectsGenerator):  # type: ignore[misc]
    """Makes an exported env draw its conditional malfunctions as the episode did. It goes first."""

    def __init__(self, seed: int) -> None:
        super().__init__()
        self.seed = abs(int(seed))

    def on_episode_step_start(self, env: RailEnv, *_: Any, **__: Any) -> RailEnv:
        if env._elapsed_steps == 1:
            separate_conditional_malfunctions(env, self.seed)
        return env

    def __getstate__(self) -> dict[str, Any]:
        return {"cls": self.fullname, "specs": {"kwargs": {"seed": self.seed}}}
