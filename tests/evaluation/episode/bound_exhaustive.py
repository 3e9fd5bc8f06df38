"""The best score of a tiny episode, by trying all actions in Flatland's own `env.step`.

It shares nothing with the bound. The search is best-first, on the penalties paid so far and the
lateness that a train's distance from its target makes certain.
"""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import count, product
from math import ceil

from flatland.envs.step_utils.states import TrainState

from lineclear.envs.bridge.malfunctions import effects_of


def best_score(env):
    """Each malfunction generator of the env must have a single duration."""
    horizon, trains = env._max_episode_steps, len(env.agents)
    saver, ages = _Saver(env), count(0, -1)
    queue, seen = [(0, 0, saver.save(), (0,) * trains, False)], set()
    while True:
        _, _, state, paid, over = heappop(queue)
        if over:
            rewards = [-penalty for penalty in paid]
            return env.rewards.normalize(*rewards, num_agents=trains, max_episode_steps=horizon)
        saver.load(state)
        for actions in product(*(_actions(env, agent) for agent in env.agents)):
            saver.load(state)
            rewards = env.step(dict(enumerate(actions)))[1]
            total = tuple(min(horizon, paid[n] - rewards[n]) for n in range(trains))
            over, after = env.dones["__all__"], saver.save()
            if (after, total) not in seen:
                seen.add((after, total))
                due = [0 if over else _certain_penalty(env, agent) for agent in env.agents]
                least = sum(min(horizon, a + b) for a, b in zip(total, due, strict=True))
                heappush(queue, (least, next(ages), after, total, over))


def _actions(env, agent):
    """All five, less those that cannot differ from one of the others."""
    if agent.state in (TrainState.DONE, TrainState.WAITING):
        return [0]
    exits = env.rail.get_transitions(agent.current_configuration or agent.initial_configuration)
    if sum(exits) > 1:
        return range(5)
    if env.acceleration_delta < 1:
        return [0, 1, 2, 4]
    return [2, 4] if agent.state.is_on_map_state() else [0, 2, 4]


def _certain_penalty(env, agent):
    if agent.state == TrainState.DONE:
        return 0
    (row, column), heading = agent.current_configuration or agent.initial_configuration
    moves = env.distance_map.get()[agent.handle, row, column, heading]
    counter, now = agent.speed_counter, env._elapsed_steps
    travel = 0 if moves > 999 else ceil((int(moves) - counter.distance) / counter.max_speed)
    # Where the target is out of reach, Flatland charges only for the time up to the horizon.
    if agent.state.is_on_map_state():
        return max(0, min(now + travel, env._max_episode_steps) - agent.latest_arrival)
    late = max(0, min(now + 1 + travel, env._max_episode_steps) - agent.latest_arrival)
    return min(late, env.rewards.cancellation_factor * travel)


class _Saver:
    """All of an env that bears on its future rewards, as a hashable value."""

    def __init__(self, env):
        self._env, self._log = env, env.rewards._proxy
        self._stops = [
            [waypoint._to_tuple() for stop in agent.waypoints[1:-1] for waypoint in stop]
            for agent in env.agents
        ]
        self._generators = [
            getattr(effect, "malfunction_generator", None)
            or effect._malfunction_generator._generator
            for effect in effects_of(env)
        ]

    def save(self):
        draws = tuple(generator._rand_idx for generator in self._generators)
        return self._env._elapsed_steps, draws, tuple(map(self._train, self._env.agents))

    def _train(self, agent):
        if agent.state == TrainState.DONE:
            return None
        log, handle = self._log, agent.handle
        history = tuple(
            (
                tuple(log.arrivals[handle].get(stop, ())),
                tuple(log.departures[handle].get(stop, ())),
                TrainState.STOPPED in log.states[handle].get(stop, ()),
            )
            for stop in self._stops[handle]
        )
        counter, broken = agent.speed_counter, agent.malfunction_handler.malfunction_down_counter
        motion = agent.current_configuration, counter.speed, counter.distance
        return agent.state.value, motion, broken, history

    def load(self, state):
        env = self._env
        env._elapsed_steps, draws, trains = state
        env.dones["__all__"] = False
        for generator, index in zip(self._generators, draws, strict=True):
            generator._rand_idx = index
        for agent, train in zip(env.agents, trains, strict=True):
            if train is None:
                agent.state_machine.set_state(TrainState.DONE)
                agent.current_configuration, agent.arrival_time = None, 0
            else:
                self._load_train(agent, *train)

    def _load_train(self, agent, phase, motion, broken, history):
        log, handle, counter = self._log, agent.handle, agent.speed_counter
        agent.state_machine.set_state(TrainState(phase))
        agent.current_configuration, counter._speed, counter._distance = motion
        agent.malfunction_handler._malfunction_down_counter = broken
        agent.arrival_time = None
        log.arrivals[handle], log.departures[handle] = defaultdict(list), defaultdict(list)
        log.states[handle] = defaultdict(set)
        for stop, (arrivals, departures, halted) in zip(self._stops[handle], history, strict=True):
            if arrivals:
                log.arrivals[handle][stop] = list(arrivals)
                log.departures[handle][stop] = list(departures)
                log.states[handle][stop] = {TrainState.STOPPED} if halted else set()
