"""Flatland's policy interface, and the base class of the policies that we ship."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.bridge.state import RailEnv
from lineclear.inputs.errors import InputError
from lineclear.policies.registry.loading import parameters_of

Observations = Sequence[Any] | Mapping[int, Any]
"""Indexed by handle. Flatland's runner passes a list, and `env.step` returns a dict."""


class Policy(Protocol):
    """Anything that Flatland can run."""

    def act_many(self, handles: Sequence[int], observations: Observations) -> Mapping[int, Any]: ...


def act_many_of(policy: Any) -> Callable[..., Any]:
    """The policy's `act_many`, to be called with handles and observations by position.

    Flatland passes the observations by name, but people also call that parameter `obs`.
    """
    second = list(parameters_of(policy.act_many).values())[1:2]
    act_many: Callable[..., Any] = policy.act_many
    if any(parameter.kind <= parameter.VAR_POSITIONAL for parameter in second):
        return act_many
    return lambda handles, given, **options: act_many(handles, observations=given, **options)


class Dispatcher(ABC):
    """A policy that observes the whole env. It can be reused, and can take over in mid-episode."""

    _fleet: Fleet | None = None
    _latest_step = 0

    @property
    def fleet(self) -> Fleet:
        """The episode that is being played."""
        assert self._fleet is not None, "there is no episode before the first act_many"
        return self._fleet

    def act_many(
        self, handles: Sequence[int], observations: Observations, **_: Any
    ) -> dict[int, int]:
        """The action of each of `handles`. Each observation must be the env itself."""
        if not handles:
            return {}
        self.attend(observations[handles[0]])
        actions = self.decide()
        return {handle: actions[handle] for handle in handles}

    def attend(self, env: RailEnv) -> None:
        """Look at `env` from now on, calling `begin` unless its episode is the one being played."""
        fleet = self._fleet
        if fleet is None or not fleet.describes(env) or fleet.now < self._latest_step:
            if not hasattr(env, "agents"):
                raise InputError(
                    f"{type(self).__name__} observes the env itself, not a {type(env).__name__}; "
                    "use the observation builder flatland.envs.observations.FullEnvObservation"
                )
            self._fleet = Fleet(env)
            self.begin()
        self._latest_step = self.fleet.now

    def begin(self) -> None:  # noqa: B027
        """Prepare for the episode of `self.fleet`, which may be under way already."""

    @abstractmethod
    def decide(self) -> Sequence[int] | Mapping[int, int]:
        """This step's action for every train, indexed by handle."""

    def counters(self) -> dict[str, int]:
        """Counts over the current episode, which a tournament stores with its result."""
        return {}
