import numpy as np
import pytest

from lineclear import Oracle, state_of
from lineclear.envs import FEATURES, DispatchEnv, parallel_env
from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.learning.decisions import Decisions
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.oracle.verdict import Status
from tests.art import draw
from tests.envs.staged import (
    LOOP,
    OTHER,
    SHORTEST,
    WAIT,
    at_random,
    play_dispatch,
    play_parallel,
    staged,
)

# A has taken the straight track of the loop, and train 1 faces it from the switch.
FACING = draw(
    """
    ╶a─┭─A─┮──╴
       └───┘
    """,
    "W",
    extra=[((0, 3), "E", (0, 9))],
)


def seen(state, train, **staging):
    decisions = Decisions(Fleet(env_of(state, **staging)))
    return dict(zip(FEATURES, decisions.observe([train])[0].tolist(), strict=True))


def test_a_lone_train_decides_on_the_switch_and_before_the_merge_and_nowhere_else():
    env, cells = DispatchEnv(staged(draw(LOOP.replace("B", "─"), "E"))), []

    def choose(_, info):
        cells.append((state_of(env.rail_env).trains[0].cell, info["action_mask"].tolist()))
        return SHORTEST

    assert play_dispatch(env, choose)[-1][4]["arrived"] == 1
    assert cells == [((0, 3), [1, 1, 1]), ((0, 6), [1, 1, 0])]


def test_a_slow_train_is_asked_once_as_it_leaves_the_switch_and_takes_the_chosen_branch():
    env = DispatchEnv(staged(draw(LOOP.replace("B", "─"), "E"), speeds={0: 0.25}))
    _, info = env.reset(seed=0)
    assert info["step"] == 7
    env.step(OTHER)
    assert state_of(env.rail_env).trains[0].cell == (1, 7)


def test_a_train_that_waits_is_asked_again_after_wait_steps():
    env = DispatchEnv(staged(draw(LOOP.replace("B", "─"), "E")), wait_steps=5)
    assert [env.reset(seed=0)[1]["step"], env.step(WAIT)[4]["step"]] == [1, 6]


def test_a_branch_that_cannot_reach_the_target_is_masked():
    env = parallel_env(staged(draw("╶─┭─╴\n  │", extra=[((0, 2), "E", (0, 4))])))
    assert env.reset(seed=0)[1]["train_0"]["action_mask"].tolist() == [1, 1, 0]


def test_trains_follow_nose_to_tail_but_do_not_swap():
    env = parallel_env(staged(draw("╶AB──ab╴", "EE")))
    assert len(play_parallel(env, lambda *_: SHORTEST)) == 4
    env = parallel_env(staged(draw("╶bABa╴", "EW")))
    env.reset(seed=0)
    assert [mask.tolist() for mask in env.action_masks().values()] == [[True, False, False]] * 2


@pytest.mark.parametrize("mask_unsafe", [False, True])
def test_a_full_ring_rotates(mask_unsafe):
    ring = [
        ((0, 0), "N", (1, 1)),
        ((0, 1), "E", (1, 0)),
        ((1, 1), "S", (0, 0)),
        ((1, 0), "W", (0, 1)),
    ]
    scenario = staged(draw("┌┐\n└┘", extra=ring))
    steps = play_dispatch(DispatchEnv(scenario, mask_unsafe=mask_unsafe), lambda *_: SHORTEST)
    assert (steps[-1][4]["arrived"], steps[-1][4]["step"]) == (1, 2)


def test_only_the_option_masks_the_fatal_branch():
    for mask_unsafe, allowed in ((False, [1, 1, 1]), (True, [1, 0, 1])):
        env = parallel_env(staged(FACING), mask_unsafe=mask_unsafe)
        assert env.reset(seed=0)[1]["train_1"]["action_mask"].tolist() == allowed


def test_a_masked_action_is_replaced_and_reported():
    env = parallel_env(staged(FACING), mask_unsafe=True)
    env.reset(seed=0)
    *_, infos = env.step({"train_0": OTHER, "train_1": SHORTEST})
    assert [info["action_taken"] for info in infos.values()] == [SHORTEST, WAIT]


def test_a_train_behind_one_that_waits_is_stopped_without_a_collision():
    env = DispatchEnv(staged(draw("╶B─A─┮─ab╴\n   ╶─┘", "EE")), wait_steps=5)
    env.reset(seed=0)
    env.rail_env.rewards.collision_factor = 1
    assert env.step(WAIT)[4]["rewards"]["flatland"] == 0
    assert [train.cell for train in state_of(env.rail_env).trains] == [(0, 4), (0, 3)]


@pytest.mark.parametrize("seed", range(3))
def test_no_play_under_the_mask_ends_dead(seed):
    random = np.random.default_rng(seed)
    dispatch = DispatchEnv("flatland3/1", mask_unsafe=True, deadlock="none")
    play_dispatch(dispatch, at_random(random), seed)
    parallel = parallel_env("flatland3/1", mask_unsafe=True, deadlock="none")
    play_parallel(parallel, lambda *_: random.choice(3, p=(0.1, 0.7, 0.2)), seed)
    for env in (dispatch, parallel):
        assert state_of(env.rail_env).trains
        assert Oracle().status(state_of(env.rail_env)) is Status.LIVE


@pytest.mark.parametrize("seed", range(4))
def test_a_deadlock_is_always_some_decisions_fault(seed):
    steps = play_dispatch(DispatchEnv("flatland3/2"), at_random(np.random.default_rng(seed)), seed)
    info = steps[-1][4]
    assert all(step[4]["action_mask"].sum() > 1 for step in steps[:-1])
    assert info["rewards"]["deadlock"] < 0
    assert {credit.steps for credit in info["credits"] if credit.reward < -1.9} >= {1}


@pytest.mark.parametrize("seed", range(2))
def test_flatland_makes_the_moves_that_are_shown(seed):
    (scenario,) = scenarios_of({"generate": {"trains": 12, "malfunction_interval": 100}})
    env, random = scenario.build(seed), np.random.default_rng(seed)
    decisions, moved = Decisions(Fleet(env)), 0
    while not env.dones["__all__"]:
        decisions.line_up_choosers()
        while (train := decisions.next_turn()) is not None:
            decisions.send(train, at_random(random)(None, {"action_mask": decisions.mask(train)}))
        actions, trains = decisions.flatland_actions(), decisions.arrays.trains
        before, shown, delays = decisions.nodes, trains["node"].copy(), trains["delay"].copy()
        env.step(actions)
        decisions.read()
        if not (trains["delay"] > delays).any():  # no arrival and no new malfunction
            assert decisions.nodes.tolist() == shown.tolist()
            moved += (before != shown).sum()
    assert moved > 50


def test_the_observation_tells_the_blocked_branch_from_the_clear_one():
    view = seen(FACING, 1)
    assert (view["shortest.oncoming"], view["other.oncoming"]) == (0.5, 0)
    assert view["shortest.oncoming_near"] == pytest.approx(6 / 7)
    assert view["shortest.our_switches"] == view["shortest.their_switches"] == 0
    assert (view["shortest.round_head_on"], view["other.round_head_on"]) == (0, 1)
    assert (view["shortest.rival_round"], view["other.rival_round"]) == (0, 1)
    assert view["other.detour"] == pytest.approx(2 / 12)
    assert view["other.refuge_room"] > view["shortest.refuge_room"] == 0
    assert (view["on_junction"], view["in_the_way"]) == (1, 0.5)


def test_the_observation_shows_leaders_and_trains_about_to_enter():
    view = seen(draw("╶A─B──ab╴", "EE"), 0, speeds={1: 0.25})
    assert (view["shortest.leaders"], view["shortest.oncoming"]) == (pytest.approx(1 / 3), 0)
    assert view["shortest.leader_slower"] == pytest.approx(0.6)
    assert not any(value for name, value in view.items() if name.startswith("other."))
    view = seen(draw("╶bA──Ba╴", "EW"), 0, on_map=False)
    assert (view["off_map"], view["shortest.entering"]) == (1, pytest.approx(1 / 3))


def test_the_observation_does_not_depend_on_the_oracle():
    def observations(**options):
        env = DispatchEnv("flatland3/1", on_deadlock="continue", **options)
        return np.array([step[0] for step in play_dispatch(env, lambda *_: SHORTEST, seed=1)])

    assert np.array_equal(observations(deadlock="exact"), observations(deadlock="none"))


@pytest.mark.parametrize("speed", [2 / 3, 3 / 14, 0.7, 5 / 6])
def test_a_train_leaves_its_cell_exactly_when_it_is_offered_to(speed):
    line = draw("╶A" + "┭┮" * 8 + "─a╴\n  " + "└┘" * 8, "E")
    env = parallel_env(staged(line, horizon=200, speeds={0: speed}))
    _, infos = env.reset(seed=0)
    (train,), offers = env.rail_env.agents, []
    while env.agents:
        before, offered = train.current_configuration, infos["train_0"]["choice"]
        *_, infos = env.step({"train_0": SHORTEST})
        if before[0][1] in range(2, 18):
            offers.append(offered)
            assert offered == (train.current_configuration != before) or before[0][1] % 2
    assert sum(offers) == 8
