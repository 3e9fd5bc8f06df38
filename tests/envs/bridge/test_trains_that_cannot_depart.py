"""Flatland's generator can start a train facing no track, as in test 13 with seed 2."""

import pytest
from flatland.envs.persistence import RailEnvPersister
from flatland.envs.rail_trainrun_data_structures import Waypoint

from lineclear.envs import parallel_env
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation import examine
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of
from tests.art import draw


@pytest.fixture
def saved(tmp_path):
    env = env_of(draw("╶A─B──ba╴", "EE"), horizon=120, on_map=False)
    env.agents[1].initial_configuration = ((0, 3), 0)
    env.agents[1].waypoints[0] = [Waypoint((0, 3), 0)]
    RailEnvPersister.save(env, tmp_path / "env.pkl")
    return {"file": str(tmp_path / "env.pkl")}


@pytest.mark.parametrize(
    "policy",
    ["shortest_path", "deadlock_avoidance", "lookahead", {"use": "random", "shield": True}],
)
def test_the_other_trains_are_played_and_nobody_is_blamed(saved, policy):
    row, recording = play(scenarios_of(saved)[0], policy_of(policy), 1)
    assert (row.outcome, row.arrived) == ("late", 0.5)
    assert examine(recording).to_dict()["stall"] is None


def test_an_agent_is_never_offered_its_departure(saved):
    env = parallel_env(scenario=saved)
    _, infos = env.reset(seed=1)
    stuck = env.agents[1]
    for _ in range(5):
        assert sum(infos[stuck]["action_mask"]) == 1
        *_, infos = env.step(dict.fromkeys(env.agents, 0))
