"""The attributes and import paths that 4.2.6 has and 4.3.0 lacks. This module imports Flatland."""

import sys
from collections.abc import Callable
from importlib import import_module
from numbers import Integral
from typing import Any

from flatland.envs.rail_env import RailEnv as FlatlandEnv

# isort: split
from flatland.core.effects_generator import find_effects_generator, make_multi_effects_generator
from flatland.envs.agent_utils import Agent, EnvAgent
from flatland.envs.grid.distance_map import DistanceMap
from flatland.envs.rail_trainrun_data_structures import Waypoint
from flatland.envs.record_steps_effects_generator import RecordStepsEffectsGenerator

from lineclear.envs.bridge.old_flatland.scope import Loan, is_users
from lineclear.envs.bridge.state import RailEnv

_CONFIGURATIONS = {
    "": "current_configuration",
    "initial_": "initial_configuration",
    "old_": "old_configuration",
}
_GRAPH = "envs.graph.distance_map"
"""Slow to import and of no use on a grid, so it is served only once someone has imported it."""
_DISTANCE_MAPS = f"envs.grid.distance_map {_GRAPH}"
# Where in `flatland` each name is now, and the modules from which 4.2.6 let it be imported.
_MOVED = {
    "AbstractDistanceMap": (
        "core.distance_map:AgentSourceTargetDistanceMap",
        f"core.distance_map core.distance_map_walker envs.rail_env {_DISTANCE_MAPS}",
    ),
    "DistanceMapWalker": ("core.distance_map_walker:", _DISTANCE_MAPS),
    "TransitionMap": ("core.transition_map:", "core.distance_map"),
    "RailGridTransitionMap": ("envs.rail_grid_transition_map:", "core.distance_map"),
    "TrainState": ("envs.step_utils.states:", "envs.predictions"),
    "StateTransitionSignals": ("envs.step_utils.states:", "envs.step_utils.state_machine"),
    "get_new_position": ("core.grid.grid4_utils:", "envs.rail_env_shortest_paths"),
    "OrderedSet": ("utils.ordered_set:", "envs.rail_env_shortest_paths"),
}


def lend_names(loan: Loan) -> None:
    for prefix, configuration in _CONFIGURATIONS.items():
        for index, part in enumerate(("position", "direction")):
            loan.lend(EnvAgent, prefix + part, _half_of(configuration, index, loan))
    loan.lend(EnvAgent, "target", _old_property(loan, _target_of, _set_target))
    loan.lend(Agent, "target", _old_property(loan, _target_of))
    loan.lend(EnvAgent, "waypoints", _waypoints(loan))
    _lend_the_log(loan)
    loan.lend(DistanceMap, "_get_distance", _get_distance)
    for name, (place, modules) in _MOVED.items():
        home, _, new_name = place.partition(":")
        value = getattr(import_module(f"flatland.{home}"), new_name or name)
        for module in modules.split():
            if module != _GRAPH or f"flatland.{module}" in sys.modules:
                loan.lend(import_module(f"flatland.{module}"), name, value)


def _old_property(
    loan: Loan, read: Callable[[Any], Any], write: Callable[[Any, Any], None] | None = None
) -> property:
    def noted(owner: Any) -> Any:
        loan.is_old_code = True
        return read(owner)

    return property(noted, write)


def _half_of(configuration: str, index: int, loan: Loan) -> property:
    def read(agent: Any) -> Any:
        loan.is_old_code = True
        both = getattr(agent, configuration)
        return None if both is None else both[index]

    def write(agent: Any, value: Any) -> None:
        both = list(getattr(agent, configuration) or (None, None))
        both[index] = value
        setattr(agent, configuration, tuple(both))

    return property(read, write)


def _target_of(agent: Any) -> Any:
    return next(iter(agent.targets))[0]


def _set_target(agent: Any, cell: Any) -> None:
    agent.targets = {(cell, heading) for heading in range(4)}


def _waypoints(loan: Loan) -> property:
    """In 4.2 the last waypoint is the target with the heading None. 4.3 lists the headings.

    The name is the same, and code for either fails on the other's, Flatland's own included.
    """

    def read(agent: Any) -> Any:
        waypoints = vars(agent)["waypoints"]
        if is_users(sys._getframe(1).f_globals.get("__name__", "")):
            if not loan.is_old_code:
                loan.saw_new_waypoints = True
            elif len(waypoints) > 1 and waypoints[-1]:
                return [*waypoints[:-1], [Waypoint(waypoints[-1][0].position, None)]]
        return waypoints

    def write(agent: Any, waypoints: Any) -> None:
        vars(agent)["waypoints"] = waypoints

    return property(read, write)


def keep_the_log(env: RailEnv) -> None:
    """Fill `env.cur_episode` and `env.list_actions` from now on, as Flatland's runner does."""
    if _log_of(env) is None:
        effects = env.effects_generator, RecordStepsEffectsGenerator()
        env.effects_generator = make_multi_effects_generator(*effects)


def _log_of(env: RailEnv) -> Any:
    return find_effects_generator(env.effects_generator, RecordStepsEffectsGenerator)


def _lend_the_log(loan: Loan) -> None:
    def wanted(env: RailEnv) -> Any:
        if _log_of(env) is None:
            loan.missed_the_log |= env._elapsed_steps > 0
            keep_the_log(env)
        return _log_of(env)

    def set_recording(env: RailEnv, recording: bool) -> None:
        if recording:
            keep_the_log(env)

    def record(env: RailEnv, actions: Any) -> None:
        wanted(env).on_episode_step_end(env, action_dict=actions)

    actions = _old_property(
        loan, lambda env: wanted(env).list_actions, lambda env, log: wanted(env).set_state(log)
    )
    loan.lend(FlatlandEnv, "list_actions", actions)
    recording = _old_property(loan, lambda env: wanted(env) is not None, set_recording)
    loan.lend(FlatlandEnv, "record_steps", recording)
    loan.lend(FlatlandEnv, "record_timestep", record)


def _get_distance(distances: Any, source: Any, target: Any) -> Any:
    """In 4.2 the second argument is a train's handle, for which 4.3 would answer infinity."""
    if type(target) is not tuple and isinstance(target, Integral):
        return distances.get_agent_distance(source, target)
    return distances.distances[source, target]
