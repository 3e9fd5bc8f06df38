"""A training run and its folder: checkpoints, logs and the agent."""

import re
from collections.abc import Mapping
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lineclear.envs.learning.batch.outset import NotCompiledError
from lineclear.envs.learning.batch.pool import Pool
from lineclear.inputs.errors import InputError, brief, located
from lineclear.inputs.folder_lock import locked
from lineclear.policies.trained.agent_file import FILE_NAME, AgentFile
from lineclear.training.config import TrainingConfig

if TYPE_CHECKING:
    from lineclear.training.learner import Watcher

_EXTRA = ("torch", "tensorboard")
_ADDED_KEYS = {
    "maps",
    "curriculum",
    "caution",
    "patience",
    "env.features",
    "env.weights.congestion",
}
"""Settings that the checkpoints of the first release lack. They count as the defaults."""


class Run:
    """A run of `config` in `folder`, which goes on from the last checkpoint that it finds there.

    Attributes:
        done: The steps that the last checkpoint holds.
        total: The steps at the end.
        refusal: What the batch env cannot play, if anything. The run then uses the real Flatland.
    """

    def __init__(self, config: TrainingConfig, folder: Path) -> None:
        if not all(map(find_spec, _EXTRA)):
            raise InputError('training needs the train extra: pip install ".[train]"')
        self.refusal: str | None = None
        for scenario in config.scenarios:  # refuse a bad map now, not in the middle of the run
            try:
                Pool(1, with_routes=False).draw(scenario, np.random.default_rng(0))
            except NotCompiledError as error:
                self.refusal = error.what
        self.config, self.folder = config, folder
        self.agent_path, self.logs = folder / FILE_NAME, folder / "tensorboard"
        self.total = config.rounded_up(config.steps)
        self.done = 0
        if last := self._last_checkpoint():
            self.done = last.header.steps
        elif self.agent_path.exists():
            raise InputError(
                f"{self.agent_path}: an agent is there, but no checkpoint to go on from; "
                "choose another --out"
            )

    def train(self, watcher: "Watcher" = lambda *_: None, subprocesses: bool = False) -> None:
        """Train to the end. The agent is the same however often the run was interrupted."""
        from lineclear.training.learner import Learner
        from lineclear.training.vector_envs import TrainingEnvs

        leg = self.config.rounded_up(self.config.checkpoint_every)
        envs = TrainingEnvs(self.config, self.refusal is None, subprocesses)
        with locked(self.folder), closing(Learner(self.config, envs)) as learner:
            (self.folder / "checkpoints").mkdir(exist_ok=True)
            if last := self._last_checkpoint():
                with located(checkpoints_in(self.folder)[-1]):
                    learner.restore(last)
                self.done = last.header.steps
                AgentFile(last.header, last.layers).save(self.agent_path)
            while self.done < self.total:
                steps = min(self.done + leg, self.total)
                learner.learn_until(steps, self.logs, watcher)
                last = learner.checkpoint()
                last.save(self.folder / "checkpoints" / f"step-{steps:09}.npz")
                self.done = steps
                AgentFile(last.header, last.layers).save(self.agent_path)

    def _last_checkpoint(self) -> AgentFile | None:
        paths = checkpoints_in(self.folder)
        if not paths:
            return None
        try:
            last = AgentFile.load(paths[-1])
        except InputError as error:
            raise InputError(f"{error}; remove it to go on from the one before") from None
        defaults = _flat(TrainingConfig.model_construct(scenarios=[], steps=1).resolved())
        stored = {key: defaults[key] for key in _ADDED_KEYS} | _flat(last.header.training)
        wanted = _flat(self.config.resolved())
        for key in sorted((stored.keys() | wanted.keys()) - {"steps", "checkpoint_every"}):
            if stored.get(key) != wanted.get(key):
                values = f"{brief(stored.get(key))}, not {brief(wanted.get(key))}"
                raise InputError(
                    f"{self.folder}: the run there has {key} {values}; choose another --out"
                )
        return last


def checkpoints_in(folder: Path) -> list[Path]:
    """The checkpoints of a run, oldest first. Each is also an agent."""
    paths = (folder / "checkpoints").glob("step-*.npz")
    return sorted(
        (path for path in paths if re.fullmatch(r"step-\d+", path.stem)),
        key=lambda path: int(path.stem.removeprefix("step-")),
    )


def _flat(value: Any, key: str = "") -> dict[str, Any]:
    """Nested settings by keys such as `env.weights.arrival`."""
    if not isinstance(value, Mapping | list):
        return {key.removeprefix("."): value}
    items = value.items() if isinstance(value, Mapping) else enumerate(value)
    return {k: v for name, item in items for k, v in _flat(item, f"{key}.{name}").items()}
