"""Policies and builders in the manner of flatland-rl 4.2. They import nothing of Lineclear's.

`python -m benchmarks flatland_4_2` also plays them under 4.2.6 itself. Each policy keeps a checksum
of all that it reads, so that a difference shows even where it changes no action.
"""

import zlib

import numpy as np
from flatland.core.env_observation_builder import ObservationBuilder
from flatland.envs.observations import GlobalObsForRailEnv, TreeObsForRailEnv
from flatland.envs.predictions import ShortestPathPredictorForRailEnv
from flatland.envs.rail_env_action import RailEnvActions
from flatland.envs.rail_env_policy import RailEnvPolicy
from flatland.envs.rail_env_shortest_paths import get_k_shortest_paths
from flatland.envs.step_utils.states import TrainState

MOVES = (RailEnvActions.MOVE_FORWARD, RailEnvActions.MOVE_LEFT, RailEnvActions.MOVE_RIGHT)


def numbers_in(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple | np.ndarray):
        return [number for item in value for number in numbers_in(item)]
    return [-1.0 if value is None else float(value)]


class Checksummed(RailEnvPolicy):
    checksum = 0

    def note(self, *values):
        self.checksum = zlib.crc32(repr(numbers_in(values)).encode(), self.checksum)

    def counters(self):
        return {"checksum": self.checksum}


class Timetabled(Checksummed):
    """Plans through its waypoints before it reads any old name, then keeps to that path."""

    def __init__(self):
        super().__init__()
        self.paths = None

    def act_many(self, handles, observations, **kwargs):
        env = observations[0]
        if self.paths is None:
            self.paths = [self.plan(env, agent) for agent in env.agents]
        if env._elapsed_steps == 9:
            self.note(env.record_steps, len(env.list_actions), env.cur_episode[-1])
        for agent in env.agents:
            self.note(agent.position, agent.direction, agent.old_position, agent.old_direction)
            self.note(agent.initial_position, agent.initial_direction, agent.target)
            self.note(agent.state, agent.speed_counter.speed, agent.speed_counter.distance)
            start = agent.initial_position, agent.initial_direction
            self.note(env.distance_map._get_distance(start, agent.handle))
        return {handle: self.drive(env, env.agents[handle]) for handle in handles}

    def plan(self, env, agent):
        (start,), *stops, (target,) = agent.waypoints
        assert target.direction is None
        path = [start]
        for goal in [*(platforms[agent.handle % len(platforms)] for platforms in stops), target]:
            here = path[-1]
            for leg in get_k_shortest_paths(
                env, here.position, here.direction, goal.position, target_direction=goal.direction
            ):
                path += leg[1:]
        self.note([(point.position, point.direction) for point in path])
        return [(point.position, point.direction) for point in path]

    def drive(self, env, agent):
        if agent.position is None:
            others = sum(other.position is not None for other in env.agents)
            return RailEnvActions.MOVE_FORWARD if others < 3 else RailEnvActions.DO_NOTHING
        here, path = (agent.position, agent.direction), self.paths[agent.handle]
        if here not in path[:-1]:
            return RailEnvActions.MOVE_FORWARD
        del path[: path.index(here)]
        stops = {point.position for platforms in agent.waypoints[1:-1] for point in platforms}
        if agent.position in stops and agent.old_position not in (agent.position, None):
            return RailEnvActions.STOP_MOVING
        for move in MOVES:
            if (after := env.rail.apply_action_independent(move, here)) and after[0] == path[1]:
                return move
        return RailEnvActions.STOP_MOVING


class Predictor(ShortestPathPredictorForRailEnv):
    def reset(self):
        pass

    def get(self, handle=None):
        assert all(agent.target for agent in self.env.agents)
        return super().get(handle)


class Tree(TreeObsForRailEnv):
    def __init__(self):
        super().__init__(max_depth=1, predictor=Predictor(max_depth=5))

    def reset(self):
        super().reset()
        self.starts = [agent.initial_position for agent in self.env.agents]

    def get(self, handle=0):
        agent = self.env.agents[handle]
        if agent.state == TrainState.DONE:
            return None
        return super().get(handle), self._get_one_hot_for_agent_direction(agent), self.starts[0]


class Sized(GlobalObsForRailEnv):
    """Has a `set_env` and no `reset` of its own."""

    def set_env(self, env):
        super().set_env(env)
        self.cells = env.width * env.height

    def get(self, handle=0):
        return self.cells, self.rail_obs.sum() if self.env._elapsed_steps < 2 else 0


class Both(ObservationBuilder):
    def __init__(self):
        super().__init__()
        self.parts = Tree(), Sized()

    def set_env(self, env):
        super().set_env(env)
        for part in self.parts:
            part.set_env(env)

    def reset(self):
        for part in self.parts:
            part.reset()

    def get_many(self, handles=None):
        trees, sizes = (part.get_many(handles) for part in self.parts)
        return {handle: (trees[handle], sizes[handle]) for handle in handles}


class Greedy(Checksummed):
    """Takes the branch of the tree that is nearest its target, and waits for oncoming trains."""

    def act(self, observation, **kwargs):
        self.note(observation)
        if observation[0] is None:
            return RailEnvActions.DO_NOTHING
        branches = [observation[0][0].childs.get(letter) for letter in "FLR"]
        ways = [
            (branch.dist_min_to_target, branch.num_agents_opposite_direction, index)
            for index, branch in enumerate(branches)
            if isinstance(branch, tuple)
        ]
        _, oncoming, index = min(ways, default=(0, 0, 0))
        return RailEnvActions.STOP_MOVING if oncoming else MOVES[index]
