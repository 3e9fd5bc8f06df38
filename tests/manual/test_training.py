import pytest

from tests.manual import run

pytestmark = pytest.mark.usefixtures("in_a_checkout")


@pytest.mark.parametrize("containing", ["gymnasium.make", "parallel_env(", "DeadlockPenalty("])
def test_the_env_examples(containing):
    names = run("docs/training.md", containing)
    assert names.get("info") or names["infos"]
