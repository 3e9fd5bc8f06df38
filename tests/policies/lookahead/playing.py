"""Set envs up, and play them."""

from collections import Counter

from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.policies.lookahead.driver import Driver
from lineclear.policies.lookahead.model.costs import cost_of
from lineclear.policies.lookahead.model.from_fleet import problem_of
from lineclear.policies.lookahead.planner import Planner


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


def break_down(env, train, steps):
    env.agents[train].malfunction_handler.malfunction_down_counter = steps


def charges(env):
    """Make the env's rewards count what they charge for, by kind."""
    proxy, counts = env.rewards._proxy, env.rewards._proxy.empty()
    step_reward = proxy.step_reward

    def counting(*arguments):
        reward = step_reward(*arguments)
        counts.update(proxy.cumulate(counts, reward))
        return reward

    proxy.step_reward = counting
    return counts


def costs(planner):
    trains = range(len(planner.problem.trains))
    return [cost_of(planner.problem, planner.timetable, train) for train in trains]


def orders_at_cells(planner):
    bookings, gaps = planner.timetable.bookings, planner.timetable.gaps
    return [row["train"][1:count].tolist() for row, count in zip(bookings, gaps, strict=True)]


class AsPlanned:
    """A policy that keeps to its planner's timetable, in an env without malfunctions.

    It plans first come, first served, which leaves the search and SAT something to gain.
    """

    def __init__(self, env):
        self.fleet = fleet = Fleet(env)
        self.problem = problem_of(fleet)
        self.driver = Driver(fleet.track, fleet.services, self.problem)
        self.driver.take_over(fleet.now, fleet.progress())
        self.planner = Planner(self.problem, fleet.now, seed=1)
        self.planner.plan_parked()
        waiting, self.planner.pending[:] = self.planner.off_map, False
        for train in self.problem.trains["ready"].argsort(kind="stable"):
            self.planner.pending[train] = waiting[train]
            self.planner.plan_pending()

    def anneal(self, work):
        self.planner.anneal(self.planner.off_map, self.planner.off_map, work, (20.0, 0.0))

    def act_many(self, handles, observations):
        now, progress = self.fleet.now, self.fleet.progress()
        assert self.driver.follow(self.planner, now, progress)
        return dict(enumerate(self.driver.orders(self.planner, now, progress)))
