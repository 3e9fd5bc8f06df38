"""Lookahead in the real Flatland."""

from fractions import Fraction

import numpy as np
import pytest
from flatland.envs.rewards import DefaultRewards, ECML2026Rewards

from lineclear.envs.bridge.ecml2026_rewards import CompetitionRewards
from lineclear.envs.bridge.fleet import Phase
from lineclear.envs.bridge.state import state_of
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.inputs.errors import InputError
from lineclear.oracle.grid.oracle import Oracle
from lineclear.policies.lookahead import Lookahead
from lineclear.policies.lookahead.planner import Planner
from lineclear.policies.registry.entries import policy_of
from lineclear.railway.state import State
from tests.art import draw
from tests.data import labelled_states
from tests.policies.lookahead.playing import arrivals, break_down, charges, generated, play, step

STORMY = {"trains": 25, "cities": 3, "malfunction_interval": 150}


def labelled(name):
    return State.from_dict(labelled_states()[name]["state"])


@pytest.mark.parametrize("oracle", [True, False])
@pytest.mark.parametrize(
    ("seed", "stops", "rewards"),
    [(1000, 1, "DefaultRewards"), (1001, 0, "DefaultRewards"), (1002, 1, "ecml2026")],
)
def test_every_state_is_live_however_many_trains_break_down(seed, stops, rewards, oracle):
    env, judge = generated(seed, rewards, **STORMY, stops=stops), Oracle()
    policy = Lookahead(effort=0.1, oracle=oracle)

    def check():
        assert judge.status(state_of(env)) == "live"

    play(env, policy, check)
    counts = policy.counters()
    assert sum(agent.malfunction_handler.num_malfunctions for agent in env.agents) > 20
    assert counts["oracle_refusals"] == 0
    assert (counts["oracle_reorderings"] > 0) == (counts["oracle_proofs"] > 0) == oracle


def test_the_oracle_always_holds_a_plan_for_the_trains_on_the_map(monkeypatch):
    held = []
    adopt = Oracle.adopt

    def recording(oracle, state, plan):
        held[:] = [state, plan]
        return adopt(oracle, state, plan)

    def check():
        state, plan = held
        covered = {(train.id, train.cell) for train in state.trains}
        covered |= {(train, (row, column)) for _, train, row, column, _ in plan.table.tolist()}
        # A train that has just broken down is one cell short of where it was proven to be.
        for train in state_of(env).trains:
            assert (train.id, train.cell) in covered or env.agents[
                train.id
            ].state == Phase.MALFUNCTION

    monkeypatch.setattr(Oracle, "adopt", recording)
    env = generated(1002, **STORMY)
    play(env, Lookahead(effort=0.05), check)


def test_a_timetable_that_the_oracle_refuses_is_not_driven(monkeypatch):
    def cut_short(planner, *_):
        planner.timetable.lengths[0] -= planner.timetable.lengths[0] > 2

    monkeypatch.setattr(Planner, "anneal", cut_short)
    monkeypatch.setattr(Planner, "retime", lambda *_: None)
    monkeypatch.setattr(Planner, "regrets", lambda _: np.ones(1))
    env, policy = env_of(draw("╶A────a╴", "E"), horizon=20), Lookahead(0.005, sat=False)
    play(env, policy)
    assert arrivals(env) == [5]
    assert policy.counters()["oracle_refusals"] == 1


CROSSING = """
         ╷
         B
         │
    ╶A───┼─a╴
         b
         ╵
"""


@pytest.mark.parametrize(("oracle", "arrival", "reorderings"), [(True, 6, 2), (False, 37, 0)])
def test_only_with_the_oracle_does_a_train_go_before_one_that_broke_down(
    oracle, arrival, reorderings
):
    env, policy = env_of(draw(CROSSING, "ES"), horizon=100), Lookahead(oracle=oracle)
    env.agents[0].latest_arrival = 6
    step(env, policy)
    break_down(env, 1, 32)
    play(env, policy)
    assert arrivals(env) == [arrival, 35]
    assert policy.counters()["oracle_reorderings"] == reorderings


@pytest.mark.parametrize("number", range(1, 19))
def test_it_clears_states_in_which_the_heuristic_stalled(number):
    env = env_of(labelled(f"played/stalled-{number:02}"), horizon=1500)
    play(env, Lookahead(effort=0.01))
    assert all(arrivals(env))


def test_without_the_oracle_a_jam_stays_but_gets_no_worse():
    env = env_of(labelled("played/stalled-03"), horizon=60)
    play(env, Lookahead(oracle=False))
    assert len(state_of(env).trains) == 15
    assert Oracle().status(state_of(env)) == "live"


@pytest.mark.parametrize("rewards", [DefaultRewards, ECML2026Rewards, CompetitionRewards])
def test_it_clears_every_small_live_state_with_slow_trains_and_malfunctions(rewards):
    """These have rings that must rotate, dead ends and level-free crossings."""
    rescued = 0
    for name, entry in labelled_states().items():
        if name.startswith("small/") and entry["expected"] == "live":
            state = labelled(name)
            speeds = {train.id: (1, 0.5, 0.8)[train.id % 3] for train in state.trains}
            env, policy = env_of(state, speeds=speeds, horizon=400), Lookahead(effort=0.01)
            env.rewards = rewards()
            step(env, policy)
            break_down(env, 0, 3)
            play(env, policy)
            assert all(arrivals(env)), name
            rescued += policy.counters()["oracle_rescues"]
    assert rescued > 0


def test_in_a_dead_state_it_brings_home_the_trains_that_are_not_lost():
    state = draw(
        """
        ╶bA──Ba╴
        ╶C──D─c─d╴
        """,
        "EWEE",
    )
    env = env_of(state, horizon=20)
    play(env, Lookahead())
    assert arrivals(env) == [None, None, 5, 4]


def test_a_train_with_no_way_to_its_target_is_kept_off_the_map():
    env = env_of(draw("╶A╴╶a─B─b╴", "EE"), horizon=20, on_map=False)
    play(env, Lookahead())
    assert arrivals(env) == [None, 4]
    assert state_of(env).trains == ()


def test_a_train_whose_start_is_its_target_arrives_on_entering():
    env = env_of(draw("╶───╴", extra=[((0, 2), "E", (0, 2))]), horizon=9, on_map=False)
    play(env, Lookahead())
    assert arrivals(env) == [2]


def test_a_train_is_brought_home_although_cancelling_would_score_better():
    env = env_of(draw("╶A───a╴", "E"), horizon=50, on_map=False)
    env.agents[0].latest_arrival = 6
    break_down(env, 0, 40)
    assert play(env, Lookahead()) == [6 - 45]
    assert arrivals(env) == [45]


def test_an_idle_railway_runs_a_train_that_cannot_get_home_in_time():
    env = env_of(draw("╶A──────────a╴", "E"), horizon=50, on_map=False)
    env.agents[0].latest_arrival = 15
    break_down(env, 0, 42)
    play(env, Lookahead())
    assert [train.cell for train in state_of(env).trains] == [(0, 8)]


@pytest.mark.parametrize("seed", [1000, 1001])
def test_no_train_is_charged_a_collision_when_the_one_ahead_breaks_down(seed):
    env = generated(seed, "ECML2026Rewards", **STORMY, speeds=[1, 0.8])
    counts = charges(env)
    play(env, Lookahead(effort=0.05))
    assert counts["TARGET_LATE_ARRIVAL"] < 0
    assert counts["COLLISION"] == 0


def test_a_train_waits_short_of_a_symmetric_switch_where_a_halt_would_be_charged():
    state = draw(
        """
             ╷
             b
             a
             B
        ╶A───┥
             ╵
        """,
        "EN",
    )
    env = env_of(state, horizon=30)
    env.rewards = ECML2026Rewards()
    break_down(env, 1, 10)
    assert play(env, Lookahead()) == [0, 0]
    assert all(arrivals(env))


@pytest.mark.parametrize("malfunction", [0, 5])
def test_a_stop_is_served_even_if_the_train_breaks_down_there(malfunction):
    env = generated(1000, "ECML2026Rewards", trains=1, cities=3, stops=1, malfunction_interval=0)
    counts, agent = charges(env), env.agents[0]
    _, stop, _ = agent.waypoints
    platforms = {(platform.position, platform.direction) for platform in stop}

    def break_down_on_arrival():
        if agent.current_configuration in platforms - {agent.old_configuration}:
            break_down(env, 0, malfunction)

    play(env, Lookahead(), break_down_on_arrival)
    assert agent.arrival_time
    assert agent.malfunction_handler.num_malfunctions == bool(malfunction)
    assert counts["INTERMEDIATE_NOT_SERVED"] == counts["INTERMEDIATE_EARLY_DEPARTURE"] == 0


def test_trains_that_accelerate_slowly_get_home():
    env = env_of(labelled("played/stalled-03"), horizon=1000)
    env.acceleration_delta = Fraction(1, 4)
    play(env, Lookahead(effort=0.01))
    assert all(arrivals(env))


def test_it_takes_over_again_after_someone_else_has_moved_the_trains():
    env, policy = generated(1004, trains=10, malfunction_interval=0), Lookahead(effort=0.01)
    other = policy_of("deadlock_avoidance").build(0)
    for driver in (policy, other):
        for _ in range(40):
            step(env, driver)
    assert state_of(env).trains
    play(env, policy)
    assert all(arrivals(env))


def test_an_env_without_a_horizon_is_played_to_the_end():
    env = generated(1000, **STORMY)
    env._max_episode_steps = None
    play(env, Lookahead(effort=0.005))
    assert all(arrivals(env))


def test_effort_pays_and_a_seed_repeats_itself():
    def total(policy):
        return sum(play(generated(1000, trains=50, cities=3), policy))

    policy = Lookahead(effort=0.1)
    assert total(Lookahead(effort=0)) < total(policy) == total(policy)


@pytest.mark.parametrize("rewards", ["DefaultRewards", "ECML2026Rewards"])
@pytest.mark.parametrize("name", ["olten", "level_0_scenario_1"])
def test_it_beats_the_heuristic_on_real_maps(outside_data, name, rewards):
    path = outside_data / "flatland" / "maps" / f"{name}.pkl"
    (scenario,) = scenarios_of({"file": str(path), "rewards": rewards})
    ours = play(scenario.build(1000), Lookahead(effort=0.1))
    assert sum(ours) > sum(play(scenario.build(1000), policy_of("deadlock_avoidance").build(0)))


@pytest.mark.parametrize(
    "options",
    [{"effort": value} for value in (-1, float("nan"), float("inf"), "high", True)]
    + [{"oracle": "no"}, {"sat": 0}, {"seed": 1.5}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        Lookahead(**options)
