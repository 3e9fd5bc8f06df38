"""However a policy spells its answer, what the shield passes on is what it has checked."""

from enum import Enum, IntEnum
from fractions import Fraction

import numpy as np
import pytest
from flatland.envs.rail_env_action import RailEnvActions

from lineclear.envs.bridge.actions import code_of
from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies import Shield, ShieldError, ShortestPath
from tests.art import draw
from tests.policies.driving import Always, all_arrived, ask, drive

LOOP = """
    ╶bA─┭───┮─Ba╴
        └───┘
    """
Foreign = Enum("Foreign", {f"ACTION_{code}": code for code in range(5)})
Numbered = IntEnum("Numbered", {f"ACTION_{code}": code for code in range(5)})


class Boxed:
    """Like a tensor, it hashes by identity, so Flatland does not know it."""

    shape = (1,)

    def __init__(self, number):
        self.item = lambda: number


class Spelling:
    def __init__(self, key=int, action=int):
        self.key, self.action, self.driver = key, action, ShortestPath()

    def act_many(self, handles, observations):
        actions = self.driver.act_many(handles, observations)
        return {self.key(handle): self.action(code) for handle, code in actions.items()}


def episode(policy):
    env = env_of(draw(LOOP, "EW"), horizon=40)
    cells = drive(env, Shield(policy))
    assert all_arrived(env)
    return cells


@pytest.mark.parametrize("key", [str, "{:02}".format, np.str_, np.int64, float, Boxed])
def test_any_spelling_of_the_handles_gives_the_same_episode(key):
    assert episode(Spelling(key=key)) == episode(Spelling())
    assert [type(key) for key in ask(Shield(Spelling(key)), env_of(draw(LOOP, "EW")))] == [int, int]


@pytest.mark.parametrize(
    "action",
    [str, float, np.uint8, np.atleast_1d, Boxed, Foreign, Numbered, RailEnvActions.from_value],
)
def test_any_spelling_of_the_actions_gives_the_same_episode(action):
    assert episode(Spelling(action=action)) == episode(Spelling())


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"agent_0": 2}, "Always gave an action to 'agent_0', which is no handle; .* 0 to 1"),
        ({-1: 2}, "to -1, which is no handle"),
        ({2: 2}, "to 2, which is no handle"),
        ({0.5: 2}, "to 0.5, which is no handle"),
        ({float("nan"): 2}, "to nan, which is no handle"),
        ({True: 2}, "to True, which is no handle"),
        ({0: 4, "0": 2}, "gave train 0 a second action, under the key '0'"),
        ({0: True}, "gave train 0 True; actions are 0 to 4"),
        ({0: 2.7}, "gave train 0 2.7;"),
        ({0: " 2"}, "gave train 0 ' 2';"),
        ({1: np.array([0.1, 0.9])}, "gave train 1 array"),
        ([2, 2], r"returned \[2, 2\], not a dict"),
    ],
)
def test_an_answer_that_could_be_read_in_two_ways_is_refused_by_name(actions, message):
    policy = Always()
    policy.actions = actions
    with pytest.raises(ShieldError, match=message):
        ask(Shield(policy), env_of(draw(LOOP, "EW")))


@pytest.mark.parametrize("action", [True, False, np.True_, Fraction(3), 2 + 0j, 2.5, None, "fly"])
def test_what_is_no_action_is_read_as_flatland_reads_it(action):
    assert code_of(action) == RailEnvActions.from_value(action).value
