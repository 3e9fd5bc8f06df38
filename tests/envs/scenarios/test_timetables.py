import json
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from flatland.envs.persistence import RailEnvPersister

from lineclear import InputError, state_of
from lineclear.envs import env_of, scenarios_of
from lineclear.envs.bridge.actions import MOVE_FORWARD, STOP_MOVING, action_towards
from lineclear.envs.bridge.effects import ClosedTrack
from lineclear.envs.bridge.fleet import Fleet, Phase
from lineclear.envs.bridge.malfunctions import effects_of, malfunctions_of
from lineclear.envs.bridge.referee import Referee
from lineclear.envs.scenarios.snapshots import restore, snapshot_of
from lineclear.railway.track import NOWHERE
from tests.art import draw
from tests.envs.scenarios.test_scenarios import assert_same_episode

SAVED = str(Path(__file__).parents[2] / "data/flatland/small-24.pkl")
TOWNS = {"width": 50, "height": 50, "cities": 6}
DISTURBED = {"malfunction_interval": 200, "delay_interval": 2, "closures": 30, "period": 20}


def scenario_of(timetable, **source):
    (scenario,) = scenarios_of((source or {"generate": TOWNS}) | {"timetable": timetable})
    return scenario


def keep_the_timetable(env, platform=0):
    """Drive train 0 by the shortest ways, halting on that platform of each stop. The score."""
    fleet, referee = Fleet(env), Referee(env)
    track, service = fleet.track, fleet.services[0]
    stops = list(service.stops)
    while not referee.over:
        train = fleet.progress()[0]
        goal = stops[0].nodes[platform] if stops else None
        if train.node == goal:
            if train.phase != Phase.STOPPED or fleet.now + 1 < stops[0].earliest_departure:
                referee.step({0: STOP_MOVING})
            else:
                del stops[0]
            continue
        node = service.start if train.node == NOWHERE else train.node
        distances = track.distances_to([goal]) if stops else track.distances(service.target)
        referee.step({0: action_towards(track, node, track.shortest_path(node, distances)[0])})
    assert not stops and env.agents[0].arrival_time
    return referee.score()


@pytest.mark.parametrize("source", [{"generate": TOWNS}, {"file": SAVED}], ids=["new", "saved"])
def test_a_train_alone_can_keep_even_the_tightest_timetable(source):
    tight = scenario_of({"trains": 1, "travel_factor": 1, "speeds": [1], "period": 0}, **source)
    for seed in range(4):
        assert Fleet(tight.build(seed)).services[0].stops
        assert keep_the_timetable(tight.build(seed)) == 1


def test_any_platform_serves_a_stop_at_any_speed():
    scenario = scenario_of({"trains": 1, "travel_factor": 2}, file=SAVED)
    assert [keep_the_timetable(scenario.build(seed), platform=-1) for seed in range(8)] == [1] * 8


def test_lines_run_at_the_period_and_make_no_great_detour():
    fleet = Fleet(scenario_of({"trains": 14, "lines": 4, "period": 35, "stops": 2}).build(1))
    services, track = fleet.services, fleet.track
    assert len(services) == 14 and len({service.start for service in services}) == 4
    assert fleet.horizon == 2 * max(service.latest_arrival for service in services)
    for earlier, later in zip(services, services[4:], strict=False):
        assert later.earliest_departure - earlier.earliest_departure == 35
        assert later[:3] == earlier[:3]
    for service in services:
        assert 1 <= len(service.stops) <= 2
        node, cells = service.start, 0
        for stop in service.stops:
            assert len(stop.nodes) > 1 and stop.earliest_departure == stop.latest_arrival + 2
            cells, node = cells + track.distances_to(stop.nodes[:1])[node], stop.nodes[0]
        to_target = track.distances(service.target)
        assert cells + to_target[node] <= 1.15 * to_target[service.start]


def test_the_track_is_that_of_the_map_and_the_seed_gives_the_lines():
    plain = scenarios_of({"generate": TOWNS})[0].build(2)
    assert Fleet(scenario_of({}).build(2)).track == Fleet(plain).track
    one, two = (Fleet(scenario_of({}, file=SAVED).build(seed)) for seed in (1, 2))
    assert one.track == two.track and one.services != two.services


def test_generate_may_give_the_timetable_its_trains():
    scenario = scenario_of({}, generate=TOWNS | {"trains": 3, "malfunction_interval": 50})
    assert (len(scenario.build(1).agents), malfunctions_of(scenario.build(1))[0].rate) == (3, 0.02)


def test_a_stored_entry_a_snapshot_and_a_saved_file_give_the_same_episode(tmp_path):
    scenario = scenario_of(DISTURBED)
    assert scenarios_of(json.loads(json.dumps(scenario.to_entry()))) == [scenario]
    snapshot = snapshot_of(pickle.loads(pickle.dumps(scenario)), 1)
    assert_same_episode(restore(scenario, 1, snapshot), scenario.build(1))
    RailEnvPersister.save(scenario.build(1), tmp_path / "saved.pkl")
    assert_same_episode(scenarios_of("saved.pkl", tmp_path)[0].build(1), scenario.build(1))


def test_closed_track_holds_a_train_before_it_until_it_reopens():
    env = env_of(draw("╶A────a╴", "E"))
    env.effects_generator = ClosedTrack([(0, 3, 1, 2, 9), (0, 4, 1, 2, 9)])
    columns = []
    for _ in range(10):
        env.step({0: MOVE_FORWARD})
        columns.append(state_of(env).trains[0].cell[1])
    assert columns == [2, 3, 3, 3, 3, 3, 3, 3, 4, 5]


def test_no_train_enters_or_leaves_a_closed_cell():
    env = scenario_of({"closures": 40, "period": 20}).build(1)
    (closed,) = (effect for effect in effects_of(env) if isinstance(effect, ClosedTrack))
    cells = {}  # a closure lists the closed cell first, and then the ways in
    for row, column, _, *span in closed.closures:
        cells.setdefault(tuple(span), (row, column))
    for step in range(1, 150):
        env.step(dict.fromkeys(env.get_agent_handles(), MOVE_FORWARD))
        shut = {cell for span, cell in cells.items() if step in range(*span)}
        for agent in env.agents:
            move = {
                place[0]
                for place in (agent.old_configuration, agent.current_configuration)
                if place
            }
            assert len(move) < 2 or not move & shut
    assert any(agent.malfunction_handler.num_malfunctions for agent in env.agents)


def scene(**changes):
    grid = draw("╶──────────╴").track.grid.tolist()
    stations = [{"id": column, "r": 0, "c": column, "name": "x"} for column in (1, 5, 10)]
    return json.dumps({"grid": grid, "stations": stations, "lines": []} | changes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scene_file_gives_the_track_and_the_stations(tmp_path, encoding):
    (tmp_path / "scene.json").write_text(scene(), encoding)
    env = scenario_of({"trains": 1, "stops": 1}, file=str(tmp_path / "scene.json")).build(1)
    assert {points[0].position[1] for points in env.agents[0].waypoints} == {1, 5, 10}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (scene(stations=[{"id": 1, "r": 0, "c": 1}]), "needs two stations, and this map has 1"),
        (scene(stations=[{"id": 1, "r": 3, "c": 1}]), r"stations\[0\]: there is no track at"),
        (scene(stations=[{"id": 1, "r": 0}]), r"stations\[0\]: the key 'c' is missing"),
        (scene(grid=[[4], []]), "rows should have one length"),
        (scene(grid=[[-1]]), r"grid\[0\]\[0\]: should be greater"),
        (scene(overpasses=[[9, 9]]), "outside the grid"),
        ("[1]", "should be a mapping"),
        (scene()[:-9], "line 1, column .*not valid JSON"),
    ],
    ids=lambda value: "" if value.startswith("{") else value,
)
def test_a_bad_scene_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "scene.json").write_text(content)
    with pytest.raises(InputError, match=rf"scene\.json.*{message}"):
        scenario_of({}, file=str(tmp_path / "scene.json")).build(1)


def test_the_suite_has_the_competitions_shape():
    suite = scenarios_of("ecml2026")
    few, many = [36, 50, 62, 118, 210], [90, 125, 150, 300, 532]
    table = np.reshape([each.timetable.trains for each in suite], (7, 5)).tolist()
    assert table == [[8, 11, 14, 26, 28], few, many, few, many, many, [532] * 5]
    assert [each.timetable.stops for each in suite] == [3, 3, 4, 6, 6] * 6 + [6] * 5
    assert {each.rewards for each in suite} == {"ecml2026"}
    kinds = ("malfunction_interval", "delay_interval", "closures")
    troubles = [sum(bool(getattr(each.timetable, kind)) for kind in kinds) for each in suite[::5]]
    assert troubles == [0, 0, 0, 1, 2, 2, 3]
    assert [scenarios_of(each.to_entry())[0] for each in suite] == suite
    assert scenarios_of("ecml2026/2/4") == [suite[14]] and suite[14].name == "ecml2026/2/4"
    assert suite[14].to_entry()["in_suite"] == {"suite": "ecml2026", "level": 2, "test": 4}


@pytest.mark.parametrize("change", [{"rewards": "DelayRewards"}, {"sweep": {"period": [5]}}])
def test_a_changed_scenario_no_longer_counts_as_the_suites(change):
    (scenario,) = scenarios_of({"suite": "ecml2026", "levels": 1, "tests": 0} | change)
    assert "in_suite" not in scenario.to_entry()


def test_level_0_has_one_train_a_line_from_step_0():
    fleet = Fleet(scenarios_of("ecml2026/0/4")[0].build(1))
    assert (fleet.track.height, fleet.track.width) == (120, 150)
    assert len({service.start for service in fleet.services}) == 28
    assert {service.earliest_departure for service in fleet.services} == {0}
    assert max(Counter(len(service.stops) for service in fleet.services)) == 6


def test_the_suite_runs_on_the_published_map(outside_data):
    entry = {"suite": "ecml2026", "levels": 4, "tests": 0, "map": "scene_sample_initial.json"}
    (scenario,) = scenarios_of(entry, outside_data / "competitions/outside")
    env = scenario.build(1)
    assert (len(env.agents), len(Fleet(env).track.level_free)) == (90, 35)
    assert malfunctions_of(env) == [(0.1, 3, 6, True), (1 / 540, 21, 51, False)]
