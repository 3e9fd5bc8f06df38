"""Play an agent that `lineclear train` made, with numpy alone."""

from os import PathLike
from pathlib import Path

import numpy as np

from lineclear.envs.learning.signals import SignalBox
from lineclear.oracle.oracle import Oracle
from lineclear.policies.agent_file import FILE_NAME, AgentFile, Array
from lineclear.policies.base import Dispatcher
from lineclear.railway.compiled import Flags

__all__ = ["TrainedAgent", "is_agent"]


def is_agent(path: str | PathLike[str]) -> bool:
    """Whether `path` is meant as an agent: an `.npz` file, or a folder with `agent.npz` in it."""
    path = Path(path)
    return (path / FILE_NAME).is_file() or (path.is_file() and path.suffix.lower() == ".npz")


class TrainedAgent(Dispatcher):
    """Decides train by train as in `lineclear/Dispatch-v0`, always by its best-rated action.

    An agent that was trained with `mask_unsafe` plays with that mask too.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._file = AgentFile.load(Path(path))

    def choose(self, observation: Array, mask: Flags) -> int:
        """The action for one observation and action mask of the envs."""
        *hidden, (weight, bias) = self._file.layers
        for hidden_weight, hidden_bias in hidden:
            observation = np.tanh(hidden_weight @ observation + hidden_bias)
        return int(np.argmax(np.where(mask, weight @ observation + bias, -np.inf)))

    def begin(self) -> None:
        header = self._file.header
        self._box = SignalBox(self.fleet, Oracle(header.budget) if header.mask_unsafe else None)
        self._decisions = 0

    def decide(self) -> dict[int, int]:
        box = self._box
        box.read()
        for train, mask in box.turns(self._file.header.wait_steps):
            box.send(train, self.choose(box.observe([train])[0], mask), mask)
            self._decisions += 1
        return box.flatland_actions()

    def counters(self) -> dict[str, int]:
        return {"decisions": self._decisions} if self._fleet else {}
