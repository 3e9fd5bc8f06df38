from tests.manual import example


def test_the_shield_example_runs(capsys):
    exec(example("docs/shield.md", "env.step(shield"), {})
    assert "'vetoes':" in capsys.readouterr().out
