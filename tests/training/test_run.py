import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("torch")

import torch
from click.testing import CliRunner
from filelock import FileLock
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from lineclear.cli import main
from lineclear.envs import FEATURES, DispatchEnv
from lineclear.evaluation.episode.playing import play
from lineclear.inputs.config import load_config
from lineclear.policies.registry.entries import policy_of
from lineclear.policies.trained.agent import Learned, TrainedAgent
from lineclear.policies.trained.agent_file import AgentFile
from lineclear.policies.trained.network import chances_of
from lineclear.training import run as runs
from lineclear.training.config import TrainingConfig
from lineclear.training.learner import Learner
from lineclear.training.networks import Networks
from lineclear.training.run import Run, checkpoints_in
from lineclear.training.vector_envs import TrainingEnvs
from tests.art import draw
from tests.envs.staged import at_random, play_dispatch, staged

CONFIG = """
scenarios: [{generate: {trains: 5}}]
steps: 512
checkpoint_every: 256
ppo: {n_envs: 2, n_steps: 64, batch_size: 32, n_epochs: 2, layers: [16, 16], learning_rate: 0.01}
maps: 3
"""


def train(folder, text=CONFIG, *options):
    (folder / "short.yaml").write_text(text)
    arguments = ["train", str(folder / "short.yaml"), "--out", str(folder / "run"), *options]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    result = train(folder)
    assert result.exit_code == 0
    assert "512/512" in result.stderr
    assert f"Agent: {folder / 'run' / 'agent.npz'}" in result.stdout
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def config_in(folder):
    return load_config(folder / "short.yaml", TrainingConfig)


def test_a_run_leaves_checkpoints_that_differ_and_logs(finished):
    first, last = map(AgentFile.load, checkpoints_in(finished / "run"))
    assert (first.header.steps, last.header.steps) == (256, 512)
    assert not np.allclose(first.layers[0][0], last.layers[0][0])
    logs = EventAccumulator(str(finished / "run" / "tensorboard")).Reload()
    assert {"episode/arrived", "reward/deadlock", "train/loss"} <= set(logs.Tags()["scalars"])
    rates = [event.value for event in logs.Scalars("train/learning_rate")]
    assert rates == pytest.approx([0.01, 0.0075, 0.005, 0.0025])


def test_the_reloaded_agent_acts_as_the_network_that_was_trained(finished):
    networks = Networks(len(FEATURES), [16, 16], seed=0)
    networks.restore(AgentFile.load(checkpoints_in(finished / "run")[-1]).extras)
    agent, env = TrainedAgent(finished / "run"), DispatchEnv("flatland3/1", on_deadlock="continue")
    steps = play_dispatch(env, at_random(np.random.default_rng(0)), seed=1)
    observations = np.array([step[0] for step in steps])
    masks = np.array([step[4]["action_mask"] for step in steps], dtype=bool)
    actions = networks.log_chances(torch.tensor(observations), torch.tensor(masks)).argmax(1)
    assert actions.tolist() == list(map(agent.choose, observations, masks))
    assert len(set(actions.tolist())) > 1


def test_the_penalty_teaches_a_train_to_let_an_oncoming_one_pass(tmp_path):
    meeting = staged(draw("╶bA──Ba╴", "EW"), on_map=False)
    settings = {"n_envs": 8, "n_steps": 32, "n_epochs": 4, "learning_rate": 0.01, "layers": 16}
    config = TrainingConfig.of(
        {"scenarios": "flatland3/0", "steps": 2048, "maps": 1, "ppo": settings}
    )
    config = config.model_copy(update={"scenarios": [meeting]})
    learner, seen = Learner(config, TrainingEnvs(config, True, False)), []
    learner.learn_until(config.steps, tmp_path, lambda _, means: seen.append(means))
    learner.close()
    assert seen[0]["episode/deadlock"] > 0.25
    assert seen[-1]["episode/deadlock"] < 0.1 and seen[-1]["episode/arrived"] > 0.9


def test_imitation_copies_the_teacher(tmp_path):
    lessons = "imitation: {policy: Shortest_Path, episodes: 2, epochs: 150}\n"
    assert (
        train(tmp_path, CONFIG.replace("512", "1").replace("0.01", "1e-9") + lessons).exit_code == 0
    )
    (scenario,) = config_in(tmp_path).scenarios
    pupil, teacher = (
        play(scenario, policy_of(use, tmp_path), 1)[0] for use in ("run", "shortest_path")
    )
    assert (pupil.arrived, pupil.outcome) == (teacher.arrived, teacher.outcome)
    blank = np.zeros(len(FEATURES), np.float32), np.ones(3, bool)
    assert chances_of(AgentFile.load(tmp_path / "run").layers, *blank).argmax() == 1


def test_a_curriculum_lets_the_scenarios_in_one_by_one():
    tests = {"suite": "flatland3", "tests": [0, 1, 2]}
    config = TrainingConfig.of({"scenarios": tests, "steps": 100, "curriculum": 0.4})
    assert [len(config.scenarios_at(steps)) for steps in (0, 19, 20, 39, 40)] == [1, 1, 2, 2, 3]


def test_the_agent_enters_a_tournament_by_its_path(finished):
    (scenario,) = config_in(finished).scenarios
    row, _ = play(scenario, policy_of("run/agent.npz", finished), 1)
    assert not row.error
    assert row.counters["decisions"] > 0


def test_an_interrupted_run_ends_with_the_same_agent(finished, tmp_path, monkeypatch):
    def interrupt(steps, _):
        if steps == 384:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Run, "train", lambda run, *_, real=Run.train: real(run, interrupt))
        stopped = train(tmp_path)
    assert stopped.exit_code == 130
    assert "goes on from step 256" in stopped.stderr
    assert "checkpoint at step 256" in train(tmp_path).stdout
    assert (tmp_path / "run/agent.npz").read_bytes() == (finished / "run/agent.npz").read_bytes()


def test_threads_give_the_same_agent(tmp_path):
    def agent(threads):
        (folder := tmp_path / str(threads)).mkdir()
        train(
            folder,
            CONFIG.replace("n_envs: 2, n_steps: 64", "n_envs: 32, n_steps: 16")
            + f"threads: {threads}",
        )
        return (folder / "run/agent.npz").read_bytes()

    assert agent(1) == agent(2)


def test_what_the_batch_env_refuses_is_trained_in_flatland_with_or_without_subprocesses(tmp_path):
    text = CONFIG.replace("{trains: 5}", "{}, timetable: {trains: 3, delay_interval: 10}")
    agents = []
    for options in ((), ("--subprocesses",)):
        result = train(tmp_path, text.replace("512", "128"), *options)
        assert "cannot play the effect IntermediateStop" in result.stdout
        agents.append((tmp_path / "run/agent.npz").read_bytes())
        shutil.rmtree(tmp_path / "run")
    assert agents[0] == agents[1]


def test_a_run_of_the_first_release_goes_on(tmp_path):
    stored = Path(__file__).with_name("checkpoint-47db2a8.npz")
    config = (Path(__file__).parents[1] / "data/release-47db2a8/train.yaml").read_text()
    (tmp_path / "run/checkpoints").mkdir(parents=True)
    old = AgentFile.load(shutil.copy(stored, tmp_path / "run/checkpoints/step-000000256.npz"))
    assert "checkpoint at step 256" in train(tmp_path, config.replace("256", "384")).stdout
    new = AgentFile.load(checkpoints_in(tmp_path / "run")[-1])
    assert new.extras.keys() == old.extras.keys()
    assert new.extras["action_net.bias.step"] > old.extras["action_net.bias.step"] > 0
    assert np.corrcoef(new.layers[0][0].ravel(), old.layers[0][0].ravel())[0, 1] > 0.8


def test_a_finished_run_goes_on_only_when_given_more_steps(copy):
    assert "has finished its 512 steps" in train(copy).stdout
    train(copy, CONFIG.replace("512", "600"))
    assert AgentFile.load(copy / "run").header.steps == 640


def test_another_runs_folder_is_left_alone(finished, copy):
    result = train(copy, CONFIG + "env: {deadlock: blocked}")
    assert result.exit_code == 2
    assert "has env.deadlock 'exact', not 'blocked'" in result.stderr
    shutil.rmtree(copy / "run/checkpoints")
    assert "no checkpoint to go on from" in train(copy).stderr
    assert (copy / "run/agent.npz").read_bytes() == (finished / "run/agent.npz").read_bytes()


def test_a_folder_in_use_is_refused(copy):
    with FileLock(copy / "run/.lock"):
        assert "another run" in train(copy, CONFIG.replace("512", "600")).stderr


def test_a_damaged_checkpoint_is_named(copy):
    last = checkpoints_in(copy / "run")[-1]
    last.write_bytes(last.read_bytes()[:1000])
    assert "step-000000512.npz: not a trained agent, or damaged" in train(copy).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CONFIG + "env: {dedlock: none}", "line 7: env: unknown key 'dedlock'"),
        (CONFIG.replace("512", "0"), "line 3: steps: should be greater than or equal to 1"),
        (CONFIG.replace("trains", "tains"), "line 2: scenarios[0].generate: unknown key"),
        (CONFIG + "caution: 1", "line 7: caution: needs the announced routes"),
        (CONFIG + "imitation: {policy: lookahed}", "did you mean 'lookahead'"),
        ("scenarios: [broken.pkl]\nsteps: 1", "broken.pkl"),
    ],
)
def test_a_bad_config_is_refused_before_anything_is_written(tmp_path, text, message):
    (tmp_path / "broken.pkl").write_text("not a map")
    result = train(tmp_path, text)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / "run").exists()


def test_without_the_extra_the_message_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "find_spec", lambda name: None)
    assert 'pip install ".[train]"' in train(tmp_path).stderr


def test_the_shipped_agent_was_made_by_the_shipped_config(pytestconfig):
    shipped = load_config(pytestconfig.rootpath / "configs/train.yaml", TrainingConfig)
    header = AgentFile.load(Learned.WEIGHTS).header
    assert (header.training, header.steps) == (
        shipped.resolved(),
        shipped.rounded_up(shipped.steps),
    )
