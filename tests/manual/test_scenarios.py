import ast
import re
from pathlib import Path

import pytest

from lineclear.envs.bridge.rewards import REWARDS
from lineclear.envs.scenarios.generated_maps import MapSettings
from lineclear.envs.scenarios.timetables import TimetableSettings
from lineclear.evaluation import load_tournament
from tests.manual import example, run, text_of

PAGE = "docs/scenarios.md"


def section(heading):
    return text_of(PAGE).partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


@pytest.mark.usefixtures("in_a_checkout")
def test_the_examples(capsys):
    Path("example.yaml").write_text(example(PAGE, "name: periodic"))
    scenarios = load_tournament("example.yaml").scenarios
    assert [each.name for each in scenarios] == ["flatland3/0", "flatland3/1", "dense", "periodic"]
    assert len(scenarios[-1].build(1).agents) == 12
    run(PAGE, "scenarios_of(")
    first, *later = ast.literal_eval(capsys.readouterr().out)
    assert later == [first + 60, first + 120]


@pytest.mark.parametrize(
    ("heading", "model"),
    [("Generated maps", MapSettings), ("Periodic timetables", TimetableSettings)],
)
def test_the_tables_give_every_key_its_default(heading, model):
    shown = {}
    for keys, values in re.findall(r"^\| (`.*?`) \| (.*?) \|", section(heading), re.MULTILINE):
        shown |= zip(re.findall(r"\w+", keys), values.split(", "), strict=False)
    defaults = {key: str(value).lower() for key, value in model().model_dump().items()}
    assert shown | {"speeds": ""} == defaults | {"speeds": ""}


def test_every_reward_is_listed():
    assert set(re.findall(r"^\| `(\w+)`", section("Rewards"), re.MULTILINE)[1:]) == set(REWARDS)
