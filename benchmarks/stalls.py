"""How often `stalled` and `late` are right, found by letting each episode run on.

Each episode is judged at its horizon, then played for up to 600 more steps. It had really stalled
if a train on the map had stood for a spell at the horizon and never moves again, or if no train
ever does anything again.
"""

from collections import Counter
from dataclasses import replace

from benchmarks.heuristic import PEER, require_peer
from benchmarks.runner import header, line, part
from lineclear.envs.bridge.caches import clear_caches
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recorder
from lineclear.evaluation.episode.stalls import spell_of, standing_since
from lineclear.policies.registry.entries import policy_of

SEEDS_BY_TEST = (20, 20, 20, 10, 3)
OVERTIME = 600


def with_overtime(test, policy, seed):
    """The recording to the horizon, and the one that goes on. The policy sees the true horizon."""
    env = scenarios_of(f"flatland3/{test}")[0].build(seed)
    player, recorder = policy_of(policy).build(seed), Recorder(env)
    handles, horizon = env.get_agent_handles(), env._max_episode_steps
    while not env.dones["__all__"]:
        actions = player.act_many(handles, observations=[env] * len(handles))
        if env._elapsed_steps == horizon - 1:
            env._max_episode_steps += OVERTIME
        env.step(actions)
        recorder.record(actions)
    clear_caches()
    longer = recorder.finish()
    nodes, broken = longer.nodes[: horizon + 1], longer.broken[: horizon + 1]
    return replace(longer, nodes=nodes, broken=broken, actions=longer.actions[:horizon]), longer


def had_stalled(recording, longer):
    horizon = recording.steps
    return max(longer.last_moved) <= horizon - spell_of(recording) or any(
        recording.nodes[-1, train] >= 0 and longer.last_moved[train] <= horizon
        for train, since in standing_since(recording).items()
        if since <= horizon - spell_of(recording)
    )


@part
def judgement(tests=5):
    """The outcomes `stalled` and `late` against what happens past the horizon."""
    require_peer()
    header("Policy", "Episodes", "`stalled`", "Of them wrong", "`late`", "Of them wrong")
    for name, policy in (("flatland-baselines' heuristic", PEER), ("`lookahead`", "lookahead")):
        said, wrong = Counter(), Counter()
        for test, seeds in enumerate(SEEDS_BY_TEST[:tests]):
            for seed in range(1, seeds + 1):
                recording, longer = with_overtime(test, policy, seed)
                outcome = judge(recording).outcome
                said[outcome] += 1
                wrong[outcome] += had_stalled(recording, longer) != (outcome == "stalled")
        cells = (counts[kind] for kind in ("stalled", "late") for counts in (said, wrong))
        line(name, said.total(), *cells)
