from pathlib import Path

import pytest

from lineclear.envs import FEATURES, ROUTE_FEATURES
from lineclear.inputs.config import load_config
from lineclear.training.config import Ppo, TrainingConfig
from tests.manual import example, run, text_of

pytestmark = pytest.mark.usefixtures("in_a_checkout")


@pytest.mark.parametrize(
    ("containing", "needs", "made"),
    [
        ("gymnasium.make(", None, "info"),
        ("gymnasium.make_vec(", None, "info"),
        ("MaskablePPO(", "sb3_contrib", "model"),
        ('on_deadlock="continue"', None, "infos"),
        ("keep_arrived", "supersuit", "infos"),
        ("DeadlockPenalty(", None, "info"),
    ],
)
def test_the_env_examples(containing, needs, made):
    if needs:
        pytest.importorskip(needs)
    assert run("docs/environments.md", containing)[made]


def test_every_feature_is_explained(capsys):
    run("docs/observations.md", "ROUTE_FEATURES")
    assert -1 < float(capsys.readouterr().out) < 1
    text = text_of("docs/observations.md")
    for names in (FEATURES, ROUTE_FEATURES):
        assert f"{len(names)} floats" in text
        assert [name for name in names if f"`{name.split('.')[-1]}`" not in text] == []


def test_the_configs_load_and_every_key_is_explained():
    Path("train-page.yaml").write_text(example("docs/training.md", "steps:"))
    for path in ("train-page.yaml", "configs/train.yaml", "configs/train-penalties.yaml"):
        assert load_config(Path(path), TrainingConfig).env.deadlock == "exact"
    keys = [*TrainingConfig.model_fields, *Ppo.model_fields]
    assert [key for key in keys if f"`{key}`" not in text_of("docs/training.md")] == []
