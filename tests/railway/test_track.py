import pickle
import random

import pytest
from flatland.envs.grid.rail_env_grid import RailEnvTransitionsEnum
from flatland.envs.rail_grid_transition_map import RailGridTransitionMap

from lineclear import InputError, Track
from lineclear.railway.glyphs import CODES
from lineclear.railway.track import UNREACHABLE
from tests.art import draw
from tests.oracle.grid.exhaustive import random_state


def test_the_glyphs_are_exactly_flatlands_kinds_of_cell():
    assert set(CODES.values()) == {int(kind) for kind in RailEnvTransitionsEnum}


@pytest.mark.parametrize("seed", range(20))
def test_successors_are_flatlands(seed):
    track = random_state(random.Random(seed)).track
    rail = RailGridTransitionMap(track.width, track.height, grid=track.grid.copy())
    for position, node in track.nodes.items():
        ours = {track.position_of[ahead] for ahead in track.ways_on[node]}
        assert ours == set(rail.get_successor_configurations(position))


def test_distances_count_the_way_round_a_dead_end():
    track = draw("╶───╴").track
    distances = track.distances((0, 1))
    assert distances[track.nodes[(0, 2), 3]] == 1
    assert distances[track.nodes[(0, 2), 1]] == 5
    assert len(track.shortest_path(track.nodes[(0, 2), 1], distances)) == 5


def test_track_that_ends_in_nothing_leads_nowhere():
    track = draw("──── ─").track
    assert track.ways_on[track.nodes[(0, 3), 1]] == ()
    assert track.distances((0, 5))[track.nodes[(0, 0), 1]] == UNREACHABLE


def test_each_axis_of_a_level_free_crossing_is_a_resource():
    track = draw("─╪─┼─").track
    assert len({track.resource[track.nodes[(0, 1), heading]] for heading in range(4)}) == 2
    assert len({track.resource[track.nodes[(0, 3), heading]] for heading in range(4)}) == 1


def test_a_track_survives_pickling():
    track = draw("─╪─").track
    assert pickle.loads(pickle.dumps(track)) == track != Track(track.grid)


def test_too_much_track_is_refused():
    with pytest.raises(InputError, match="160,000 cells have track; the limit is 100,000"):
        Track([[1025] * 400] * 400)
