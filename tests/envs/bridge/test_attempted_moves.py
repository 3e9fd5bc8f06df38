from fractions import Fraction

import pytest

from lineclear.envs.bridge.actions import DO_NOTHING, MOVE_FORWARD, MOVE_LEFT, STOP_MOVING
from lineclear.envs.bridge.attempted_moves import attempt_of
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies import Random
from lineclear.railway.track import NOWHERE
from tests.art import draw
from tests.policies.driving import ask, generated


@pytest.mark.parametrize("acceleration", [Fraction(1), Fraction(1, 5)])
def test_a_train_makes_exactly_its_attempt_unless_it_is_blocked_or_breaks_down(acceleration):
    env = generated(trains=30, malfunction_interval=3, malfunction_min=0, malfunction_max=1)
    env.acceleration_delta = acceleration
    fleet, policy, movers = Fleet(env), Random(1), set()
    while not env.dones["__all__"]:
        actions, before = ask(policy, env), fleet.progress()
        attempts = [attempt_of(fleet, h, train, actions[h]) for h, train in enumerate(before)]
        env.step(actions)
        for handle, (old, new) in enumerate(zip(before, fleet.progress(), strict=True)):
            if new.node != old.node:
                cell = fleet.track.position_of[attempts[handle]][0]
                assert attempts[handle] != NOWHERE
                assert new.node == attempts[handle] or cell == fleet.services[handle].target
                movers.add((old.phase, actions[handle]))
            elif attempts[handle] != NOWHERE and new.phase not in (2, 5):
                wanted = env.temp_transition_data[handle].new_configuration
                assert wanted == fleet.track.position_of[attempts[handle]]
    assert {(Phase.MOVING, DO_NOTHING), (Phase.MALFUNCTION_OFF_MAP, STOP_MOVING)} <= movers


def test_only_a_turn_gets_a_train_through_a_symmetric_switch():
    fleet = Fleet(env_of(draw(" ╷\n╶┥\n ╵", extra=[((1, 1), "E", (0, 1))])))
    (train,) = fleet.progress()
    assert attempt_of(fleet, 0, train, MOVE_FORWARD) == NOWHERE
    assert attempt_of(fleet, 0, train, MOVE_LEFT) == fleet.track.nodes[(0, 1), 0]
