import io
import json
from pathlib import Path

import numpy as np
import pytest

from lineclear import InputError, state_of
from lineclear.envs.bridge.actions import code_of
from lineclear.envs.bridge.positions import ARRIVED
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.recording import Recorder, Recording
from lineclear.railway.plan import Move
from lineclear.railway.track import NOWHERE
from tests.evaluation.scripts import at_random, played, staged

SAMPLE = Path(__file__).parents[2] / "data" / "recording-v1.npz"


def test_each_step_is_the_envs_state():
    env = scenarios_of("flatland3/0")[0].build(3)
    recorder, states = Recorder(env), [state_of(env)]
    while not env.dones["__all__"]:
        actions = dict.fromkeys(range(7), 2)
        env.step(actions)
        recorder.record(actions)
        states.append(state_of(env))
    recording = recorder.finish()
    assert [recording.state_at(step) for step in range(recording.steps + 1)] == states
    assert recording.arrived == sum(agent.arrival_time is not None for agent in env.agents)
    assert max(len(state.trains) for state in states) > 2


def test_entry_malfunction_and_arrival():
    recording = played("╶A─a╴", "E", "F", on_map=False, malfunctions=[(2, 0, 3)])
    assert recording.nodes[[0, 1, -1], 0].tolist() == [NOWHERE, NOWHERE, ARRIVED]
    assert np.flatnonzero(recording.broken).tolist() == [3, 4]
    moves = [recording.moves_into(step) for step in range(1, recording.steps + 1)]
    assert moves == [
        [],
        [Move(0, (0, 1), 1)],
        [],
        [],
        [],
        [Move(0, (0, 2), 1)],
        [Move(0, (0, 3), 1)],
    ]
    assert recording.last_moved == [7]


def test_actions_are_read_as_flatland_reads_them():
    from flatland.envs.rail_env_action import RailEnvActions

    values = [*RailEnvActions, 3, np.int64(1), 2.0, "4", "MOVE_LEFT", "RailEnvActions.STOP_MOVING"]
    for value in [*values, 7, -1, None, "left"]:
        assert code_of(value) == RailEnvActions.from_value(value).value


def test_times_count_from_the_start_of_the_recording():
    env = staged("╶A─a╴", "E", 20)
    for _ in range(5):
        env.step({0: 4})
    assert Recorder(env).finish().services[0].latest_arrival == 15


def test_bytes_round_trip_and_are_small():
    recording = at_random(scenarios_of("flatland3/1")[0].build(1), seed=1)
    content = recording.to_bytes()
    assert Recording.from_bytes(content) == recording
    assert content == Recording.from_bytes(content).to_bytes()
    assert len(content) < recording.nodes.nbytes / 2


def test_version_1_opens():
    recording = Recording.from_bytes(SAMPLE.read_bytes())
    assert (recording.steps, recording.arrived, recording.last_moved) == (60, 0, [3, 3])
    assert [train.cell for train in recording.state_at(60).trains] == [(0, 5), (0, 6)]


def test_a_newer_version_is_refused():
    tables = dict(np.load(SAMPLE))
    header = json.loads(tables["header"].tobytes()) | {"version": 2}
    newer = io.BytesIO()
    np.savez(newer, **tables | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    with pytest.raises(InputError, match=r"version 2 is not known.*newer Lineclear"):
        Recording.from_bytes(newer.getvalue())


@pytest.mark.parametrize("kept", [0, 10, 500, -1])
def test_damage_is_refused(kept):
    with pytest.raises(InputError, match="damaged"):
        Recording.from_bytes(SAMPLE.read_bytes()[:kept])
