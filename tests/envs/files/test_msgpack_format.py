import pickle
from importlib.resources import files

import pytest
from flatland.envs.persistence import RailEnvPersister
from msgpack.fallback import Packer

from lineclear import InputError, state_of
from lineclear.envs.files.saved_env import env_from, is_saved_env, load_env

LINE = [[4, 1025, 1025, 1025, 1025, 256]]
SHIPPED = sorted(
    path
    for folder in ("railway", "tests")
    for path in (files("env_data") / folder).iterdir()
    if path.is_file() and path.read_bytes().startswith(b"\x83")
)


def packed(static, under_way=(), **more):
    return Packer().pack({"grid": LINE, "agents_static": static, "agents": under_way, **more})


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_flatlands_own_files_give_what_its_loader_gives(path):
    ours, (theirs, _) = load_env(path), RailEnvPersister.load_new(path)
    assert is_saved_env(path) and len(state_of(ours).trains) <= len(theirs.agents)
    assert (ours.rail.grid == theirs.rail.grid).all()
    for mine, other in zip(ours.agents, theirs.agents, strict=True):
        assert (mine.initial_configuration, mine.targets, mine.speed_counter.max_speed) == (
            other.initial_configuration,
            other.targets,
            other.speed_counter.max_speed,
        )


def test_trains_stand_where_the_file_has_them():
    facing = [[[0, 1], 1, [0, 4], False], [[0, 3], 3, [0, 0], False]]
    assert [train.cell for train in state_of(env_from(packed(facing))).trains] == [(0, 1), (0, 3)]
    one_has_entered = [[[0, 2], 1, [0, 4]], [None, 3, [0, 0]]]
    (train,) = state_of(env_from(packed(facing, one_has_entered))).trains
    assert train.cell == (0, 2)
    assert not state_of(env_from(packed([facing[0]] * 2))).trains


def test_a_pickle_inside_is_not_loaded(tmp_path):
    class Touches:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    array = {b"nd": True, b"kind": b"O", b"type": "|O", b"data": pickle.dumps(Touches())}
    with pytest.raises(InputError, match="not of numbers"):
        env_from(packed([[[0, 1], 1, [0, 4]]], distance_map=array))
    assert not (tmp_path / "touched").exists()


def test_a_file_cut_short_or_of_flatland_2_2_is_refused():
    with pytest.raises(InputError, match="cut short"):
        env_from(packed([[[0, 1], 1, [0, 4]]])[:-4])
    with pytest.raises(InputError, match="Flatland 2"):
        env_from(Packer().pack({"grid": LINE, "agents": [[[0, 1], 1, 1, [0, 4]]]}))


def test_a_saved_env_is_told_by_its_content_before_its_name(tmp_path):
    cases = {
        "line.json": (packed([]), True),
        "line": (pickle.dumps({}), True),
        "state.pkl": (b'\xef\xbb\xbf {"grid": []}', False),
        "pointer.PKL": (b"version https://git-lfs.github.com/spec/v1", True),
    }
    for name, (content, expected) in cases.items():
        (tmp_path / name).write_bytes(content)
        assert is_saved_env(tmp_path / name) == expected, name
