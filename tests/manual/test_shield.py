from lineclear.policies import Shield, ShortestPath
from tests.manual import run, text_of


def test_the_shield_example_brings_every_train_home(capsys):
    env = run("docs/shield.md", "env.step(shield")["env"]
    assert [agent.state.name for agent in env.agents] == ["DONE"] * 7
    assert "'vetoes':" in capsys.readouterr().out


def test_every_counter_is_documented():
    for name in Shield(ShortestPath()).counters():
        assert f"| `{name}` |" in text_of("docs/shield.md")
