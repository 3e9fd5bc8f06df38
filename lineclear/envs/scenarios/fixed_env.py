"""Make a Flatland env from a given track and a given timetable."""

from copy import deepcopy
from typing import Any, NamedTuple

from lineclear.envs.bridge.random_streams import global_random_kept
from lineclear.envs.bridge.state import RailEnv
from lineclear.railway.track import Arrivals, Cell, Position, Track


class Run(NamedTuple):
    """One train's journey. Each stop is a choice of platforms."""

    start: Position
    stops: list[list[Position]]
    target: Cell
    speed: float
    earliest_departures: list[int]
    """From the start and from each stop."""
    latest_arrivals: list[int]
    """At each stop and at the target."""


class _Always:
    """Stands in for one of Flatland's generators. Unlike a lambda, it can be pickled."""

    def __init__(self, product: object) -> None:
        self._product = product

    def __call__(self, *_: object) -> object:
        return deepcopy(self._product)


@global_random_kept()
def fixed_env(track: Track, runs: list[Run], horizon: int, seed: int, **options: Any) -> RailEnv:
    """An env at step 0 that observes itself. `options` are further arguments of RailEnv."""
    from flatland.envs.observations import FullEnvObservation
    from flatland.envs.rail_env import RailEnv as FlatlandEnv
    from flatland.envs.rail_grid_transition_map import RailGridTransitionMap
    from flatland.envs.rail_trainrun_data_structures import Waypoint
    from flatland.envs.timetable_utils import Line, Timetable

    rail = RailGridTransitionMap(track.width, track.height, grid=track.grid.copy())
    waypoints = {
        handle: [
            [Waypoint(*run.start)],
            *([Waypoint(*platform) for platform in platforms] for platforms in run.stops),
            [Waypoint((run.target[0], run.target[1]), None)],
        ]
        for handle, run in enumerate(runs)
    }
    departures = [[*run.earliest_departures, None] for run in runs]
    arrivals = [[None, *run.latest_arrivals] for run in runs]
    env = FlatlandEnv(
        width=track.width,
        height=track.height,
        number_of_agents=len(runs),
        rail_generator=_Always((rail, {"level_free_positions": set(track.level_free)})),
        line_generator=_Always(Line(waypoints, [run.speed for run in runs])),
        timetable_generator=_Always(Timetable(departures, arrivals, horizon)),
        obs_builder_object=FullEnvObservation(),
        random_seed=seed,
        **options,
    )
    env.reset()
    for agent, run in zip(env.agents, runs, strict=True):
        if isinstance(run.target, Arrivals):  # Flatland's lines know only whole cells
            agent.targets = set(run.target.positions)
            agent.waypoints[-1] = [Waypoint(*target) for target in sorted(agent.targets)]
    # A `reset` that keeps the map would otherwise erase the level-free crossings.
    env._extract_resource_map_from_optionals = _Always(env.resource_map)
    return env
