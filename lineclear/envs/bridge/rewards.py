"""The rewards on offer, and what an env charges for, for a planner to weigh."""

from importlib import import_module
from typing import Any, NamedTuple

from lineclear.envs.bridge.state import RailEnv

_FLATLAND, _COMPETITION = "flatland.envs.rewards", "lineclear.envs.bridge.ecml2026_rewards"
_CLASSES = {
    "DefaultRewards": (_FLATLAND, "DefaultRewards"),
    "ECML2026Rewards": (_FLATLAND, "ECML2026Rewards"),
    "DelayRewards": (_FLATLAND, "DelayRewards"),
    "ecml2026": (_COMPETITION, "CompetitionRewards"),
}
REWARDS = tuple(_CLASSES)
"""What a scenario's `rewards` may be. The first is the default."""
_TERM_BY_TERM = (
    (_FLATLAND, "BaseDefaultRewards"),
    (_FLATLAND, "BaseECML2026Rewards"),
    (_COMPETITION, "CompetitionTerms"),
)


class Penalties(NamedTuple):
    """What a reward charges, in steps of lateness at the target, each of which costs 1.

    A train's costs are added up and then capped at the horizon. Its travel time is the number of
    cells on its shortest path to the target, both ends included, over its speed, rounded up.
    """

    cancellation_factor: float = 1.0
    """A train that never enters the map pays this times (its travel time + the buffer)."""
    cancellation_time_buffer: float = 0.0
    target_not_reached_minimum_penalty: float = 0.0
    """A train still on the map at the end pays the lateness it is bound to have, or this."""
    intermediate_not_served_penalty: float = 1.0
    """For each stop on none of whose nodes the train was ever STOPPED, even if it never ran."""
    intermediate_late_arrival_penalty_factor: float = 0.2
    """For each step by which it entered a served stop's cell after the latest arrival."""
    collision_factor: float = 0.0
    """Times its speed, when a moving train is stopped by another or by an invalid action."""
    intermediate_early_departure_penalty_factor: float = 0.5
    """For each step by which it entered the next cell before a served stop's departure time."""
    halt_factor: float = 0.0
    """Times its speed, when a moving train obeys STOP_MOVING, at a stop or anywhere else.

    Staying put, waiting off the map and breaking down cost nothing. Nor does STOP_MOVING in the
    step after a malfunction, since the train was not moving.
    """


def rewards_named(name: str) -> Any:
    """A fresh reward for one episode. `name` is one of REWARDS."""
    module, kind = _CLASSES[name]
    return getattr(import_module(module), kind)()


def has_known_rewards(env: RailEnv) -> bool:
    """Whether `penalties_of(env)` is the whole truth: with any factors, but in no other class."""
    kind = type(env.rewards)
    return (kind.__module__, kind.__qualname__) in (*_CLASSES.values(), *_TERM_BY_TERM)


def penalties_of(env: RailEnv) -> Penalties:
    """The env's prices. Those that a reward of an unknown kind lacks are taken as the defaults."""
    defaults: dict[str, float] = Penalties()._asdict()
    prices = {name: float(getattr(env.rewards, name, defaults[name])) for name in defaults}
    if any(kind.__module__ == _COMPETITION for kind in type(env.rewards).__mro__):
        prices["halt_factor"] = prices["collision_factor"]
    return Penalties(**prices)
