"""The config of a training run. Reading it needs no torch."""

from typing import Annotated, Any

from pydantic import Field, PositiveInt, ValidationInfo, field_validator

from lineclear.envs.learning.settings import DispatchSettings
from lineclear.envs.scenarios.scenario import Scenario, scenarios_of
from lineclear.inputs.config import Name, OneOrMore, Settings, base_of, under


class Ppo(Settings):
    """MaskablePPO's settings, under its own names where it has them."""

    n_envs: int = Field(default=8, ge=1, le=1024)
    n_steps: int = Field(default=256, ge=16, le=2**20)
    """Decisions in each env between updates."""
    batch_size: int = Field(default=256, ge=2)
    n_epochs: int = Field(default=8, ge=1, le=1000)
    learning_rate: float = Field(default=1e-3, gt=0, le=1)
    """At the start. It falls in a straight line to 0 at the end."""
    gamma: float = Field(default=0.995, gt=0, le=1)
    """The discount for each of Flatland's steps, not for each decision."""
    gae_lambda: float = Field(default=0.9, ge=0, le=1)
    clip_range: float = Field(default=0.2, gt=0)
    ent_coef: float = Field(default=0.01, ge=0)
    layers: Annotated[list[Annotated[PositiveInt, Field(le=2048)]], OneOrMore] = Field(
        default=[128, 128], max_length=8
    )
    """The width of each hidden layer, for the policy and for the value function."""

    @property
    def rollout(self) -> int:
        return self.n_envs * self.n_steps


class TrainingConfig(Settings):
    name: Name | None = None
    """The config's file name if not given."""
    scenarios: Annotated[list[Any], OneOrMore] = Field(min_length=1)
    """As in a tournament. Each episode draws one of them, and a fresh seed."""
    steps: int = Field(ge=1)
    """How many decisions to train on, rounded up to whole rollouts."""
    seed: int = Field(default=1, ge=0)
    checkpoint_every: int = Field(default=30_000, ge=1)
    """Decisions between checkpoints, rounded up to whole rollouts."""
    env: DispatchSettings = DispatchSettings()
    ppo: Ppo = Ppo()

    @field_validator("scenarios")
    @classmethod
    def _resolve(cls, entries: list[Any], info: ValidationInfo) -> list[Scenario]:
        scenarios = []
        for number, entry in enumerate(entries):
            with under(number):
                scenarios += scenarios_of(entry, base_of(info))
        return scenarios

    def rounded_up(self, steps: int) -> int:
        return -(-steps // self.ppo.rollout) * self.ppo.rollout

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default filled in, which tells one run from another."""
        scenarios = [scenario.to_entry() for scenario in self.scenarios]
        return self.model_copy(update={"scenarios": scenarios}).model_dump(
            mode="json", exclude={"name"}
        )
