"""Reading states out of real envs, whatever has happened to them since the last reading."""

import pytest
from flatland.env_generation.env_generator import env_generator
from flatland.envs.observations import FullEnvObservation
from flatland.envs.persistence import RailEnvPersister

from lineclear import InputError, Oracle, State, Train, state_of
from lineclear.envs import env_of
from lineclear.envs.bridge.actions import MOVE_FORWARD
from lineclear.evaluation import Recorder, Recording
from lineclear.policies import Shield, ShortestPath
from lineclear.railway.track import Arrivals
from tests.art import draw
from tests.oracle.grid.situations import PASSING


def test_a_train_runs_through_a_target_that_counts_from_the_other_side():
    env = env_of(draw("╶Aa──", "E"))
    env.agents[0].targets = {((0, 2), 3)}
    assert state_of(env).trains[0].target == Arrivals([((0, 2), 3)]) != (0, 2)
    assert Oracle().status(state_of(env)) == "dead"
    recorder = Recorder(env)
    env.step({0: MOVE_FORWARD})
    recorder.record({0: MOVE_FORWARD})
    assert state_of(env).trains[0].cell == (0, 2)
    assert Oracle().status(state_of(env)) == "dead"
    assert Recording.from_bytes(recorder.finish().to_bytes()).state_at(1) == state_of(env)


def test_headings_without_track_do_not_make_a_target_special():
    env = env_of(PASSING)
    env.agents[0].targets = {(PASSING.trains[0].target, heading) for heading in range(4)}
    assert state_of(env) == PASSING


@pytest.mark.filterwarnings("ignore:Could not find path")
def test_the_shield_plays_a_map_whose_targets_flatlands_loader_has_narrowed(tmp_path):
    made = env_generator(seed=3, n_cities=3, line_length=3, max_rail_pairs_in_city=2)[0]
    RailEnvPersister.save(made, str(tmp_path / "env.pkl"))
    env, _ = RailEnvPersister.load_new(str(tmp_path / "env.pkl"), obs_builder=FullEnvObservation())
    policy, oracle, narrowed = Shield(ShortestPath()), Oracle(), False
    while not env.dones["__all__"]:
        env.step(policy.act_many(env.get_agent_handles(), [env] * len(env.agents)))
        narrowed |= any(isinstance(train.target, Arrivals) for train in state_of(env).trains)
        assert oracle.status(state_of(env)) == "live"
    assert narrowed


def test_whatever_is_edited_in_place_is_read_afresh():
    env = env_of(PASSING)
    first, second = PASSING.trains
    assert state_of(env) == PASSING
    env.agents[0].targets.clear()
    env.agents[0].targets.update(PASSING.track.positions_in((1, 3)))
    first = first._replace(target=(1, 3))
    assert state_of(env) == State(PASSING.track, [first, second])
    env.agents[1].handle = 7
    assert state_of(env).trains == (first, Train(7, *second[1:]))
    env.resource_map.level_free_positions.add((1, 4))
    assert state_of(env).track.level_free == {(1, 4)}
    env.rail.grid[0] = 0
    assert not state_of(env).track.grid[0].any()
    env.braking_delta = -0.5
    with pytest.raises(InputError, match="braking_delta"):
        state_of(env)


@pytest.mark.parametrize(
    ("position", "message"),
    [(((1, 2), 3), "trains 0 and 1 are both on cell"), (((0, 0), 1), "has no track")],
)
def test_a_bad_position_is_refused_each_time_and_leaves_no_trace(position, message):
    env = env_of(PASSING)
    state_of(env)
    env.agents[1].current_configuration = position
    for _ in range(2):
        with pytest.raises(InputError, match=message):
            state_of(env)
    env.agents[1].current_configuration = env.agents[1].initial_configuration
    assert state_of(env) == PASSING
