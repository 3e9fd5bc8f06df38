"""Play an agent that `lineclear train` made, with numpy alone."""

from os import PathLike
from pathlib import Path

import numpy as np

from lineclear.envs.learning.decisions import SHORTEST, WAIT, Decisions
from lineclear.oracle.grid.oracle import Oracle
from lineclear.policies.base import Dispatcher
from lineclear.policies.trained.agent_file import FILE_NAME, AgentFile, Array
from lineclear.railway.compiled import Flags

_PATIENCE = 0.2


def is_agent(path: str | PathLike[str]) -> bool:
    """Whether `path` is meant as an agent: an `.npz` file, or a folder with `agent.npz` in it."""
    path = Path(path)
    return (path / FILE_NAME).is_file() or (path.is_file() and path.suffix.lower() == ".npz")


class TrainedAgent(Dispatcher):
    """Decides train by train as in `lineclear/Dispatch-v0`, by its best-rated action.

    In training, actions are drawn, so a train with any chance of going goes in the end. To keep
    that without drawing, it goes once the chance of having waited so often in a row is below 0.2.

    An agent that was trained with `mask_unsafe` plays with that mask too.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._file = AgentFile.load(Path(path))

    def choose(self, observation: Array, mask: Flags) -> int:
        """The best-rated action for one observation and action mask of the envs."""
        return int(np.argmax(self._chances(observation, mask)))

    def _chances(self, observation: Array, mask: Flags) -> Array:
        *hidden, (weight, bias) = self._file.layers
        for hidden_weight, hidden_bias in hidden:
            observation = np.tanh(hidden_weight @ observation + hidden_bias)
        ratings = np.where(mask, weight @ observation + bias, -np.inf)
        odds: Array = np.exp(ratings - ratings.max())
        return np.asarray(odds / odds.sum())

    def begin(self) -> None:
        header = self._file.header
        self._turns = Decisions(self.fleet, Oracle(header.budget) if header.mask_unsafe else None)
        self._still_waiting = np.ones(len(self.fleet.services))
        self._decisions = 0

    def decide(self) -> dict[int, int]:
        decisions = self._turns
        decisions.read()
        decisions.line_up_choosers()
        while turn := decisions.next_turn():
            train, mask = turn
            decisions.send(train, self._action_of(train, mask), mask, self._file.header.wait_steps)
            self._decisions += 1
        return decisions.flatland_actions()

    def _action_of(self, train: int, mask: Flags) -> int:
        chances = self._chances(self._turns.observe([train])[0], mask)
        self._still_waiting[train] *= chances[WAIT]
        if np.argmax(chances) == WAIT and self._still_waiting[train] >= _PATIENCE:
            return WAIT
        self._still_waiting[train] = 1
        return SHORTEST + int(np.argmax(chances[SHORTEST:]))

    def counters(self) -> dict[str, int]:
        return {"decisions": self._decisions} if self._fleet else {}
