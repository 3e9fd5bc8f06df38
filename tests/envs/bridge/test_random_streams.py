import random
from pathlib import Path

import pytest
from flatland.env_generation.env_generator import env_generator
from flatland.envs.malfunction_effects_generators import IntermediateStopMalfunctionEffectsGenerator
from flatland.envs.observations import FullEnvObservation
from flatland.envs.persistence import RailEnvPersister

from lineclear.envs import env_of, load_env, scenarios_of
from lineclear.envs.bridge.actions import DO_NOTHING, MOVE_FORWARD, STOP_MOVING
from lineclear.envs.bridge.malfunctions import can_break_down, malfunction_rate_of, malfunctions_of
from lineclear.envs.bridge.positions import nodes_of
from lineclear.envs.bridge.referee import Referee
from lineclear.envs.bridge.state import track_of
from lineclear.envs.files.trajectories.writer import write_trajectory
from lineclear.envs.scenarios.scenario import observe_with
from tests.art import draw

SAVED = Path(__file__).parents[2] / "data/flatland/small-24.pkl"
(PLAIN,) = scenarios_of({"generate": {"malfunction_interval": 40}})


def flatlands_own(**arguments):
    builder = FullEnvObservation()
    fixed = {"seed": 1, "max_rail_pairs_in_city": 2, "malfunction_interval": 40}
    return env_generator(**fixed, obs_builder_object=builder, **arguments)[0]


def with_delays(folder, rate):
    effect = IntermediateStopMalfunctionEffectsGenerator(rate, 2, 9)
    RailEnvPersister.save(flatlands_own(effects_generator=effect), folder / "stops.pkl")
    return scenarios_of("stops.pkl", folder)[0]


def stay_off(agent):
    return DO_NOTHING


def enter_and_stand(agent):
    return STOP_MOVING if agent.current_configuration else MOVE_FORWARD


def malfunctions(env, step, choose=stay_off):
    seen = []
    for _ in range(60):
        step({agent.handle: choose(agent) for agent in env.agents})
        seen.append([agent.malfunction_handler.malfunction_down_counter for agent in env.agents])
    assert any(map(any, seen))
    return seen


def test_a_builder_that_draws_meets_the_malfunctions_of_flatlands_own_env():
    class Drawing(FullEnvObservation):
        def get(self, handle=0):
            assert self.env.obs_builder is self
            return self.env.np_random.rand()

    env, plain = PLAIN.build(1), flatlands_own()
    referee = Referee(env)
    observe_with(env, Drawing())
    assert malfunctions(env, referee.step) == malfunctions(plain, plain.step)


def test_delays_at_stops_leave_the_ordinary_malfunctions_alone(tmp_path):
    scenario = with_delays(tmp_path, 1e-12)
    one, other = scenario.build(2), scenario.build(2)
    assert malfunctions(one, one.step) == malfunctions(other, other.step, enter_and_stand)


def test_flatland_repeats_an_exported_episode_with_delays_at_stops(tmp_path):
    scenario = with_delays(tmp_path, 0.3)
    env, actions, nodes = scenario.build(2), [], []

    def step(chosen):
        env.step(chosen)
        actions.append(list(chosen.values()))
        nodes.append(nodes_of(env, track_of(env)))

    played, idle = malfunctions(env, step, enter_and_stand), scenario.build(2)
    assert played != malfunctions(idle, idle.step)
    write_trajectory(tmp_path / "run", "ep", scenario.build(2), actions, nodes)
    saved = tmp_path / "run/serialised_state/ep.pkl"
    for again in (RailEnvPersister.load_new(saved)[0], load_env(saved)):
        assert malfunctions(again, again.step, enter_and_stand) == played


def test_what_can_break_down_is_told(tmp_path):
    assert malfunctions_of(with_delays(tmp_path, 0.3).build(1)) == [
        (0.3, 3, 10, True),
        (1 / 40, 21, 51, False),
    ]
    assert can_break_down(PLAIN.build(1))
    assert malfunction_rate_of(with_delays(tmp_path, 0.3).build(1)) == 1 / 40
    assert not can_break_down(load_env(SAVED))
    assert not can_break_down(scenarios_of({"generate": {"malfunction_interval": 0}})[0].build(1))


@pytest.mark.parametrize(
    "make",
    [
        lambda: PLAIN.build(1),
        lambda: load_env(SAVED),
        lambda: scenarios_of(str(SAVED))[0].build(1),
        lambda: env_of(draw("╶A─a╴", "E")),
    ],
    ids=["generated", "loaded", "saved scenario", "drawn"],
)
def test_making_an_env_leaves_the_callers_random_as_it_was(make):
    random.seed(7)
    before = random.getstate()
    make()
    assert random.getstate() == before
