import shutil

import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

from click.testing import CliRunner
from filelock import FileLock
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from lineclear.cli import main
from lineclear.envs import DispatchEnv
from lineclear.evaluation.episode.playing import play
from lineclear.inputs.config import load_config
from lineclear.policies.registry.entries import policy_of
from lineclear.policies.trained.agent import TrainedAgent
from lineclear.policies.trained.agent_file import AgentFile
from lineclear.training import run as runs
from lineclear.training.config import TrainingConfig
from lineclear.training.learner import Learner
from lineclear.training.run import Run, checkpoints_in
from tests.envs.staged import at_random, play_dispatch

CONFIG = """
scenarios: [{generate: {trains: 5}}]
steps: 512
checkpoint_every: 256
ppo: {n_envs: 2, n_steps: 64, batch_size: 32, n_epochs: 2, layers: [16, 16], learning_rate: 0.01}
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


def test_the_reloaded_agent_acts_as_the_network_that_was_trained(finished, tmp_path):
    config = config_in(finished)
    learner = Learner(config)
    learner.learn_until(256, tmp_path, lambda *_: None)
    learner.agent().save(tmp_path / "agent.npz")
    learner.close()
    agent, env = TrainedAgent(tmp_path), DispatchEnv("flatland3/1", on_deadlock="continue")

    def by_torch(observation, info):
        mask = info["action_mask"].astype(bool)
        return learner.model.predict(observation, action_masks=mask, deterministic=True)[0]

    steps = play_dispatch(env, at_random(np.random.default_rng(0)), seed=1)
    actions = [int(by_torch(step[0], step[4])) for step in steps]
    assert actions == [agent.choose(step[0], step[4]["action_mask"]) for step in steps]
    assert len(set(actions)) > 1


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


def test_subprocesses_give_the_same_agent(finished, copy):
    checkpoints_in(copy / "run")[-1].unlink()
    assert train(copy, CONFIG, "--subprocesses").exit_code == 0
    assert (copy / "run/agent.npz").read_bytes() == (finished / "run/agent.npz").read_bytes()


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
        (CONFIG + "env: {dedlock: none}", "line 6: env: unknown key 'dedlock'"),
        (CONFIG.replace("512", "0"), "line 3: steps: should be greater than or equal to 1"),
        (CONFIG.replace("trains", "tains"), "line 2: scenarios[0].generate: unknown key"),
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


def test_the_shipped_config_shows_the_defaults(pytestconfig):
    shipped = load_config(pytestconfig.rootpath / "configs/train.yaml", TrainingConfig)
    plain = TrainingConfig.of({"scenarios": "flatland3/0", "steps": 1})
    assert (shipped.env, shipped.ppo) == (plain.env, plain.ppo)
