"""Give each reward to the decision that earned it.

Consecutive steps of the env are decisions for different trains. Discounting along them would pay
one train's arrival to whichever trains happened to decide just before. So advantages are worked
out along each train's own decisions, and discounted by Flatland's clock.
"""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer, MaskableRolloutBufferSamples

from lineclear.envs.learning.decisions import ACTIONS


@dataclass(slots=True)
class Decision:
    observation: Any
    action: Any
    mask: Any
    value: float
    log_prob: float
    reward: float = 0.0
    discount: float = 0.0
    following: "Decision | None" = None
    """The same train's next decision."""
    advantage: float = 0.0


class CreditBuffer(MaskableRolloutBuffer):
    """A rollout of the decisions whose outcome has become known since the last update.

    A decision stays open, across updates if need be, until its train decides again or finishes.
    When a deadlock of other trains ends the episode first, it is dropped, so that the train's
    earlier decisions rest on its estimated value.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.infos: Sequence[Mapping[str, Any]] = ()
        """Each env's `info`, which has to be set before `add`."""
        self.dones: Sequence[bool] = ()
        self.mask_dims = len(ACTIONS)
        self.forget()

    def forget(self) -> None:
        """Drop the open decisions, because the envs are about to be reset."""
        self._open: list[dict[int, Decision]] = [{} for _ in range(self.n_envs)]
        self._asked_again: dict[int, Decision] = {}

    def reset(self) -> None:
        self._settled: list[Decision] = []

    def add(self, *transition: Any, action_masks: Any = None, **_: Any) -> None:
        observations, actions, _rewards, _starts, values, log_probs = transition
        estimates = values.flatten().tolist(), log_probs.tolist()
        for env, row in enumerate(
            zip(observations, actions, action_masks, *estimates, strict=True)
        ):
            decision = Decision(*row)
            if previous := self._asked_again.pop(env, None):
                previous.following = decision
                self._settled.append(previous)
            self._open[env][self.infos[env]["decided"]] = decision
            self._pay(env)

    def _pay(self, env: int) -> None:
        for train, reward, steps, final in self.infos[env]["credits"]:
            decision = self._open[env].pop(train)
            decision.reward, decision.discount = reward, self.gamma**steps
            if final:
                self._settled.append(decision)
            elif not self.dones[env]:
                self._asked_again[env] = decision

    def compute_returns_and_advantage(self, last_values: Any, dones: Any) -> None:
        for decision in reversed(self._settled):
            decision.advantage = decision.reward - decision.value
            if following := decision.following:
                outlook = following.value + self.gae_lambda * following.advantage
                decision.advantage += decision.discount * outlook
        self.observations = self._column("observation")
        self.actions, self.action_masks = self._column("action"), self._column("mask")
        self.values, self.log_probs = self._column("value"), self._column("log_prob")
        self.advantages = self._column("advantage")
        self.returns = self.advantages + self.values

    def _column(self, name: str) -> Any:
        return np.array([getattr(decision, name) for decision in self._settled], dtype=np.float32)

    def get(  # type: ignore[override]
        self, batch_size: int | None = None
    ) -> Generator[MaskableRolloutBufferSamples, None, None]:
        """Batches of even size, since advantages are normalised within each."""
        size = len(self._settled)
        batches = max(1, size // max(2, batch_size or size))
        for batch in np.array_split(np.random.permutation(size), batches):
            yield self._get_samples(batch)

    def __len__(self) -> int:
        return len(self._settled)
