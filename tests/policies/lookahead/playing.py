"""Set envs up, and play them."""

from collections import Counter

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.policies.lookahead.planner import Planner
from lineclear.policies.lookahead.problem import problem_of
from lineclear.policies.lookahead.tracker import Tracker


def generated(seed, rewards="DefaultRewards", **settings):
    (scenario,) = scenarios_of({"generate": settings, "rewards": rewards})
    return scenario.build(seed)


def step(env, policy):
    handles = list(env.get_agent_handles())
    return env.step(policy.act_many(handles, [env] * len(handles)))[1]


def play(env, policy, after_step=lambda: None):
    """Each train's total reward."""
    totals = Counter()
    while not env.dones["__all__"]:
        totals.update(step(env, policy))
        after_step()
    return [totals[handle] for handle in env.get_agent_handles()]


def arrivals(env):
    return [agent.arrival_time for agent in env.agents]


class AsPlanned:
    """A policy that keeps to its planner's timetable, in an env without malfunctions."""

    def __init__(self, env):
        self.fleet = fleet = Fleet(env)
        self.problem = problem_of(fleet)
        self.tracker = Tracker(fleet.track, fleet.services, self.problem)
        self.tracker.take_over(fleet.now, fleet.progress())
        self.planner = Planner(self.problem, fleet.now, seed=1)
        self.planner.plan_parked()
        self.planner.plan_off_map()

    def act_many(self, handles, observations):
        now, progress = self.fleet.now, self.fleet.progress()
        assert self.tracker.follow(self.planner, now, progress)
        return dict(enumerate(self.tracker.orders(self.planner, now, progress)))
