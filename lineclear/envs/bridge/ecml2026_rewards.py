"""The reward of the ECML 2026 competition. Importing this module imports Flatland."""

from typing import Any

from flatland.envs.rewards import BaseECML2026Rewards, DefaultPenalties, ECML2026Rewards
from flatland.envs.step_utils.states import TrainState


class CompetitionTerms(BaseECML2026Rewards):  # type: ignore[misc]
    """The competition's reward term by term."""

    def step_reward(
        self, agent: Any, agent_transition_data: Any, distance_map: Any, elapsed_steps: int
    ) -> dict[str, float]:
        terms: dict[str, float] = super().step_reward(
            agent, agent_transition_data, distance_map, elapsed_steps
        )
        machine = agent.state_machine
        if machine.previous_state == TrainState.MOVING and machine.state == TrainState.STOPPED:
            price = agent_transition_data.speed * self.collision_factor
            terms[DefaultPenalties.COLLISION.value] = -price
        return terms


class CompetitionRewards(ECML2026Rewards):  # type: ignore[misc]
    """`ECML2026Rewards` as flatland-rl 4.2.6 had it, where a deliberate halt costs like any other.

    A stop counts as served if the train halted on any of its cells, as in 4.3.0. Where a train
    touched several of them, 4.2.6 looked at an arbitrary one.
    """

    def __init__(self) -> None:
        super().__init__()
        self._proxy = CompetitionTerms()
