"""The oracle's model against the real RailEnv."""

import random
from fractions import Fraction

import pytest
from flatland.envs.step_utils.states import TrainState

from lineclear import InputError, Oracle, State, state_of
from lineclear.envs.bridge.actions import MOVE_FORWARD, STOP_MOVING, action_to_hold, action_towards
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.envs.scenarios.from_state import env_of
from lineclear.railway.track import Arrivals
from tests.art import draw
from tests.data import labelled_states
from tests.oracle.grid.exhaustive import narrowed, random_state
from tests.oracle.grid.situations import FULL_LOOP, PASSING, RING, SITUATIONS


def drive(state, plan, speeds=None):
    """Play the plan step by step, checking that Flatland reaches each state that it promises."""
    env = env_of(state, speeds=speeds)
    for agent, train in zip(env.agents, state.trains, strict=True):
        if isinstance(train.target, Arrivals):
            agent.targets = set(train.target.positions)
    track, ids = state.track, [train.id for train in state.trains]
    for moves in plan:
        wanted = {ids.index(train): (cell, heading) for train, cell, heading in moves}
        while wanted:
            actions = dict.fromkeys(env.get_agent_handles(), STOP_MOVING)
            before = {handle: env.agents[handle].current_configuration for handle in wanted}
            for handle, position in wanted.items():
                nodes = track.nodes[before[handle]], track.nodes[position]
                actions[handle] = action_towards(track, *nodes)
            env.step(actions)
            for handle, position in before.items():
                if env.agents[handle].current_configuration != position:
                    del wanted[handle]
        state = state.after(moves)
        reached = [(ids[train.id], train.cell, train.heading) for train in state_of(env).trains]
        assert reached == [train[:3] for train in state.trains]
    assert all(agent.state == TrainState.DONE for agent in env.agents)


@pytest.mark.parametrize("state", [FULL_LOOP, RING, PASSING, SITUATIONS["symmetric switch"][0]])
@pytest.mark.parametrize("speeds", [None, {0: 1 / 4, 1: 1, 2: 1 / 3, 3: 0.8}])
@pytest.mark.parametrize("sat_only", [False, True])
def test_plans_drive_to_the_end(state, speeds, sat_only):
    drive(state, Oracle(sat_only=sat_only).check(state).plan, speeds)


@pytest.mark.parametrize(
    "name", ["small/ring-01", "small/level-free-01", "played/stalled-03", "walked/open-08"]
)
def test_labelled_plans_drive_to_the_end_at_mixed_speeds(name):
    state = State.from_dict(labelled_states()[name]["state"])
    speeds = {train.id: 1 / (1 + train.id % 4) for train in state.trains}
    drive(state, Oracle().check(state).plan, speeds)


def test_plans_on_random_tracks_drive_to_the_end():
    states = [random_state(random.Random(seed)) for seed in range(60)]
    plans = [(state, Oracle().check(state).plan) for state in states if state.trains]
    live = [(state, plan) for state, plan in plans if plan is not None]
    assert len(live) > 30
    for state, plan in live:
        drive(state, plan, {0: 1 / 2, 2: 1 / 3})


def test_plans_for_targets_that_count_from_one_side_drive_to_the_end():
    states = [narrowed(random_state(rng, 4), rng) for rng in map(random.Random, range(60))]
    plans = [(state, Oracle().check(state).plan) for state in states if state.trains]
    live = [(state, plan) for state, plan in plans if plan is not None]
    assert len(live) > 15
    for state, plan in live:
        drive(state, plan)


def test_flatland_does_not_let_trains_swap():
    state = draw("╶bABa╴", "EW")
    env = env_of(state)
    env.step({0: MOVE_FORWARD, 1: MOVE_FORWARD})
    assert state_of(env) == state


def test_flatland_agrees_that_a_lone_core_has_no_way_to_its_target():
    state = State.from_dict(labelled_states()["walked/open-01"]["state"])
    alone = state.only(Oracle().check(state).core)
    ((_, cell, heading, _),) = alone.trains
    assert env_of(alone).distance_map.get()[(0, *cell, heading)] == float("inf")


@pytest.mark.parametrize(
    ("action", "enters"), [(action_to_hold(False), False), (STOP_MOVING, True)]
)
def test_stop_puts_a_train_on_the_map_as_its_malfunction_ends(action, enters):
    env = env_of(draw("╶A─a╴", "E"), on_map=False)
    env.agents[0].malfunction_handler.malfunction_down_counter = 2
    for _ in range(4):
        env.step({0: action})
    assert bool(state_of(env).trains) == enters


@pytest.mark.parametrize(
    ("setting", "value"), [("braking_delta", -0.5), ("remove_agents_at_target", False)]
)
def test_settings_that_break_the_model_are_refused(setting, value):
    env = env_of(PASSING)
    setattr(env, setting, value)
    with pytest.raises(InputError, match=setting):
        state_of(env)


def test_a_fleet_reports_the_timetable_and_the_progress():
    assert {phase.name: phase.value for phase in Phase} == {s.name: s.value for s in TrainState}
    env = env_of(PASSING, speeds={0: 0.25}, horizon=50)
    fleet = Fleet(env)
    env.step({0: MOVE_FORWARD})
    assert (fleet.now, fleet.services[0].latest_arrival) == (1, 50)
    assert fleet.progress()[0] == (Phase.MOVING, PASSING.nodes[0], Fraction(1, 4), 0)
    env.reset()
    assert not fleet.describes(env)
