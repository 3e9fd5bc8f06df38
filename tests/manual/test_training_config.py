import re

from lineclear.envs import FEATURES


def page(pytestconfig):
    return (pytestconfig.rootpath / "docs/training.md").read_text(encoding="utf-8")


def test_the_examples_run(pytestconfig, capsys):
    examples = re.findall(r"```python\n(.*?)```", page(pytestconfig), re.DOTALL)
    for example in examples:
        exec(example, {})
    assert (len(examples), len(capsys.readouterr().out.splitlines())) == (3, 2)


def test_every_feature_is_explained(pytestconfig):
    text = page(pytestconfig)
    assert f"{len(FEATURES)} floats" in text
    assert [name for name in FEATURES if f"`{name.split('.')[-1]}`" not in text] == []
