import codecs
import json
from pathlib import Path

import pytest

from lineclear import InputError, Move, State, Train
from tests.art import draw

VERSION_1 = """{"format": "lineclear-state", "version": 1,
 "grid": [[4, 1025, 1025, 256]], "level_free": [],
 "trains": [{"id": 0, "cell": [0, 1], "heading": "E", "target": [0, 3]}]}"""


def with_changes(train=None, **changes):
    data = json.loads(VERSION_1)
    data["trains"][0].update(train or {})
    return data | changes


def test_version_1_opens_and_is_written_back_unchanged():
    state = State.from_dict(json.loads(VERSION_1))
    assert state.trains == (Train(0, (0, 1), 1, (0, 3)),)
    assert state.to_dict() == json.loads(VERSION_1)


def test_a_saved_state_loads_equal(tmp_path):
    state = draw("╶A╪a╴", "E")
    state.save(tmp_path / "state.json", note="for people")
    assert State.load(tmp_path / "state.json") == state


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + VERSION_1.encode(),
        VERSION_1.encode("utf-16"),
        VERSION_1.encode("utf-16-le"),
        VERSION_1.encode("utf-16-be"),
        VERSION_1.encode("utf-32"),
        VERSION_1.replace("\n", "\r\n").encode(),
        VERSION_1.upper().encode(),
        VERSION_1.replace('"E"', '" east"').replace("1025", "1025.0").encode(),
    ],
)
def test_files_as_people_save_them_read_the_same(tmp_path, content):
    (tmp_path / "state.json").write_bytes(content)
    assert State.load(tmp_path / "state.json").to_dict() == json.loads(VERSION_1)


TRAIN = json.loads(VERSION_1)["trains"][0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "expected an object with grid, trains"),
        (with_changes(version=2), "version 2 is not known"),
        (with_changes(format="other"), "format must be 'lineclear-state'"),
        (with_changes(levelfree=[]), "unknown key 'levelfree'; did you mean 'level_free'"),
        (with_changes(level_free=[[1, 1]]), r"crossing \[1, 1\] is outside the grid"),
        (with_changes(grid=[]), "grid is empty"),
        (with_changes(grid=[[4, 256], [0]]), "grid row 1 has 1 cells, row 0 has 2"),
        (with_changes(grid=[[4, 70000]]), r"grid cell \[0, 1\] must be a whole number"),
        (with_changes(grid=[[4, True]]), r"grid cell \[0, 1\] must be a whole number"),
        (with_changes(grid=[[0] * 1001]), "the limit is 1000 of each"),
        (with_changes(grid=[[4, 0, 1025, 256]]), r"train 0: its cell \[0, 1\] has no track"),
        (with_changes({"heading": "N"}), "no track for heading N, only for E and W"),
        (with_changes({"heading": "up"}), "train 0: heading must be one of N, E, S, W"),
        (with_changes({"cell": [0, 9]}), r"its cell \[0, 9\] is outside the grid"),
        (with_changes({"cell": [0, -1]}), "cell's column must be a whole number"),
        (with_changes({"target": [5, 0]}), r"its target \[5, 0\] is outside the grid"),
        (with_changes({"id": "a"}), r"trains\[0\]: id must be a whole number"),
        (with_changes(trains=[TRAIN, TRAIN | {"id": 4}]), r"trains 0 and 4 are both on cell"),
        (with_changes(trains=[TRAIN, TRAIN | {"cell": [0, 2]}]), "two trains have the id 0"),
        (with_changes(trains=[TRAIN] * 3001), "3,001 trains; the limit is 3,000"),
    ],
)
def test_what_is_wrong_is_named(data, message):
    with pytest.raises(InputError, match=message):
        State.from_dict(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (VERSION_1[:70].encode(), "line 2, column 27: not valid JSON"),
        (b'{"grid": 1, "grid": 2}', "the key 'grid' is given twice"),
        (b'{\n"note": "\xc3\xa9 \xe9"}', "line 2: not UTF-8 text"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=["empty", "truncated", "duplicate", "stray byte", "deep"],
)
def test_a_broken_file_is_named(tmp_path, monkeypatch, content, message):
    monkeypatch.chdir(tmp_path)
    Path("state.json").write_bytes(content)
    with pytest.raises(InputError, match=f"^state.json.*{message}"):
        State.load("state.json")


def test_trains_may_follow_nose_to_tail_and_leave_at_their_targets():
    state = draw("╶ABba╴", "EE").after([Move(0, (0, 2), 1), Move(1, (0, 3), 1)])
    assert state.trains == (Train(0, (0, 2), 1, (0, 4)),)


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([Move(0, (0, 3), 1), Move(1, (0, 2), 3)], "would swap"),
        ([Move(0, (0, 3), 1)], "both on cell"),
        ([Move(0, (0, 1), 3)], "has no track to"),
        ([Move(7, (0, 1), 3)], "not on the map"),
    ],
)
def test_illegal_moves_are_refused(moves, message):
    with pytest.raises(InputError, match=message):
        draw("╶bABa╴", "EW").after(moves)
