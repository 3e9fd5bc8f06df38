"""Play an agent that `lineclear train` made, with numpy alone."""

from os import PathLike
from pathlib import Path

import numpy as np

from lineclear.envs.learning.decisions import Decisions
from lineclear.oracle.grid.oracle import Oracle
from lineclear.policies.base import Dispatcher
from lineclear.policies.trained.agent_file import FILE_NAME, AgentFile, Array
from lineclear.policies.trained.network import best_actions, chances_of
from lineclear.railway.compiled import Flags


def is_agent(path: str | PathLike[str]) -> bool:
    """Whether `path` is meant as an agent: an `.npz` file, or a folder with `agent.npz` in it."""
    path = Path(path)
    return (path / FILE_NAME).is_file() or (path.is_file() and path.suffix.lower() == ".npz")


class TrainedAgent(Dispatcher):
    """Decides train by train as in the env that it was trained in, by its best-rated action.

    In training, actions are drawn, so a train with any chance of going goes in the end. To keep
    that without drawing, it goes once the chance of having waited so often in a row is below the
    agent's `patience`.

    An agent that was trained with `mask_unsafe` plays with that mask too.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._file = AgentFile.load(Path(path))

    def choose(self, observation: Array, mask: Flags) -> int:
        """The best-rated action for one observation and action mask of the envs."""
        return int(np.argmax(chances_of(self._file.layers, observation, mask)))

    def begin(self) -> None:
        header = self._file.header
        oracle = Oracle(header.budget) if header.mask_unsafe else None
        self._decisions = Decisions(self.fleet, oracle, header.features)
        self._still_waiting = np.ones(len(self.fleet.services))
        self._count = 0

    def decide(self) -> dict[int, int]:
        decisions, waiting = self._decisions, self._still_waiting
        header = self._file.header
        decisions.read()
        decisions.line_up_choosers()
        while (train := decisions.next_turn()) is not None:
            observation = decisions.observe([train])[0]
            chances = chances_of(self._file.layers, observation, decisions.mask(train))
            action, waiting[train] = best_actions(chances, waiting[train], header.patience)
            decisions.send(train, int(action), header.wait_steps)
            self._count += 1
        return decisions.flatland_actions()

    def counters(self) -> dict[str, int]:
        return {"decisions": self._count} if self._fleet else {}


class Learned(TrainedAgent):
    """The agent that `lineclear train configs/train.yaml` made, on tests 0 to 4 of Flatland 3."""

    WEIGHTS = Path(__file__).with_name("learned.npz")

    def __init__(self) -> None:
        super().__init__(self.WEIGHTS)
