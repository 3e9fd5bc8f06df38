"""What the shield does for two policies on the Flatland 3 suite, and what it costs."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, product
from statistics import mean

from benchmarks.runner import cpu_time, header, line, part, target
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recorder
from lineclear.policies import DeadlockAvoidance, Shield, ShortestPath

DRIVERS = {"shortest_path": ShortestPath, "deadlock_avoidance": DeadlockAvoidance}
COUNTERS = ("vetoes", "yields", "rescues", "detours", "overdue", "unknowns")
HOME_IN_RELEASE = {"shortest_path": 0.81, "deadlock_avoidance": 0.846}
"""Behind the shield of release 47db2a8: the mean over tests 0 to 4 with seeds 1 to 10."""


@dataclass
class Episode:
    home: float
    outcome: str
    counters: Counter
    longest_stand: int
    """The most steps that a train spent in one cell."""
    cost: float
    """The shield's CPU time, without its policy's, as a multiple of that of `env.step`."""


def timed(policy):
    """The policy, adding up its `seconds`. A wrapper would cost more, as a user's code does."""
    act_many, policy.seconds = policy.act_many, 0.0

    def timed_act_many(handles, observations):
        with cpu_time() as timing:
            actions = act_many(handles, observations)
        policy.seconds += timing.seconds
        return actions

    policy.act_many = timed_act_many
    return policy


def play(test, seed, use, *, shielded=True, horizons=1):
    env = scenarios_of(f"flatland3/{test}")[0].build(seed)
    env.distance_map.get()
    env._max_episode_steps *= horizons
    driver, recorder, handles = timed(DRIVERS[use]()), Recorder(env), env.get_agent_handles()
    player = Shield(driver) if shielded else driver
    deciding = stepping = 0.0
    while not env.dones["__all__"]:
        with cpu_time() as decision:
            actions = player.act_many(handles, [env] * len(handles))
        with cpu_time() as step:
            env.step(actions)
        deciding, stepping = deciding + decision.seconds, stepping + step.seconds
        recorder.record(actions)
    clear_caches()
    recording = recorder.finish()
    return Episode(
        recording.arrived / len(handles),
        judge(recording).outcome.value,
        Counter(player.counters() if shielded else {}),
        longest_stand(recording.nodes),
        (deciding - driver.seconds) / stepping,
    )


def longest_stand(nodes):
    stood, longest = 0, 0
    for before, after in pairwise(nodes):
        stood = (stood + 1) * ((before == after) & (after >= 0))
        longest = max(longest, int(stood.max()))
    return longest


def home(episodes):
    return mean(episode.home for episode in episodes)


def count(episodes, outcome):
    return sum(episode.outcome == outcome for episode in episodes)


@part
def small(seeds=10, bare=True):
    """Both policies on tests 0 to 4, bare and shielded."""
    header("Policy", *(f"Test {test}" for test in range(5)), "Mean", "Dead", "Stalled")
    results = {}
    for use, shielded in product(DRIVERS, (False, True) if bare else (True,)):
        by_test = [
            [play(test, seed, use, shielded=shielded) for seed in range(1, seeds + 1)]
            for test in range(5)
        ]
        played = [episode for episodes in by_test for episode in episodes]
        shares = (f"{home(episodes):.3f}" for episodes in (*by_test, played))
        name = use + "+shield" * shielded
        line(f"`{name}`", *shares, count(played, "dead"), count(played, "stalled"))
        if shielded:
            results[use] = played
    for use, played in results.items():
        target(f"{use}, share home", home(played), at_least=HOME_IN_RELEASE[use])
        target(
            f"{use}, dead or stalled", count(played, "dead") + count(played, "stalled"), at_most=0
        )


@part
def large(seeds=2, use="deadlock_avoidance"):
    """One shielded policy on tests 13 and 14, at 2 CPU-minutes an episode."""
    play(4, 1000, use)  # loads the compiled code
    titles = ("Test", "Seed", "Home", "Outcome", "Longest stand", "Cost")
    header(*titles, *map(str.capitalize, COUNTERS))
    played = {13: [], 14: []}
    for seed, test in product(range(1, seeds + 1), played):
        episode = play(test, seed, use)
        played[test].append(episode)
        figures = f"{episode.home:.3f}", episode.outcome, episode.longest_stand
        counts = (f"{episode.counters[name]:,}" for name in COUNTERS)
        line(test, seed, *figures, f"{episode.cost:.2f}", *counts)
    for test, episodes in played.items():
        target(f"test {test}, share home", home(episodes), at_least=0.65)
        target(f"test {test}, cost", mean(episode.cost for episode in episodes), at_most=2)


@part
def medium(seed=1):
    """Both shielded policies on tests 8 and 11."""
    play(4, 1000, "deadlock_avoidance")  # loads the compiled code
    header("Test", "Shielded", "Home", "Outcome", "Cost", "Unknowns")
    costs = []
    for test, use in product((8, 11), DRIVERS):
        episode = play(test, seed, use)
        costs.append(episode.cost)
        figures = f"{episode.home:.3f}", episode.outcome, f"{episode.cost:.2f}"
        line(test, f"`{use}`", *figures, episode.counters["unknowns"])
    target("highest cost", max(costs), at_most=2)


@part
def overtime(seeds=10):
    """Whether every train of tests 0 to 4 gets home, given ten times the horizon."""
    for use in DRIVERS:
        cases = product(range(5), range(1, seeds + 1))
        played = [play(test, seed, use, horizons=10) for test, seed in cases]
        target(f"{use}, share home", home(played), at_least=1)
