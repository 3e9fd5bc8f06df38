import copy
import sys
from pathlib import Path

import pytest
from flatland.core.env_observation_builder import ObservationBuilder
from flatland.envs import predictions
from flatland.envs.agent_utils import EnvAgent
from flatland.envs.observations import FullEnvObservation, TreeObsForRailEnv
from flatland.envs.observations_perturbed import perturbation_tree_observation_builder_wrapper
from flatland.envs.rail_env import RailEnv

from lineclear.envs import env_of, scenarios_of
from lineclear.envs.bridge.old_flatland.imports import import_users_module
from lineclear.envs.bridge.old_flatland.scope import flatland_4_2
from lineclear.envs.bridge.random_streams import PairedStepper
from lineclear.envs.scenarios.scenario import observe_with
from lineclear.evaluation import play
from lineclear.policies import policy_of
from tests.art import draw
from tests.envs.bridge import written_for_4_2
from tests.envs.staged import staged

ROOT = Path(__file__).parents[3]
OLD, HERE = written_for_4_2.__name__, __name__
LINE = draw("╶A───a╴", "E")


def row_of(use, scenario=None, observation=None, **entry):
    entry |= {"use": use} | ({"observation": {"use": observation}} if observation else {})
    return play(scenario or staged(LINE), policy_of(entry, ROOT), 1, oracle_budget=0)[0]


def test_an_old_policy_reads_and_scores_what_it_did_under_4_2_6():
    entry = {"file": "tests/data/flatland/small-24.pkl", "rewards": "ecml2026"}
    row = row_of(f"{OLD}:Timetabled", scenarios_of(entry, ROOT)[0])
    assert (row.error, row.counters) == ("", {"checksum": 876668989})
    assert row.score == pytest.approx(0.355291, abs=1e-6)


def test_old_builders_nest_and_give_the_same_behind_the_shield():
    bare = row_of(f"{OLD}:Greedy", observation=f"{OLD}:Both")
    shielded = row_of(f"{OLD}:Greedy", observation=f"{OLD}:Both", shield=True)
    assert (bare.outcome, shielded.outcome) == ("complete", "complete")
    assert bare.counters["checksum"] == shielded.counters["checksum"]


def test_importing_lineclear_and_playing_leave_flatland_as_it_was():
    kinds = (EnvAgent, RailEnv, ObservationBuilder, TreeObsForRailEnv, written_for_4_2.Tree)
    before = [dict(vars(kind)) for kind in (*kinds, predictions)]
    assert "position" not in before[0] and "set_env" not in before[2]
    row_of(f"{OLD}:Greedy", observation=f"{OLD}:Both")
    with pytest.raises(KeyError), flatland_4_2(), flatland_4_2():
        raise KeyError
    assert [dict(vars(kind)) for kind in (*kinds, predictions)] == before


class ReadsWaypoints:
    def act_many(self, handles, observations):
        self.last = observations[0].agents[0].waypoints[-1]
        return dict.fromkeys(handles, 2)

    def counters(self):
        return {"headings": sum(point.direction is not None for point in self.last)}


class OldLate(ReadsWaypoints):
    first = None

    def act_many(self, handles, observations):
        actions = super().act_many(handles, observations)
        self.last = self.first = self.first or self.last
        if observations[0]._elapsed_steps == 2:
            assert observations[0].agents[0].position
        return actions


def test_each_version_sees_the_last_waypoint_in_its_own_form():
    assert row_of(f"{HERE}:ReadsWaypoints").counters == {"headings": 2}
    assert row_of(f"{HERE}:OldLate").counters == {"headings": 0}


def test_an_old_policy_can_play_ahead_on_a_copy_and_move_its_trains():
    with flatland_4_2():
        env = env_of(LINE)
        observe_with(env, written_for_4_2.Sized())
        twin = copy.deepcopy(env)
        twin.agents[0].position = (0, 3)
        assert twin.step({0: 2})[0][0][0] == 7
        assert (twin.agents[0].position, env.agents[0].position) == ((0, 4), (0, 1))
        twin.reset()
        assert twin.agents[0].direction is None


class Plain:
    def reset(self):
        self.width = self.env.width

    def get_many(self, handles):
        return {handle: (self.width, self.env.agents[handle].position) for handle in handles}


def test_an_old_builder_may_inherit_from_nothing_and_needs_no_tournament():
    env = env_of(LINE)
    stepper = PairedStepper(env)
    observe_with(env, Plain())
    assert stepper.step({0: 2})[0] == {0: (7, (0, 2))}


def test_old_builders_work_inside_flatlands_and_when_defined_late():
    env = env_of(LINE)
    with flatland_4_2():

        class Late(FullEnvObservation):
            def reset(self):
                super().reset()
                self.target = self.env.agents[0].target

        wrapped = perturbation_tree_observation_builder_wrapper(
            written_for_4_2.Tree(),
            env.np_random,
            perturbation_rate=0,
            min_duration=1,
            max_duration=1,
        )
        wrapped.reset(env)
        late = Late()
        late.reset(env)
    assert (late.target, wrapped._builder.starts) == ((0, 5), [(0, 1)])


def test_a_module_may_import_a_name_from_where_4_2_had_it(tmp_path, monkeypatch):
    (tmp_path / "moved.py").write_text("from flatland.envs.predictions import TrainState\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert import_users_module("moved").TrainState.DONE == 6
    del sys.modules["moved"]


class Older:
    def __init__(self, code):
        self.code = code

    def act_many(self, handles, observations):
        exec(self.code, {"env": observations[0], "agent": observations[0].agents[0]})


@pytest.mark.parametrize(
    ("code", "advice"),
    [
        ("agent.status", "agent.state, a TrainState"),
        ("agent.speed_data['speed']", "agent.speed_counter.speed"),
        ("agent.malfunction_data", "malfunction_down_counter"),
        ("env.rail.get_transitions(0, 1, 1)", "get_transitions(((row, column), direction))"),
        ("from flatland.envs.distance_map import DistanceMap", "flatland.envs.grid.distance_map"),
        (
            "from flatland.envs.agent_utils import load_env_agent as f; f(agent)",
            "(agent, env.rail)",
        ),
    ],
)
def test_what_is_not_offered_fails_with_what_to_write_now(code, advice):
    error = row_of(f"{HERE}:Older", options={"code": code}).error
    assert "for an earlier Flatland" in error and advice in error


def test_another_error_gets_no_such_advice():
    assert "Flatland" not in row_of(f"{HERE}:Older", options={"code": "agent.colour"}).error
