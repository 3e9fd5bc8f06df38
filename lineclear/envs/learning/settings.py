"""The options that both envs take, as keyword arguments or from a training config."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from lineclear.inputs.config import Settings
from lineclear.inputs.errors import InputError
from lineclear.solving.budget import DEFAULT_BUDGET

Kind = Literal["exact", "blocked", "none"]
"""How a deadlock is detected."""

MAX_WEIGHT = 1e6
DEFAULT_MAPS = 128


class Weights(Settings):
    """The weight of each term of a train's reward."""

    flatland: float = Field(default=1, ge=0, le=MAX_WEIGHT)
    """For Flatland's reward, divided by the horizon as in the score."""
    arrival: float = Field(default=1, ge=0, le=MAX_WEIGHT)
    """Earned on reaching the target."""
    progress: float = Field(default=0.5, ge=0, le=MAX_WEIGHT)
    """Earned over the whole journey, cell by cell; a detour gives some back."""
    deadlock: float = Field(default=2, ge=0, le=MAX_WEIGHT)
    """Taken from each train that is penalised for a deadlock."""
    congestion: float = Field(default=0, ge=0, le=MAX_WEIGHT)
    """For the steps that trains stand on the map, divided by the horizon. Half of each is taken
    from the train itself, and half from all trains on the map alike."""

    @property
    def terms(self) -> tuple[str, ...]:
        """Those that the envs report. `congestion` is left out unless it counts."""
        return tuple(term for term in TERMS if term != "congestion" or self.congestion)

    @model_validator(mode="after")
    def _departing_pays(self) -> Self:
        if not (self.flatland or self.arrival or self.progress):
            raise InputError(
                "flatland, arrival or progress should be above 0, or never departing would be best"
            )
        return self


TERMS = tuple(Weights.model_fields)


class EnvSettings(Settings):
    features: int = Field(default=1, ge=1, le=2)
    """The version of the default observation: 1 in `Dispatch-v0`, and 2 in `Dispatch-v1`."""
    deadlock: Kind = "exact"
    on_deadlock: Literal["end", "continue"] = "end"
    weights: Weights = Weights()
    mask_unsafe: bool = False
    """Whether to mask every move after which the oracle cannot prove the state live."""
    budget: int | None = Field(default=DEFAULT_BUDGET, ge=1)
    """The oracle's budget for each question."""

    @field_validator("deadlock", "on_deadlock", mode="before")
    @classmethod
    def _in_any_case(cls, word: object) -> object:
        return word.strip().lower() if isinstance(word, str) else word


class ParallelSettings(EnvSettings):
    keep_arrived: bool = False
    """Whether every possible agent stays until the episode ends, as vectorisers demand."""


class DispatchSettings(EnvSettings):
    wait_steps: int = Field(default=3, ge=1, le=1000)
    """For how many steps a train that chose to wait stands before it is asked again."""


class BatchSettings(DispatchSettings):
    num_envs: int = Field(ge=1, le=2**16)
    maps: int | None = Field(default=DEFAULT_MAPS, ge=1, le=10**6)
    """How many episodes of each scenario the pool holds. With None, each one is generated anew."""
    threads: int | None = Field(default=None, ge=1, le=1024)
    """One for each core if not given. The results are the same with any number."""
