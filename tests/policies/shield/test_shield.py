import numpy as np
import pytest
from flatland.envs.observations import FullEnvObservation, GlobalObsForRailEnv
from flatland.envs.persistence import RailEnvPersister
from flatland.envs.rail_env_action import RailEnvActions
from flatland.envs.step_utils.states import TrainState

from lineclear import InputError, Oracle
from lineclear.envs.bridge.actions import DO_NOTHING, MOVE_FORWARD, MOVE_RIGHT, STOP_MOVING
from lineclear.envs.scenarios.from_state import env_of
from lineclear.envs.scenarios.scenario import observe_with, scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.policies import DeadlockAvoidance, Idle, Random, Shield, ShieldError, ShortestPath
from lineclear.policies.registry.entries import policy_of
from lineclear.policies.shield import move_filter
from tests.art import draw
from tests.envs.bridge import written_for_4_2
from tests.policies.driving import Always, all_arrived, arrivals, ask, drive, generated, status_of

PEER = (
    "flatland_baselines.deadlock_avoidance_heuristic.policy.deadlock_avoidance_policy"
    ":DeadLockAvoidancePolicy"
)
LOOP = """
    ╶bA─┭───┮─Ba╴
        └───┘
    """
SIDING = """
    ╶A─┮──B─a╴
     ╶b┘
    """


def test_safe_actions_pass_as_the_policy_spelled_them():
    policy = Always(RailEnvActions.MOVE_FORWARD, "STOP_MOVING")
    shield = Shield(policy)
    assert ask(shield, env_of(draw(LOOP, "EW"))) == policy.actions
    assert set(shield.counters().values()) == {0}


@pytest.mark.parametrize("action", [MOVE_FORWARD, DO_NOTHING, None, np.array([2]), 99])
def test_a_moving_train_is_held_however_it_is_told_to_go_on(action):
    env, policy = env_of(draw(SIDING, "EW")), Always(MOVE_FORWARD, STOP_MOVING)
    shield = Shield(policy)
    drive(env, shield, 1)
    policy.actions = {} if action is None else {0: action}
    assert ask(shield, env) == {0: STOP_MOVING}
    assert shield.counters()["vetoes"] == 1


def test_a_slow_train_crosses_its_cell_before_it_is_held():
    env = env_of(draw(SIDING, "EW"), speeds={0: 0.25})
    shield = Shield(Always(MOVE_FORWARD, STOP_MOVING), hold_only=True)
    drive(env, shield, 8)
    assert (env.agents[0].speed_counter.distance, shield.counters()["vetoes"]) == (0.75, 1)


def test_stop_does_not_put_a_mended_train_in_anothers_way():
    env = env_of(draw("╶bA──Ba╴", "EW"), on_map=False)
    env.agents[1].malfunction_handler.malfunction_down_counter = 2
    shield = Shield(Always(MOVE_FORWARD, STOP_MOVING))
    drive(env, shield, 2)
    assert ask(shield, env) == {0: MOVE_FORWARD, 1: DO_NOTHING}
    env.step({0: MOVE_FORWARD, 1: STOP_MOVING})
    assert status_of(env) == "dead"


def test_stop_does_not_park_a_mended_train_on_its_target():
    env = env_of(draw("╶───╴", extra=[((0, 2), "E", (0, 2))]), on_map=False, horizon=20)
    env.agents[0].malfunction_handler.malfunction_down_counter = 1
    assert {cells[0] for cells in drive(env, Shield(Always(STOP_MOVING)))} == {None}
    assert all_arrived(env)


@pytest.mark.parametrize(
    ("oncoming", "action"), [([], MOVE_FORWARD), ([((2, 6), "W", (0, 2))], STOP_MOVING)]
)
def test_the_loser_of_a_cell_is_held_only_if_its_winning_would_be_fatal(oncoming, action):
    # Train 0 has right of way into the switch, and arrives there. If it breaks down, 1 gets in.
    picture = """
          ╷
          │
        ╶─┶─────╴
        """
    state = draw(picture, extra=[((1, 2), "S", (2, 2)), ((2, 1), "E", (2, 7)), *oncoming])
    assert ask(Shield(Always(MOVE_FORWARD, MOVE_FORWARD)), env_of(state)) == {0: 2, 1: action}


def test_a_fatal_action_stays_if_a_held_train_keeps_it_from_being_carried_out():
    # Straight on is a ring with no way out.
    picture = """
        ╶─┭┭┮─┮─┐
          ╵└┘ └─┘
        """
    state = draw(picture, extra=[((0, 2), "E", (1, 2)), ((0, 3), "E", (1, 3))])
    shield = Shield(Always(MOVE_FORWARD, MOVE_FORWARD))
    assert ask(shield, env_of(state)) == {0: MOVE_FORWARD, 1: STOP_MOVING}


def test_a_stall_is_freed_by_a_reroute_unless_the_shield_only_holds():
    env, shield = env_of(draw(LOOP, "EW"), horizon=40), Shield(ShortestPath())
    drive(env, shield)
    assert all_arrived(env)
    assert min(shield.counters()["vetoes"], shield.counters()["rescues"]) > 0

    env, shield = env_of(draw(LOOP, "EW"), horizon=40), Shield(ShortestPath(), hold_only=True)
    drive(env, shield)
    assert (arrivals(env), status_of(env)) == ([None, None], "live")
    assert shield.counters()["rescues"] == 0


@pytest.mark.parametrize("patience", [2, 6])
def test_a_train_left_standing_is_freed_while_another_runs(patience):
    env = env_of(draw(f"╶A──a╴\n╶B{'─' * 30}b╴", "EE"))
    drive(env, Shield(Always(STOP_MOVING, MOVE_FORWARD), patience=patience))
    assert arrivals(env) == [patience + 4, 31]


def test_a_train_that_waits_for_traffic_is_left_to_the_policy():
    env = env_of(draw("╶A──┮" + "─" * 20 + "Ba╴\n ╶b─┘", "EW"))
    shield = Shield(Always(STOP_MOVING, MOVE_FORWARD))
    drive(env, shield, 18)
    assert shield.counters()["rescues"] == 0


def test_trains_are_sent_onto_a_map_that_the_policy_leaves_empty():
    env = env_of(draw(LOOP, "EW"), on_map=False, horizon=60)
    drive(env, Shield(Idle()))
    assert all_arrived(env)


def test_a_dead_state_is_left_to_the_policy_with_a_warning(caplog):
    env, shield = env_of(draw("╶bA────Ba╴", "EW")), Shield(ShortestPath())
    assert drive(env, shield, 2)[-1] == [(0, 4), (0, 5)]
    assert shield.counters()["unproven_steps"] == 2
    assert caplog.messages == [
        "the shield met a state that is dead at step 0, so it changes no action"
    ]


def test_it_checks_again_once_the_deadlocked_trains_are_lifted_off():
    state = draw("╶A─┮──B─a╴\n ╶b┘\n╶dC──Dc╴", "EWEW")
    env, shield = env_of(state), Shield(Always(MOVE_FORWARD, STOP_MOVING))
    drive(env, shield, 1)
    for agent in env.agents[2:]:
        agent.current_configuration = None
        agent.state_machine.set_state(TrainState.DONE)
    assert ask(shield, env)[0] == STOP_MOVING
    assert shield.counters()["unproven_steps"] == 1


def test_an_undecided_state_is_not_moved_from(monkeypatch):
    monkeypatch.setattr(move_filter, "Oracle", lambda: Oracle(budget=0))
    env, shield = env_of(draw("╶bA┭───┮Ba╴\n   └───┘", "EW")), Shield(ShortestPath())
    assert drive(env, shield, 2)[-1] == [(0, 2), (0, 8)]
    assert shield.counters()["unproven_steps"] == 2


class Observer(ShortestPath):
    """Checks that it gets Flatland's global observation of the current step."""

    def __init__(self, env):
        self.env = env

    def act_many(self, handles, observations):
        cell, heading = self.env.agents[0].current_configuration or ((0, 0), -1)
        assert observations[0][1][cell][0] == heading
        return super().act_many(handles, [self.env] * len(handles))

    def counters(self):
        return {"calls": 1, "vetoes": 7}


def test_the_policy_gets_its_own_observations_either_way():
    env = env_of(draw(LOOP, "EW"), horizon=40)
    drive(env, Shield(Observer(env), observation=GlobalObsForRailEnv()))
    assert all_arrived(env)

    env = env_of(draw(LOOP, "EW"), horizon=40)
    observe_with(env, GlobalObsForRailEnv())
    with pytest.raises(InputError, match=r"use Shield\(policy, env=env\)"):
        ask(Shield(Observer(env)), env)
    shield = Shield(Observer(env), env=env)
    drive(env, shield)
    assert all_arrived(env)
    assert {"calls": 1, "policy_vetoes": 7}.items() <= shield.counters().items()


class KeepsToTheMainLine(ShortestPath):
    def decide(self):
        for agent in self.fleet.env.agents:
            assert agent.current_configuration[0][0] == 0
        return super().decide()


def test_a_crash_after_a_reroute_tells_of_the_hold_only_mode():
    with pytest.raises(ShieldError, match=r"raised AssertionError .* `shield: hold`"):
        drive(env_of(draw(LOOP, "EW")), Shield(KeepsToTheMainLine()))


def test_a_crash_that_the_shield_cannot_have_caused_is_left_as_it_is():
    env = env_of(draw(LOOP, "EW"))
    drive(env, Always(MOVE_RIGHT, STOP_MOVING), 3)
    with pytest.raises(AssertionError):
        ask(Shield(KeepsToTheMainLine()), env)


def test_flatland_baselines_gets_the_hold_only_shield_and_the_user_is_told(caplog):
    pytest.importorskip("flatland_baselines")
    spec = policy_of({"use": PEER, "shield": True})
    assert (spec.name, spec.shield) == ("DeadLockAvoidancePolicy+hold", "hold")
    assert "hold-only" in caplog.text
    row, _ = play(scenarios_of("flatland3/1")[0], spec, 1)
    assert (row.error, row.counters["rescues"]) == ("", 0)
    assert row.arrived > 0
    assert Shield(policy_of(PEER).build(1)).hold_only


@pytest.mark.parametrize("use", ["shortest_path", "deadlock_avoidance"])
def test_an_episode_that_is_lost_bare_is_not_lost_behind_the_shield(use):
    (scenario,), seed = scenarios_of("flatland3/4"), 105
    bare, _ = play(scenario, policy_of(use), seed)
    shielded, _ = play(scenario, policy_of({"use": use, "shield": True}), seed)
    assert bare.outcome in ("dead", "stalled")
    assert shielded.outcome in ("complete", "late")
    assert shielded.arrived > bare.arrived


def test_the_same_episode_is_shielded_the_same_way():
    first, second = (drive(generated(trains=20), Shield(ShortestPath()), 100) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policy": Idle}, "wraps an object with act_many"),
        ({"policy": Idle(), "patience": 0}, "patience should be at least 1"),
        ({"policy": Idle(), "budget": -1}, "budget must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Shield(**arguments)


@pytest.mark.parametrize("make", [ShortestPath, DeadlockAvoidance, Random])
def test_an_episode_whose_targets_flatlands_loader_narrowed_is_never_dead(make, tmp_path):
    path = str(tmp_path / "env.pkl")
    RailEnvPersister.save(generated(seed=3, cities=3, stops=1, trains=12), path)
    env, _ = RailEnvPersister.load_new(path, obs_builder=FullEnvObservation())
    assert any(len(agent.targets) == 1 for agent in env.agents)
    shield = Shield(make())
    drive(env, shield, 250)
    assert (status_of(env), shield.counters()["unproven_steps"]) == ("live", 0)


def test_a_policy_and_a_builder_written_for_flatland_4_2_run_behind_it():
    env = env_of(draw(LOOP, "EW"), horizon=60)
    drive(env, Shield(written_for_4_2.Greedy(), observation=written_for_4_2.Both()))
    assert all_arrived(env)
