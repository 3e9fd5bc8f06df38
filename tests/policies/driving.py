"""Drive real Flatland envs for the policies' tests."""

from lineclear import Oracle, state_of
from lineclear.envs.scenarios.scenario import scenarios_of


def generated(seed=1, **settings):
    return scenarios_of({"generate": settings})[0].build(seed)


def ask(policy, env):
    return policy.act_many(env.get_agent_handles(), list(env._get_observations().values()))


def drive(env, policy, steps=None):
    """Play on, and give each train's cell (None off the map) after each step."""
    cells = []
    while not env.dones["__all__"] and len(cells) != steps:
        env.step(ask(policy, env))
        cells.append([(agent.current_configuration or [None])[0] for agent in env.agents])
    return cells


def arrivals(env):
    return [agent.arrival_time for agent in env.agents]


def all_arrived(env):
    return None not in arrivals(env)


def status_of(env):
    return Oracle().status(state_of(env))


class Always:
    """Gives train `i` the action `actions[i]` on every step."""

    def __init__(self, *actions):
        self.actions = dict(enumerate(actions))

    def act_many(self, handles, observations):
        return self.actions
