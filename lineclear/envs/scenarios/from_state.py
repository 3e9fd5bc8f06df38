"""Set a state up in a real Flatland env, to play on from it."""

from collections.abc import Mapping

from lineclear.envs.bridge.state import RailEnv
from lineclear.envs.scenarios.fixed_env import Run, fixed_env
from lineclear.railway.state import State


def env_of(
    state: State,
    *,
    speeds: Mapping[int, float] | None = None,
    horizon: int = 10_000,
    on_map: bool = True,
) -> RailEnv:
    """An env without malfunctions whose agent `i` is `state.trains[i]`, and observes the env.

    Args:
        speeds: Cells per step by train id; 1 where not given.
        horizon: The length of the episode, which is also every train's deadline.
        on_map: If false, the trains have yet to enter the map at their cells.
    """
    from flatland.envs.step_utils.states import TrainState

    speeds = speeds or {}
    runs = [
        Run(
            (train.cell, train.heading), [], train.target, speeds.get(train.id, 1.0), [0], [horizon]
        )
        for train in state.trains
    ]
    env = fixed_env(state.track, runs, horizon, seed=1)
    if on_map:
        for agent in env.agents:
            agent.current_configuration = agent.initial_configuration
            agent.state_machine.set_state(TrainState.STOPPED)
            agent.speed_counter.step(speed=0)
    return env
