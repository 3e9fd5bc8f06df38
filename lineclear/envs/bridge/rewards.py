"""What an env charges for and how often its trains break down, for a planner to weigh."""

from typing import NamedTuple

from lineclear.envs.bridge.state import RailEnv


class Penalties(NamedTuple):
    """The factors of Flatland's DefaultRewards, in steps of lateness at the target."""

    cancellation_factor: float = 1.0
    cancellation_time_buffer: float = 0.0
    target_not_reached_minimum_penalty: float = 0.0
    intermediate_not_served_penalty: float = 1.0
    intermediate_late_arrival_penalty_factor: float = 0.2
    collision_factor: float = 0.0


def penalties_of(env: RailEnv) -> Penalties:
    """The env's factors. A reward of another kind is taken to have the default ones."""
    defaults: dict[str, float] = Penalties()._asdict()
    return Penalties(*(float(getattr(env.rewards, name, defaults[name])) for name in defaults))


def malfunction_rate_of(env: RailEnv) -> float:
    """The chance that a given train breaks down in a given step, as far as the env declares it."""
    return float(getattr(env.malfunction_process_data, "malfunction_rate", 0.0))
