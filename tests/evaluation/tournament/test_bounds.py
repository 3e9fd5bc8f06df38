"""`bound: true` in a tournament. The bound itself is tested in tests/evaluation/episode."""

import shutil

import pytest
from click.testing import CliRunner

from lineclear import BugError
from lineclear.cli import main
from lineclear.evaluation import bound_of, load_results
from lineclear.evaluation.tournament.store import StoredBound
from tests.evaluation.arena import Arena

POLICIES = ["shortest_path", "idle"]


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    arena = Arena(tmp_path_factory.mktemp("bounds"))
    arena.write(POLICIES, (1, 2), bound=True).run()
    return arena.out


@pytest.fixture
def arena(played, tmp_path):
    shutil.copytree(played, tmp_path / "out")
    return Arena(tmp_path).write(POLICIES, (1, 2), bound=True)


def report(arena):
    return CliRunner().invoke(main, ["report", str(arena.out), "--replays", "1"])


def stamps(arena):
    return {path.name: path.stat().st_mtime_ns for path in arena.out.glob("*/*.zip")}


def test_every_row_has_its_episodes_bound_and_the_optimum_is_kept(arena):
    results = load_results(arena.out)
    for row, cells in zip(results.rows, arena.table(), strict=True):
        bound, optimum = bound_of(results.scenario(row), row.seed)
        assert (cells["score_bound"], cells["bound_attained"]) == (str(bound.score), "true")
        assert row.regret == pytest.approx(bound.score - row.score)
        assert results.optimum(row.scenario, row.seed) == optimum


def test_a_bound_is_worked_out_once_and_resumed_like_an_episode(arena):
    table, before = arena.table(), stamps(arena)
    lost = load_results(arena.out).bound_path("tiny", 2)
    lost.write_bytes(b"damaged")
    assert "Unfinished: 1 of 2 bounds worked out" in report(arena).stdout
    arena.run()
    assert arena.table() == table
    assert {name for name, stamp in stamps(arena).items() if stamp != before[name]} == {lost.name}


def test_without_bound_the_same_rows_have_empty_columns(arena):
    before = stamps(arena)
    arena.write(POLICIES, (1, 2)).run()
    assert {(row["score_bound"], row["bound_attained"]) for row in arena.table()} == {("", "")}
    assert stamps(arena) == before


def test_another_budget_finds_no_stale_bound(arena):
    arena.write(POLICIES, (1, 2), bound=True, bound_budget=0).run()
    assert len(list(arena.out.glob("bounds/*.zip"))) == 4
    assert len(list(arena.out.glob("episodes/*.zip"))) == 4


def test_the_report_shows_regret_and_replays_an_optimum(arena):
    assert "Regret at most" in report(arena).stdout
    assert 'href="report/optimum-1.html"' in (arena.out / "report.html").read_text("utf-8")
    assert "The optimum on tiny" in (arena.out / "report/optimum-1.html").read_text("utf-8")
    assert all((arena.out / f"report/regret.{end}").exists() for end in ("svg", "pdf", "tex"))


def test_an_episode_without_a_bound_says_why(arena):
    load_results(arena.out).save_bound("tiny", 1, StoredBound(None, reason="trains fly"), b"")
    assert "No bound for 1 episode of tiny: trains fly." in report(arena).stdout
    assert [row.score_bound is None for row in arena.run().rows] == [True, False] * 2


def test_a_score_above_its_bound_is_reported_as_our_bug(arena):
    load_results(arena.out).save_bound("tiny", 1, StoredBound(0.1), b"")
    with pytest.raises(BugError, match=r"shortest_path scored .* above the bound of 0\.1"):
        arena.run()
    result = report(arena)
    assert (result.exit_code, "bug in Lineclear" in result.stderr) == (70, True)
