"""Play an env step by step for a policy that may not be trusted to keep the rules."""

from collections.abc import Mapping
from typing import Any

from lineclear.envs.bridge.actions import known_code
from lineclear.envs.bridge.random_streams import PairedStepper
from lineclear.envs.bridge.state import RailEnv
from lineclear.inputs.errors import brief


class FoulError(Exception):
    """The policy returned something other than actions, or stepped the env itself."""


class Referee:
    """Checks a policy's actions, which Flatland would silently read as DO_NOTHING, and scores.

    A policy or an observation builder that draws from `env.np_random` still meets the same
    malfunctions as the others.
    """

    def __init__(self, env: RailEnv) -> None:
        self._env = env
        self._handles = {handle: handle for handle in env.get_agent_handles()}
        self._rewards = [0.0] * len(self._handles)
        self._resets = env.num_resets
        self._stepper = PairedStepper(env)
        self.horizon = int(env._max_episode_steps)
        self.steps = 0
        # A step of a shallow copy moves the real trains but not the real clock. It shows here.
        self._witness = env.agents[0].state_machine
        self._witness.clear_next_state()

    @property
    def over(self) -> bool:
        return bool(self._env.dones["__all__"])

    def question(self) -> tuple[list[int], list[Any]]:
        """The handles and the observations for `act_many`."""
        return list(self._handles), list(self._env.obs_dict.values())

    def step(self, answer: object) -> dict[int, int]:
        """Make the step that `act_many` answered with, and return its actions as integers."""
        env = self._env
        clock = env._elapsed_steps, env.num_resets
        if clock != (self.steps, self._resets) or self._witness.next_state is not None:
            raise FoulError("the policy called env.step or env.reset; it should use a deep copy")
        if env._max_episode_steps != self.horizon:
            raise FoulError("the policy changed the length of the episode")
        actions = self._actions_in(answer)
        _, rewards, _, _ = self._stepper.step(actions)
        self._witness.clear_next_state()
        self.steps += 1
        for handle, reward in rewards.items():
            if reward:
                self._rewards[handle] += reward
        return actions

    def score(self) -> float:
        """Flatland's normalised reward."""
        sizes = {"num_agents": len(self._rewards), "max_episode_steps": self.horizon}
        return float(self._env.rewards.normalize(*self._rewards, **sizes))

    def _actions_in(self, answer: object) -> dict[int, int]:
        if not isinstance(answer, Mapping):
            raise FoulError(f"act_many returned {brief(answer)}, not a dict of handle: action")
        actions = {}
        for handle, action in answer.items():
            if handle not in self._handles:
                raise FoulError(f"act_many gave an action to {brief(handle)}, which is no handle")
            code = known_code(action)
            if code is None:
                raise FoulError(f"act_many gave train {handle} {brief(action)}; actions are 0 to 4")
            actions[self._handles[handle]] = code
        return actions
