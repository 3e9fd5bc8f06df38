"""The readers, on small files of our own."""

import csv
import io
import json
import re
import shutil
from pathlib import Path

import pytest

from lineclear.cli.check_routes import describe
from lineclear.inputs.errors import InputError
from lineclear.oracle.routes import (
    Route,
    check_instance,
    is_route_file,
    load_instance,
    save_instance,
    two_train_line,
)
from tests.oracle.routes.random_instances import KINDS, random_instance
from tests.oracle.routes.sketch import sketch, train

SAMPLES = Path(__file__).parents[2] / "data" / "routes"
EXAMPLES = Path(__file__).parents[3] / "examples"
TRAINS = "Meet_RawTrainSet.tab"
GRAPHS = "Meet_RawTrainRouteSet.tab"
CONFLICTS = "Meet_RawRouteIncompByLenSet.tab"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "samples")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_the_tables_are_read_from_any_one_of_them():
    instance = load_instance(SAMPLES / TRAINS)
    assert all(load_instance(path) == instance for path in SAMPLES.glob("*.tab"))
    assert [(each.name, each.length) for each in instance.trains] == [("1", 700), ("2", 500)]
    assert instance.route["11"] == Route("11", 650, fouls=("12", "23"), clear_length=600)
    assert instance.initial_path(instance.trains[0]) == ("9", "10")
    verdict = check_instance(instance)
    assert (verdict.status, verdict.ignored) == ("live", ("routes for several trains",))


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"delimiter": "\t", **dialect}).writerows(rows)
    return text.getvalue()


def each_cell(change):
    return lambda rows: written([[change(cell) for cell in row] for row in rows]).encode()


RESAVED = {
    "byte-order mark and CRLF": lambda rows: written(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: written(rows).encode("utf-16"),
    "upper case": each_cell(str.upper),
    "spaces": each_cell(lambda cell: f" {cell.replace(',', ', ')} "),
    "decimals": each_cell(lambda cell: f"{cell}.0" if cell.isdigit() else cell),
    "quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL).encode(),
    "semicolons": lambda rows: written(rows, delimiter=";").encode(),
    "commas": lambda rows: written(rows, delimiter=",").encode(),
    "reordered columns": lambda rows: written(row[::-1] for row in rows).encode(),
    "empty rows": lambda rows: written([[], rows[0], ["", ""], *rows[1:], [" "], []]).encode(),
    "empty columns": lambda rows: written([*row, "", ""] for row in rows).encode(),
    "trimmed": lambda rows: written(rows).replace("\t\r", "\r").encode(),
    "a title": lambda rows: written([["Meet at the loop"], *rows]).encode(),
}


@pytest.mark.parametrize("way", RESAVED)
def test_tables_saved_again_read_the_same(folder, way):
    for path in folder.glob("*.tab"):
        path.write_bytes(RESAVED[way]([row.split("\t") for row in path.read_text().splitlines()]))
    assert load_instance(folder / TRAINS) == load_instance(SAMPLES / TRAINS)


def test_a_table_is_found_under_a_spreadsheets_suffix(folder):
    renamed = (folder / GRAPHS).rename(folder / "meet_rawtrainrouteset.TXT")
    assert load_instance(folder / TRAINS) == load_instance(renamed)


def test_the_longer_conflict_row_may_come_first(folder):
    edit(folder / CONFLICTS, "11\t600\t11,21\n11\t650\t12,23", "11\t650\t12,23\n11\t600\t11,21")
    assert load_instance(folder / TRAINS) == load_instance(SAMPLES / TRAINS)


def test_a_route_that_leads_nowhere_is_an_exit_with_a_warning(folder):
    edit(folder / GRAPHS, "1\t12\t700\tfalse\t13", "1\t12\t710\tfalse\t")
    instance = load_instance(folder / TRAINS)
    assert (instance.train["1"].final, instance.train["1"].length) == (["12", "13"], 710)
    assert "route 12 leads train 1 nowhere" in instance.warnings[0]
    assert "changes in a train's length" in instance.ignored[-1]


def test_a_missing_table_is_named(folder):
    (folder / CONFLICTS).unlink()
    with pytest.raises(InputError, match=f"{TRAINS}: the table {CONFLICTS} is missing"):
        load_instance(folder / TRAINS)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (GRAPHS, "11,12", "11,77", ", row 2: unknown route '77'"),
        (GRAPHS, "11,12", "11,21", ", row 2: the next route '21' has no row for this train"),
        (GRAPHS, "1\t11\t700", "1\t11\t-700", ", row 3: trainLength must be a number that is"),
        (GRAPHS, "1\t11\t700", "7\t11\t700", ", row 3: unknown train '7'"),
        (GRAPHS, "1\t12\t", "1\t11\t", ", row 4: the route '11' is given twice"),
        (GRAPHS, "true", "ture", ", row 5: isBlackHole must be true or false, not 'ture'"),
        (GRAPHS, "isBlackHole", "exit", ": the column 'isBlackHole' is missing"),
        (CONFLICTS, "\n11\t600", "\n\n11\t-600", ", row 5: length must be a number that is 0 or"),
        (CONFLICTS, "2000", "2,000", ", row 2: length must be a plain number"),
        (CONFLICTS, "2000", "2.000", ", row 2: length 2.000 can be read in two ways"),
        (CONFLICTS, "2000", "", ", row 2: length is missing"),
        (CONFLICTS, "10,23", "10\t23", ", row 3: there are more values than headings"),
        (CONFLICTS, "12,23", "12,99", ", row 5: unknown route '99'"),
        (CONFLICTS, "12\t600", "11\t600", ", row 6: the route '11' has more than two"),
        (TRAINS, "10,9", "10,8", ", row 2: unknown route '8'"),
        (TRAINS, "10,9", "20", ", row 2: the train '1' stands on none of its own routes"),
        (
            "version-1.json",
            '"version": 1',
            '"version": 2',
            ": version 2 is not known; this release",
        ),
        ("version-1.json", '"fouls"', '"foul"', ", partial_routes, row 3: unknown key 'foul'; did"),
        ("version-1.json", "40.5", "-1", ", partial_routes, row 2: length must be a number"),
        ("version-1.json", "40.5", "true", ", partial_routes, row 2: length must be a plain"),
        ("version-1.json", ', "exit": "home"', "", ", partial_routes, row 1: the key 'exit' is"),
        ("version-1.json", '"bypass"]]', '"bypas"]]', ", conflicts, row 1: unknown route 'bypas'"),
        ("version-1.json", '["switch", "bypass"]', '"switch"', ", conflicts, row 1: expected a"),
        ("version-1.json", '["line"]', '["lime"]', ", trains, row 1: unknown route 'lime'; did"),
        ("own-routes.json", '"e_loop"]', '"x"]', ", trains, row 1, route 'e_in': unknown route"),
        ("own-routes.json", "650", "-650", ", trains, row 1, route 'e_main': route_length must"),
        ("own-routes.json", ', "next_routes": null', "", ", trains, row 1, route 'e_out': the key"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.raises(InputError, match="^" + re.escape(f"{folder / name}{message}")):
        load_instance(folder / (TRAINS if name.endswith(".tab") else name))


def spoiled(value, junk):
    """Copies of a JSON value with one part replaced by `junk`."""
    yield junk
    if isinstance(value, dict):
        for key in value:
            yield from ({**value, key: part} for part in spoiled(value[key], junk))
    elif isinstance(value, list) and value:
        yield from ([part, *value[1:]] for part in spoiled(value[0], junk))


@pytest.mark.parametrize("name", ["version-1.json", "own-routes.json"])
def test_junk_anywhere_gives_a_verdict_or_one_line(tmp_path, name):
    path = tmp_path / name
    for junk in (None, True, -1, 1e308, "", "x\ny", [], [[]], {}, {"x": 1}):
        for data in spoiled(json.loads((SAMPLES / name).read_text()), junk):
            path.write_text(json.dumps(data))
            try:
                assert check_instance(load_instance(path)).status != "unknown"
            except InputError as error:
                assert str(error).startswith(str(path))
                assert "\n" not in str(error)


def test_the_json_form_of_the_tables_with_a_queue(tmp_path):
    def own(name, route, following):
        row = {"train": name, "route": route, "length": 5, "next_routes": following}
        return {**row, "is_black_hole": not following}

    data = {
        "trains": [
            {"id": name, "is_dummy": False, "initial_routes": [1], **more}
            for name, more in (("B", {"initial_multitrain_prev_trainid": ["A"]}), ("A", {}))
        ],
        "routes": [{"id": 1}, {"id": 2}],
        "train_routes": [own(name, *step) for name in "AB" for step in ((1, [2]), (2, []))],
        "conflicts": [{"route": 1, "length": 20, "conflicts": [1]}],
    }
    path = tmp_path / "queue.json"
    path.write_text(json.dumps(data))
    assert check_instance(load_instance(path)).plan == (("A", "2"), ("B", "2"))
    del data["conflicts"]
    path.write_text(json.dumps(data))
    with pytest.raises(InputError, match="the key 'conflicts' is missing"):
        load_instance(path)


def test_the_two_train_format_fouls_by_the_length_without_the_switch(folder):
    path = folder / "own-routes.json"
    assert check_instance(load_instance(path)).core == ("Freight", "Ore")
    path.write_text(path.read_text().replace("450", "500"))
    assert check_instance(load_instance(path)).status == "live"


def test_a_conflict_with_a_route_of_no_train_is_warned_of(folder):
    edit(folder / "own-routes.json", '["w_out"]', '["w_uot"]')
    assert "w_uot" in load_instance(folder / "own-routes.json").warnings[0]


def test_a_misspelt_delimiter_is_warned_of(folder):
    path = folder / "version-1.json"
    assert not load_instance(path).warnings
    edit(path, '340, "entry": "home"', '340, "entry": "Home"')
    assert load_instance(path).warnings == ["route bypass starts at Home, where no route ends"]


def test_version_1_still_opens():
    verdict = check_instance(load_instance(SAMPLES / "version-1.json"))
    assert verdict.plan == (("local", "arrival"), ("express", "bypass"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_instance_gives_the_same_verdict(tmp_path, kind):
    for seed in range(10):
        instance = random_instance(kind, seed)
        save_instance(instance, tmp_path / "saved.json")
        again = check_instance(load_instance(tmp_path / "saved.json"))
        verdict = check_instance(instance)
        assert (again.status, again.core) == (verdict.status, verdict.core)


def test_formats_are_recognised_without_a_flag():
    for path in SAMPLES.iterdir():
        assert is_route_file(path, json.loads(path.read_text()) if path.suffix == ".json" else None)
    state = {"grid": [[0]], "trains": [{"id": 0, "cell": [0, 0]}]}
    for data in (state, {**state, "format": "lineclear-state"}, [], 3):
        assert not is_route_file(Path("state.json"), data)
    assert not is_route_file(Path("olten.pkl"), None)


def described(instance, **options):
    return describe(instance, check_instance(instance, **options))


def test_the_examples_are_described():
    assert described(load_instance(EXAMPLES / "short-loop.json")) == [
        "2 trains on 12 routes; decided in 2 steps of Algorithm 3",
        "minimal core of 2 trains:",
        "  train freight, length 700, on west_in",
        "  train ore, length 500, on east_in",
    ]
    lines = described(load_instance(EXAMPLES / "passing-loop.json"))
    assert lines[1] == "plan of 4 allocations:"
    assert "train ore takes" in "".join(lines)


def test_descriptions_stay_short_and_plain():
    assert max(map(len, described(two_train_line(50, train_length=5)))) < 250
    assert "--budget" in described(two_train_line(5), budget=1)[-1]
    assert "\x1b" not in "".join(described(sketch(train("\x1b[2J", "a out!"))))
