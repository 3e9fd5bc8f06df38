import io
import json
import pickle
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lineclear import InputError, Oracle, state_of
from lineclear.envs import FEATURES, DispatchEnv
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies.registry.entries import policy_of
from lineclear.policies.trained.agent import Learned, TrainedAgent, is_agent
from lineclear.policies.trained.agent_file import AgentFile, Header
from tests.art import draw
from tests.envs.staged import play_dispatch

SAMPLE = Path(__file__).parents[2] / "data" / "agent-v1.npz"
(TEST_1,) = scenarios_of("flatland3/1")


def reckless(path, mask_unsafe=False, ratings=(0, 2, 1)):
    """An agent with fixed ratings; by default it takes the shortest way that it may."""
    header = Header(wait_steps=1, mask_unsafe=mask_unsafe, budget=None, steps=0)
    layer = np.zeros((3, len(FEATURES)), np.float32), np.float32(ratings)
    AgentFile(header, [layer]).save(path)
    return str(path)


def altered(tmp_path, name, content):
    """The sample with one member replaced, or left out."""
    with zipfile.ZipFile(SAMPLE) as sample, zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        for member in set(sample.namelist()) - {name}:
            archive.writestr(member, sample.read(member))
        if content is not None:
            archive.writestr(name, content)
    return tmp_path / "a.npz"


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def header(**changes):
    return json.dumps(AgentFile.load(SAMPLE).header.model_dump() | changes)


@pytest.mark.parametrize(("path", "version"), [(SAMPLE, 1), (Learned.WEIGHTS, 2)])
def test_a_tournament_plays_the_game_that_the_env_taught(path, version, tmp_path):
    stored, seed = AgentFile.load(path), 1
    replace(stored, header=stored.header.model_copy(update={"patience": 0})).save(
        tmp_path / "agent.npz"
    )
    options = {"features": version, "wait_steps": stored.header.wait_steps}
    agent, env = TrainedAgent(tmp_path), DispatchEnv(TEST_1, on_deadlock="continue", **options)
    steps = play_dispatch(env, lambda seen, info: agent.choose(seen, info["action_mask"]), seed)
    row, _ = play(TEST_1, policy_of(str(tmp_path)), seed)
    assert row.counters["decisions"] == len(steps)
    assert (row.score, row.arrived) == pytest.approx(
        (steps[-1][4]["score"], steps[-1][4]["arrived"])
    )


def test_the_version_1_sample_plays_as_it_did():
    row, _ = play(TEST_1, policy_of(str(SAMPLE)), 1)
    assert (row.arrived, row.steps, row.counters) == (0.3, 279, {"decisions": 137})


def test_the_shield_or_its_own_mask_keeps_an_agent_alive(tmp_path):
    plain, masked = reckless(tmp_path / "plain.npz"), reckless(tmp_path / "masked.npz", True)
    entries = plain, {"use": plain, "shield": True}, masked
    rows = [play(TEST_1, policy_of(entry), 1)[0] for entry in entries]
    assert [(row.outcome == "dead", row.error) for row in rows] == [
        (dead, rows[0].error) for dead in (True, False, False)
    ]


def test_a_train_that_would_rather_wait_goes_when_a_drawing_policy_likely_would_have(tmp_path):
    agent = TrainedAgent(reckless(tmp_path / "slow.npz", ratings=np.log([0.8, 0.2, 0.1])))
    env = env_of(draw("╶A─a╴", "E"), on_map=False)
    while not state_of(env).trains:
        env.step(agent.act_many([0], [env]))
    assert agent.counters() == {"decisions": 8}  # 0.8 ** 8 is the first power below 0.2


def test_loading_needs_no_torch():
    code = (
        "import sys; from lineclear.policies.trained.agent import Learned, TrainedAgent;"
        "TrainedAgent(sys.argv[1]); print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, SAMPLE], text=True) == "False\n"


def test_an_agent_is_a_file_or_the_folder_of_its_run(tmp_path):
    assert not is_agent(tmp_path)
    assert not is_agent(tmp_path / "agent.npz")
    reckless(tmp_path / "agent.npz")
    assert is_agent(tmp_path)
    assert is_agent(tmp_path / "agent.npz")


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("pack", [pickle.dumps, lambda thing: npy(np.array([thing]))])
def test_a_pickle_in_the_file_is_refused_and_not_run(tmp_path, pack):
    path = altered(tmp_path, "weight_0.npy", pack(Toucher(tmp_path / "ran")))
    with pytest.raises(InputError, match=r"a\.npz: not a trained agent"):
        TrainedAgent(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("agent.json", lambda: header(version=2), "version 2 is not known.*newer Lineclear"),
        ("agent.json", lambda: header(features=3), "observation's version 3 is not known"),
        ("agent.json", lambda: header(wait_steps=0), "agent.json: wait_steps"),
        ("agent.json", lambda: "{", "damaged"),
        ("agent.json", lambda: None, "not an agent that `lineclear train` wrote"),
        ("weight_0.npy", lambda: npy(np.zeros((4, 5), np.float32)), "layer 0 should take 68"),
        ("weight_0.npy", lambda: None, "should have 3 outputs"),
        ("weight_0.npy", lambda: b"", "damaged"),
        ("bias_0.npy", lambda: None, "layer 0"),
        ("bias_0.npy", lambda: npy(np.float32([np.nan])), "finite"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        TrainedAgent(altered(tmp_path, name, content()))


def test_what_is_saved_is_loaded(tmp_path):
    saved = replace(AgentFile.load(SAMPLE), extras={"more": np.float32([1, 2])})
    saved.save(tmp_path / "agent.npz")
    loaded = AgentFile.load(tmp_path)
    assert loaded.header == saved.header
    np.testing.assert_equal([loaded.layers, loaded.extras], [saved.layers, saved.extras])


def test_the_shipped_agent_plays_by_name_and_never_asks_the_oracle(monkeypatch):
    for method in ("__init__", "check", "status"):
        monkeypatch.delattr(Oracle, method)
    env, agent = scenarios_of("flatland3/2")[0].build(1), policy_of("learned").build(1)
    while not env.dones["__all__"]:
        env.step(agent.act_many(env.get_agent_handles(), env.obs_dict))
    assert sum(train.arrival_time is not None for train in env.agents) >= 18


def test_other_weights_give_the_shipped_agent_another_fingerprint(monkeypatch):
    before = policy_of("learned").fingerprint()
    monkeypatch.setattr(Learned, "WEIGHTS", SAMPLE)
    assert policy_of("learned").fingerprint() != before
