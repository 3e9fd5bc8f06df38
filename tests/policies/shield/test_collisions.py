"""The shield's changes cost no collision, under rewards that charge for one."""

import pytest
from flatland.envs.rewards import DefaultRewards

from lineclear.envs.bridge.actions import MOVE_FORWARD, STOP_MOVING
from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies import Shield, ShortestPath
from tests.art import draw
from tests.policies.driving import Always, all_arrived, ask, drive

JUNCTION = """
    ╶CBA───┐
    ╶d─────┶────────Dcba╴
    """
FORK = """
    ╶────┐
    ╶CA──┥
    ╶b───┧
         │
         │
         │
         B
         c
         a
         ╵
    """


def charging(state, **options):
    env = env_of(state, horizon=150, **options)
    env.rewards = DefaultRewards(collision_factor=100)
    return env


def collisions(env, policy):
    """Every train arrives with time to spare, so each charge is for a collision."""
    count = 0
    while not env.dones["__all__"]:
        count += sum(reward < 0 for reward in env.step(ask(policy, env))[1].values())
    assert all_arrived(env)
    return count


@pytest.mark.parametrize("hold_only", [False, True])
@pytest.mark.parametrize("speed", [1, 0.5])
def test_a_veto_holds_the_queue_behind_it(hold_only, speed):
    env = charging(draw(JUNCTION, "EEEW"), speeds=dict.fromkeys(range(4), speed))
    shield = Shield(ShortestPath(), hold_only=hold_only)
    assert collisions(env, shield) == 0
    assert shield.counters()["vetoes"] > 0


def test_a_train_that_comes_up_to_the_queue_later_is_held_too():
    state = draw(JUNCTION.replace("CBA──", "C──BA").replace("Dcba", "──────Dcba"), "EEEW")
    assert collisions(charging(state), Shield(ShortestPath())) == 0


def test_a_collision_of_the_policys_own_making_is_left_to_it():
    env, shield = charging(draw("╶B─A──ba╴", "EE")), Shield(Always(STOP_MOVING, MOVE_FORWARD))
    drive(env, shield, 1)
    assert env.step(ask(shield, env))[1] == {0: 0, 1: -100}


@pytest.mark.parametrize("hold_only", [False, True])
def test_a_train_waits_before_a_symmetric_switch_and_not_on_it(hold_only):
    env = charging(draw(FORK, "ENE"))
    assert collisions(env, Shield(ShortestPath(), hold_only=hold_only)) == 0


def test_it_waits_on_the_switch_where_collisions_are_free():
    cells = drive(env_of(draw(FORK, "ENE")), Shield(ShortestPath()), 4)
    assert [step[0] for step in cells[2:]] == [(1, 5), (1, 5)]
