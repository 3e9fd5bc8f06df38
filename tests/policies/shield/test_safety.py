"""The shield against every way in which Flatland can execute a step."""

from itertools import combinations

import pytest
from flatland.envs.agent_chains import MotionCheck

from lineclear import Oracle, State, Train, state_of
from lineclear.envs.bridge.attempted_moves import attempt_of
from lineclear.envs.bridge.fleet import Fleet
from lineclear.envs.scenarios.from_state import env_of
from lineclear.policies import DeadlockAvoidance, Idle, Random, Shield, ShortestPath
from lineclear.policies.shield.traffic import Traffic
from lineclear.railway.track import NOWHERE
from tests.data import labelled_states
from tests.policies.driving import Always, all_arrived, ask, drive, generated


@pytest.fixture(scope="module")
def tiny_states():
    """The labelled live states on tiny tracks, with rings, dead ends and level-free crossings."""
    cases = labelled_states().values()
    live = (c for c in cases if c["name"].startswith("small/") and c["expected"] == "live")
    return [State.from_dict(case["state"]) for case in live]


def outcomes(env, actions):
    """The state after the step for each set of breakdowns, by Flatland's own motion check."""
    fleet = Fleet(env)
    track, trains = fleet.track, fleet.progress()
    attempts = {h: attempt_of(fleet, h, train, actions[h]) for h, train in enumerate(trains)}
    movers = [handle for handle in attempts if attempts[handle] != NOWHERE]

    def resource(node):
        return None if node == NOWHERE else track.resource.item(node)

    states = set()
    for size in range(len(movers) + 1):
        for sound in combinations(movers, size):
            check = MotionCheck()
            wanted = [attempts[h] if h in sound else train.node for h, train in enumerate(trains)]
            for handle, train in enumerate(trains):
                check.add_agent(handle, resource(train.node), resource(wanted[handle]))
            check.find_conflicts()
            nodes = [t.node if h in check.stopped else wanted[h] for h, t in enumerate(trains)]
            placed = (
                Train(handle, *track.position_of[node], fleet.services[handle].target)
                for handle, node in enumerate(nodes)
                if node != NOWHERE
            )
            states.add(State(track, (train for train in placed if train.cell != train.target)))
    return states


def stops_a_ring(env, actions, handle):
    """Whether the train, which cannot move itself, would win a cell from a rotating ring."""
    fleet = Fleet(env)
    traffic = Traffic(fleet)
    attempts = {h: attempt_of(fleet, h, t, actions[h]) for h, t in enumerate(traffic.trains)}
    rings = traffic.rings({h: node for h, node in attempts.items() if node != NOWHERE})
    return any(traffic.rival(attempts[handle], ring) > handle for ring in rings)


def is_in_a_queue(env, proposed, actions, handle):
    """Whether the train would run into one that the shield holds, or into those behind that one."""
    fleet = Fleet(env)
    traffic = Traffic(fleet)
    for _ in traffic.trains:
        node = attempt_of(fleet, handle, traffic.trains[handle], proposed[handle])
        if node == NOWHERE or (handle := traffic.holder(node)) == NOWHERE:
            return False
        if actions[handle] != proposed[handle]:
            return True
    return False


def is_safe(oracle, env, actions):
    return all(oracle.status(state) == "live" for state in outcomes(env, actions))


@pytest.mark.parametrize("on_map", [True, False])
def test_every_outcome_of_every_step_is_live(tiny_states, on_map):
    vetoes = rescues = 0
    for seed, state in enumerate(tiny_states):
        env, oracle = env_of(state, on_map=on_map, horizon=20), Oracle(None)
        shield = Shield(Random(seed), patience=1)
        while not env.dones["__all__"]:
            actions = ask(shield, env)
            assert is_safe(oracle, env, actions)
            env.step(actions)
        vetoes += shield.counters()["vetoes"]
        rescues += shield.counters()["rescues"]
    assert min(vetoes, rescues) > 10


@pytest.mark.parametrize("on_map", [True, False])
def test_no_vetoed_action_could_have_been_left_in(tiny_states, on_map):
    vetoes = 0
    for seed, state in enumerate(tiny_states):
        env, oracle = env_of(state, on_map=on_map, horizon=12), Oracle(None)
        dice, policy = Random(seed), Always()
        shield = Shield(policy, hold_only=True, budget=None)
        while not env.dones["__all__"]:
            policy.actions = {h: 1 + action % 3 for h, action in ask(dice, env).items()}
            actions = ask(shield, env)
            for handle, action in policy.actions.items() - actions.items():
                restored = actions | {handle: action}
                is_needless = is_safe(oracle, env, restored)
                assert (
                    not is_needless
                    or stops_a_ring(env, restored, handle)
                    or is_in_a_queue(env, policy.actions, actions, handle)
                )
                vetoes += not is_needless
            env.step(actions)
    assert vetoes > 10


@pytest.mark.parametrize("make", [Idle, ShortestPath, DeadlockAvoidance])
def test_every_live_state_is_cleared_whatever_the_speeds(tiny_states, make):
    for state in tiny_states:
        speeds = {train.id: 1 / (1 + train.id % 3) for train in state.trains}
        env = env_of(state, speeds=speeds, horizon=600)
        drive(env, Shield(make()))
        assert all_arrived(env), state.to_dict()


@pytest.mark.parametrize("make", [Random, ShortestPath, DeadlockAvoidance])
@pytest.mark.parametrize("budget", [0, 2_000])
def test_under_heavy_malfunctions_a_plan_is_in_hand_after_every_step(make, budget, monkeypatch):
    env = generated(trains=30, malfunction_interval=6, malfunction_min=0, malfunction_max=3)
    shield = Shield(make(), budget=budget)
    env.step(ask(shield, env))
    monkeypatch.setattr(shield._filter, "_take_over", lambda _: pytest.fail("lost the plan"))
    drive(env, shield)
    assert Oracle().status(state_of(env)) == "live"
    assert sum(agent.malfunction_handler.num_malfunctions for agent in env.agents) > 500
    assert make is DeadlockAvoidance or shield.counters()["vetoes"] > 0


def test_the_default_budget_decides_every_move_among_hundreds_of_trains():
    live = (case["state"] for case in labelled_states().values() if case["expected"] == "live")
    state = State.from_dict(max(live, key=lambda state: len(state["trains"])))

    def unknowns(**options):
        shield = Shield(ShortestPath(), **options)
        drive(env_of(state), shield, 10)
        return shield.counters()["unknowns"]

    assert len(state.trains) > 150
    assert unknowns() == 0 < unknowns(budget=2_000)
