"""The shield as a policy: ask the wrapped one, and change what has to be changed."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from lineclear.envs.bridge.actions import (
    DO_NOTHING,
    STOP_MOVING,
    action_to_hold,
    code_of,
    unambiguous_actions,
)
from lineclear.envs.bridge.attempted_moves import attempt_of
from lineclear.envs.bridge.old_flatland.builders import reset_builder
from lineclear.envs.bridge.old_flatland.scope import flatland_4_2_for
from lineclear.envs.bridge.state import RailEnv
from lineclear.inputs.errors import InputError, brief, one_line
from lineclear.oracle.verdict import Status
from lineclear.policies.base import Dispatcher, Observations, Policy, act_many_of
from lineclear.policies.registry.fixed_paths import announce_hold_only, keeps_fixed_paths
from lineclear.policies.shield.interventions import Interventions
from lineclear.policies.shield.move_filter import MoveFilter
from lineclear.policies.shield.planned_moves import Moves
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE

_COUNTERS = ("vetoes", "yields", "rescues", "detours", "overdue", "unknowns", "unproven_steps")


class ShieldError(RuntimeError):
    """The wrapped policy failed in a way that the shield may have caused, or cannot pass on."""


class Shield(Dispatcher):
    """Pass a policy's actions on while every state that they can lead to is proven live.

    Args:
        policy: Anything with `act_many`.
        hold_only: Only ever hold trains, for a policy that assumes its own fixed paths. Such a
            shield cannot free a stall.
        patience: For how many steps a train may stand, waiting for nothing, before it is freed.
            The limits on all other waits are multiples of it.
        budget: The most work for one question. What the oracle leaves undecided is unsafe.
        env: The env, if the observations are something else. They go to the policy as they come.
        observation: An observation builder for the policy, if the observations are the env.
    """

    def __init__(
        self,
        policy: Policy,
        *,
        hold_only: bool = False,
        patience: int = 4,
        budget: int | None = 250_000,
        env: RailEnv = None,
        observation: Any = None,
    ) -> None:
        if isinstance(policy, type) or not hasattr(policy, "act_many"):
            raise InputError(f"the shield wraps an object with act_many, not {brief(policy)}")
        if patience < 1:
            raise InputError(f"patience should be at least 1, not {patience}")
        if budget is not None and budget < 0:
            raise InputError(f"budget must be None or at least 0, not {budget}")
        if not hold_only and keeps_fixed_paths(policy):
            announce_hold_only(type(policy).__name__)
            hold_only = True
        self.policy, self.hold_only = policy, hold_only
        self._patience, self._budget = patience, budget
        self._env, self._builder = env, observation
        self._counts = dict.fromkeys(_COUNTERS, 0)

    def act_many(
        self, handles: Sequence[int], observations: Observations, **kwargs: Any
    ) -> dict[int, Any]:
        """The policy's actions, with the shield's in place of those that it changed."""
        self.attend(self._env_in(handles, observations))
        with flatland_4_2_for(self.policy, self._builder):
            if self._builder is not None:
                observations = list(self._builder.get_many(list(self._handles)).values())
            answer = self._answer(handles, observations, kwargs)
        self._proposed = [code_of(answer.get(train, DO_NOTHING)) for train in self._handles]
        return answer | self.decide()

    def begin(self) -> None:
        self._handles = range(len(self.fleet.services))
        self._filter = MoveFilter(self._budget)
        self._interventions = Interventions(
            self.fleet, self._filter, self._patience, self.hold_only
        )
        self._counts = dict.fromkeys(_COUNTERS, 0)
        if self._builder is not None:
            reset_builder(self._builder, self.fleet.env)

    def decide(self) -> dict[int, int]:
        """The actions that differ from the policy's."""
        traffic = Traffic(self.fleet)
        attempts, parking = self._attempts(traffic)
        status = self._filter.begin(traffic, attempts)
        steered: dict[int, int] = {}
        if status is Status.LIVE:
            held, steered = self._interventions.step(traffic, attempts)
            held |= parking
        else:
            self._note_unproven(status)
            held = set() if status is Status.DEAD else attempts.keys() | parking
        actions = {
            train: action_to_hold(train in traffic.on_map) for train in sorted(held)
        } | steered
        changed = {t: action for t, action in actions.items() if action != self._proposed[t]}
        rescues = len(changed.keys() & steered.keys())
        self._counts["vetoes"] += len(changed) - rescues
        self._counts["rescues"] += rescues
        self._counts |= self._interventions.counters()
        self._counts["unknowns"] = self._filter.allowance.unknowns
        return changed

    def counters(self) -> dict[str, int]:
        """The shield's counts for this episode, and the wrapped policy's if it has any."""
        wrapped = getattr(self.policy, "counters", None)
        counts = wrapped() if callable(wrapped) else {}
        return {
            f"policy_{name}" if name in self._counts else name: count
            for name, count in counts.items()
        } | self._counts

    def _env_in(self, handles: Sequence[int], observations: Observations) -> RailEnv:
        if self._env is not None:
            return self._env
        env = observations[handles[0]] if len(handles) else self.fleet.env
        if not hasattr(env, "agents"):
            raise InputError(
                f"the shield needs the env, but the observations are of type {type(env).__name__}; "
                "use Shield(policy, env=env)"
            )
        return env

    def _answer(
        self, handles: Sequence[int], observations: Observations, kwargs: Mapping[str, Any]
    ) -> dict[int, Any]:
        name = type(self.policy).__name__
        try:
            answer = act_many_of(self.policy)(handles, observations, **kwargs)
        except Exception as error:
            if not self._interventions.has_chosen_route:
                raise
            raise ShieldError(
                f"{name} raised {type(error).__name__} after the shield had chosen a train's "
                f"route ({one_line(error)}); if it assumes its own fixed paths, use the hold-only "
                "mode: `shield: hold` or Shield(policy, hold_only=True)"
            ) from error
        try:
            return unambiguous_actions(answer, len(self._handles))
        except InputError as error:
            raise ShieldError(f"{name} {error}") from None

    def _attempts(self, traffic: Traffic) -> tuple[Moves, set[int]]:
        """The moves that the policy attempts, and the trains that it would park on their targets.

        A train that enters the map on its target leaves at once, unless it entered with STOP.
        """
        attempts, parking = {}, set()
        for train in traffic.in_play:
            action = self._proposed[train]
            node = attempt_of(self.fleet, train, traffic.trains[train], action)
            if node == NOWHERE:
                continue
            target = self.fleet.services[train].target
            if action == STOP_MOVING and traffic.track.distances(target)[node] == 0:
                parking.add(train)
            else:
                attempts[train] = node
        return attempts, parking

    def _note_unproven(self, status: Status) -> None:
        if not self._counts["unproven_steps"]:
            effect = "changes no action" if status is Status.DEAD else "holds every train"
            logging.getLogger(__name__).warning(
                "the shield met a state that is %s at step %d, so it %s",
                *(status, self.fleet.now, effect),
            )
        self._counts["unproven_steps"] += 1
