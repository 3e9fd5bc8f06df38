"""What to write now, for the errors that code for an earlier Flatland still runs into."""

import re

_ADVICE = {
    r"'EnvAgent' .* '(initial_|old_)?(position|direction)'": "agent.current_configuration, "
    "initial_configuration or old_configuration, each (position, direction) or None",
    r"'EnvAgent' .* 'target'": "agent.targets, a set of (position, direction)",
    r"'EnvAgent' .* 'status'|RailAgentStatus": "agent.state, a TrainState from "
    "flatland.envs.step_utils.states",
    r"agent\.speed_data": "agent.speed_counter.speed, max_speed and distance",
    r"agent\.malf?unction_data": "agent.malfunction_handler.malfunction_down_counter",
    r"'SpeedCounter' .* '(counter|max_count)'": "speed_counter.distance and max_speed",
    r"reset\(\) (takes 1 positional argument but 2|missing 1 required .*'env')"
    r"|no attribute 'set_env'": "reset(self, env) in a builder or a predictor, "
    "calling super().reset(env), and no set_env",
    r"get_transitions?\(\) takes \d positional": "rail.get_transitions(((row, column), direction))",
    r"load_env_agent\(\) missing": "load_env_agent(agent, env.rail)",
    r"_distance_map_walker\(\)|_get_and_update_neighbors\(\)": "env.distance_map.get(), or "
    "DistanceMapWalker's methods without target_nr",
    r"'flatland\.envs\.distance_map'": "flatland.envs.grid.distance_map",
    r"'flatland\.envs\.schedule_generators'": "flatland.envs.line_generators",
    r"'flatland\.core\.grid\.rail_env_grid'": "flatland.envs.grid.rail_env_grid",
    r"'get_shortest_paths' from 'flatland": "env.distance_map.get_shortest_paths()",
}


def advice_on(error: BaseException) -> str:
    """A clause to put after the error's own text; empty if it does not look like old code's."""
    for pattern, advice in _ADVICE.items():
        if re.search(pattern, str(error)[:1000]):
            return f"; this code is for an earlier Flatland, and in 4.3.0 it should use {advice}"
    return ""
