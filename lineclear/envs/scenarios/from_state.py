"""Set a state up in a real Flatland env, to play on from it."""

from collections.abc import Mapping
from typing import Any

from lineclear.envs.bridge.random_streams import global_random_kept
from lineclear.envs.bridge.state import RailEnv
from lineclear.railway.state import State


@global_random_kept()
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
    from flatland.envs.line_generators import Line
    from flatland.envs.observations import FullEnvObservation
    from flatland.envs.rail_env import RailEnv as FlatlandEnv
    from flatland.envs.rail_grid_transition_map import RailGridTransitionMap
    from flatland.envs.rail_trainrun_data_structures import Waypoint
    from flatland.envs.step_utils.states import TrainState
    from flatland.envs.timetable_utils import Timetable

    track, trains = state.track, state.trains
    rail = RailGridTransitionMap(track.width, track.height, grid=track.grid.copy())

    def line(*_: Any) -> Any:
        waypoints = {
            handle: [[Waypoint(train.cell, train.heading)], [Waypoint(train.target, None)]]
            for handle, train in enumerate(trains)
        }
        return Line(waypoints, [(speeds or {}).get(train.id, 1.0) for train in trains])

    env = FlatlandEnv(
        width=track.width,
        height=track.height,
        number_of_agents=len(trains),
        rail_generator=lambda *_: (rail, {"level_free_positions": set(track.level_free)}),
        line_generator=line,
        timetable_generator=lambda *_: Timetable(
            [[0, None] for _ in trains], [[None, horizon] for _ in trains], horizon
        ),
        obs_builder_object=FullEnvObservation(),
        random_seed=1,
    )
    env.reset()
    if on_map:
        for agent in env.agents:
            agent.current_configuration = agent.initial_configuration
            agent.state_machine.set_state(TrainState.STOPPED)
            agent.speed_counter.step(speed=0)
    return env
