import csv
import io
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from lineclear import InputError
from lineclear.evaluation.episode.row import EpisodeResult, csv_of
from lineclear.evaluation.tournament.config import Tournament
from lineclear.evaluation.tournament.store import Results, library_versions, load_results

SAMPLE = Path(__file__).parents[2] / "data" / "results-v1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "results")


def test_version_1_still_opens():
    results = load_results(SAMPLE)
    [row] = results.rows
    assert (row.policy, row.scenario, row.seed) == ("shortest_path", "flatland3/0", 3)
    assert (row.outcome, row.dead_at, row.core, results.missing) == ("dead", 60, (3, 4), 0)
    assert results.recording(row).steps == row.steps
    assert results.scenario(row).build(row.seed)._max_episode_steps == row.horizon


def test_reading_rows_loads_neither_flatland_nor_numba():
    code = (
        "import sys; from lineclear.evaluation.tournament.store import load_results; "
        "assert load_results(sys.argv[1]).rows; assert not {'flatland', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, SAMPLE], check=True)


def test_a_newer_version_is_refused(folder):
    manifest = folder / "tournament.json"
    manifest.write_text(manifest.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(
        InputError, match="version 2 is not known; this release reads 1, so a newer"
    ):
        load_results(folder)


@pytest.mark.parametrize(
    "damage", [lambda old: b"", lambda old: old[:-40], lambda old: old[:900] + b"??" + old[902:]]
)
def test_a_damaged_episode_counts_as_not_played(folder, damage):
    [file] = (folder / "episodes").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert (load_results(folder).rows, load_results(folder).missing) == ([], 1)


@pytest.mark.parametrize(
    "header", ["[]", "{}", '{"format": "lineclear-results", "version": 1, "row": {"core": 3}}']
)
def test_an_episode_that_holds_no_row_does_not_spoil_its_folder(folder, header):
    [file] = (folder / "episodes").iterdir()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("result.json", header)
    assert load_results(folder).missing == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"trains": 7', '"trains": 8'),
        ("DefaultRewards", "DelayRewards"),
        ('"fingerprint": "', '"fingerprint": "0'),
        ('"oracle_budget": ', '"oracle_budget": 1'),
        ('"4.3.0"', '"4.4.0"'),
    ],
)
def test_a_row_is_not_found_once_anything_that_decides_it_has_changed(folder, old, new):
    manifest = folder / "tournament.json"
    manifest.write_text(manifest.read_text().replace(old, new))
    assert load_results(folder).rows == []


def test_a_folder_without_results_is_named(tmp_path):
    with pytest.raises(InputError, match="not a results folder"):
        load_results(tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        load_results(tmp_path / "nothing")


def test_names_stay_text_in_the_table():
    names = ["=1+1", "@SUM(A1)", "+1", "-1", 'a,"b"', "Zürich"]
    rows = [EpisodeResult(name, name, 1, score=-0.5, core=(3, 4)) for name in names]
    rows.append(EpisodeResult("counts", "s", 1, counters={"vetoes": 2}))
    table = list(csv.DictReader(io.StringIO(csv_of(rows))))
    shown = ["'=1+1", "'@SUM(A1)", "'+1", "'-1", 'a,"b"', "Zürich"]
    assert [row["policy"] for row in table[:-1]] == [row["scenario"] for row in table[:-1]] == shown
    assert (table[0]["score"], table[0]["dead_at"], table[0]["core"]) == ("-0.5", "", "3 4")
    assert [row["count_vetoes"] for row in table[-2:]] == ["", "2"]


@pytest.mark.parametrize(("timeout", "missing"), [(30, 1), (90, 0)])
def test_a_row_does_not_count_under_a_shorter_timeout_than_its_own(folder, timeout, missing):
    manifest = json.loads((folder / "tournament.json").read_text())
    manifest["config"]["step_timeout"] = timeout
    (folder / "tournament.json").write_text(json.dumps(manifest))
    assert load_results(folder).missing == missing


def test_another_sat_solver_finds_no_stale_row(tmp_path):
    config = Tournament.of({"scenarios": ["flatland3/0"], "policies": ["idle"]}).resolved()
    ours, other = (
        Results(tmp_path, config, library_versions() | v) for v in ({}, {"python-sat": "2"})
    )
    assert ours.path_of(next(ours.fixtures())) != other.path_of(next(ours.fixtures()))
