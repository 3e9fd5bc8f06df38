"""The config of a training run. Reading it needs no torch."""

from typing import Annotated, Any, Self

from pydantic import Field, PositiveInt, ValidationInfo, field_validator, model_validator

from lineclear.envs.learning.settings import DEFAULT_MAPS, MAX_WEIGHT, DispatchSettings
from lineclear.envs.scenarios.scenario import Scenario, scenarios_of
from lineclear.inputs.config import Name, OneOrMore, SettingError, Settings, base_of, under
from lineclear.inputs.errors import InputError, brief, suggestion
from lineclear.policies.registry.spec import BUILT_IN
from lineclear.policies.trained.agent_file import PATIENCE


class Ppo(Settings):
    """PPO's settings, under the names that Stable-Baselines3 has for them."""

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


class Imitation(Settings):
    """Begin by copying a policy's decisions in the real Flatland."""

    policy: str = "lookahead"
    """The name of a built-in policy."""
    episodes: int = Field(default=20, ge=1, le=10**5)
    epochs: int = Field(default=10, ge=1, le=1000)

    @field_validator("policy")
    @classmethod
    def _built_in(cls, name: str) -> str:
        if name.strip().lower() not in BUILT_IN:
            raise InputError(f"{brief(name)} is no built-in policy; {suggestion(name, BUILT_IN)}")
        return name.strip().lower()


class TrainingConfig(Settings):
    name: Name | None = None
    """The config's file name if not given."""
    scenarios: Annotated[list[Any], OneOrMore] = Field(min_length=1)
    """As in a tournament. Each episode draws one of them."""
    maps: int | None = Field(default=DEFAULT_MAPS, ge=1, le=10**6)
    """How many episodes of each scenario the pool holds. With None, each one is generated anew."""
    curriculum: float = Field(default=0, ge=0, le=1)
    """The share of the run in which the scenarios join one by one, in the order given."""
    imitation: Imitation | None = None
    steps: int = Field(ge=1)
    """How many decisions to train on, rounded up to whole rollouts."""
    seed: int = Field(default=1, ge=0)
    checkpoint_every: int = Field(default=30_000, ge=1)
    """Decisions between checkpoints, rounded up to whole rollouts."""
    threads: int | None = Field(default=None, ge=1, le=1024)
    """For the batch env; one for each core if not given. The agent is the same with any number."""
    caution: float = Field(default=0, ge=0, le=MAX_WEIGHT)
    """What a train pays for closing a circle that has no room, and less for a wider one."""
    patience: float = Field(default=PATIENCE, ge=0, le=1)
    """In play, a train goes once the chance of having waited so often in a row is below this."""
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

    @model_validator(mode="after")
    def _caution_sees_circles(self) -> Self:
        if self.caution and self.env.features == 1:
            raise SettingError(("caution",), "needs the announced routes of env: {features: 2}")
        return self

    def rounded_up(self, steps: int) -> int:
        return -(-steps // self.ppo.rollout) * self.ppo.rollout

    def scenarios_at(self, steps: int) -> list[Scenario]:
        """Those that have joined after so many steps."""
        if steps >= self.curriculum * self.steps:
            return self.scenarios
        later = (len(self.scenarios) - 1) * steps / (self.curriculum * self.steps)
        return self.scenarios[: 1 + int(later)]

    def resolved(self) -> dict[str, Any]:
        """Plain data with every default filled in, which tells one run from another."""
        scenarios = [scenario.to_entry() for scenario in self.scenarios]
        return self.model_copy(update={"scenarios": scenarios}).model_dump(
            mode="json", exclude={"name", "threads"}
        )
