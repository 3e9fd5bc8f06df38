import json
import os
import resource
import signal

import pytest
from flatland.envs.persistence import RailEnvPersister

from lineclear import InputError
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.playing import play
from lineclear.evaluation.report import notes
from lineclear.evaluation.report.standings import Standings
from lineclear.evaluation.tournament.store import load_results
from lineclear.policies.registry.entries import policy_of
from tests.evaluation.arena import (
    TINY,
    UNRULY,
    Arena,
    assert_unruly_failed_alone,
    entrant,
    is_gone,
    wait_for,
)

SEEDS = (1, 2, 3, 4)


@pytest.fixture
def arena(tmp_path):
    return Arena(tmp_path)


def seeds_started(arena):
    return [seed for seed, _, _ in arena.started()]


def assert_rows_are_right(results):
    """Each row and recording is that of a forward-only policy played in this process."""
    assert not results.missing
    forward = policy_of("tests.evaluation.entrants:Forward")
    for row in results.rows:
        expected, recording = play(results.scenario(row), forward, row.seed)
        assert (row.score, row.outcome, row.dead_at) == (
            expected.score,
            expected.outcome,
            expected.dead_at,
        )
        assert results.recording(row) == recording


def test_two_workers_give_each_episode_its_row_in_the_configs_order(arena):
    RailEnvPersister.save(scenarios_of(TINY)[0].build(9), arena.folder / "saved.pkl")
    policies = [entrant("z", "Forward"), entrant("=a", "Forward")]
    results = arena.write(policies, (2, 0), (TINY, "saved.pkl")).run(workers=2)
    (arena.folder / "saved.pkl").unlink()
    assert_rows_are_right(results)
    assert [(row["policy"], row["scenario"], row["seed"]) for row in arena.table()] == [
        (policy, scenario, seed)
        for policy in ("z", "'=a")
        for scenario in ("tiny", "saved")
        for seed in "20"
    ]
    assert results.versions["flatland-rl"] == "4.3.0"
    assert results.config["scenarios"][0]["generate"]["cities"] == 2


def test_only_new_or_changed_episodes_are_played_and_the_longest_go_first(arena):
    def played(policies, seeds):
        (arena.folder / "started").unlink(missing_ok=True)
        results = arena.write(policies, seeds).run()
        assert len(arena.table()) == len(results.rows) == len(policies) * len(seeds)
        return seeds_started(arena)

    first, second = arena.gated(), arena.gated(name="second")
    order = played([first], SEEDS)
    horizons = {row.seed: row.horizon for row in load_results(arena.out).rows}
    assert order == sorted(SEEDS, key=horizons.get, reverse=True) != list(SEEDS)
    assert played([first], SEEDS) == []
    assert sorted(played([first, second], (1, 5))) == [1, 5, 5]
    assert sorted(played([arena.gated(at=99), second], (1, 5))) == [1, 5]
    source = arena.folder / "entrants.py"
    source.write_text(source.read_text().replace("FORWARD = 2", "FORWARD = 0  # stay"))
    assert played([first], (1,)) == [1]
    assert arena.table()[0]["arrived"] == "0.0"


def test_a_scenarios_own_seeds_replace_the_tournaments_and_keep_stored_episodes(arena):
    arena.write([arena.gated()], (1, 2), (TINY, TINY | {"name": "other"})).run()
    (arena.folder / "started").unlink()
    scenarios = (TINY, TINY | {"name": "other", "seeds": [5, 2, 3]})
    results = arena.write([arena.gated()], (1, 2), scenarios).run()
    assert sorted(seeds_started(arena)) == [3, 5]
    assert [(row["scenario"], row["seed"]) for row in arena.table()] == [
        *(("tiny", seed) for seed in "12"),
        *(("other", seed) for seed in "523"),
    ]
    assert (results.size, results.missing) == (5, 0)
    assert notes.extent(results) == "1 policy on 2 scenarios with 2 to 3 seeds"
    weights = "Scenarios have 2 to 3 seeds, and those with more weigh more in a mean."
    assert weights in notes.cautions(Standings.of(results))


def test_results_that_list_no_scenario_seeds_open_whole(arena):
    rows = arena.write([arena.gated()], (1, 2)).run().rows
    manifest = json.loads((arena.out / "tournament.json").read_text())
    del manifest["config"]["scenario_seeds"]
    (arena.out / "tournament.json").write_text(json.dumps(manifest))
    assert load_results(arena.out).rows == rows


def test_unruly_policies_fail_their_own_episodes(arena):
    arena.write(UNRULY, step_timeout=2)
    run = arena.start()
    printed, complaints = run.communicate()
    assert run.returncode == 1
    assert "raises: ValueError: no route [/b]" in printed
    assert "last words" not in printed + complaints
    assert_unruly_failed_alone(load_results(arena.out))
    log = (arena.out / "episodes.log").read_text()
    assert "== hangs_in_c on tiny, seed 1" in log
    assert "last words" in log


def test_failed_episodes_stand_until_they_are_retried(arena):
    gate = arena.folder / "not there"
    arena.write([entrant("gated", "Gated", gate=str(gate))])
    assert "FileNotFoundError" in arena.run().rows[0].error
    gate.mkdir()
    assert arena.run().rows[0].outcome == "failed"
    assert arena.run(retry_failed=True).rows[0].outcome != "failed"


def test_compiling_is_neither_policy_time_nor_a_hang(arena):
    [row] = arena.write([entrant("slow", "Compiling", seconds=2.5)], step_timeout=2).run().rows
    assert row.error == ""
    assert row.policy_ms * row.steps < 2500


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_stopped_goes_on_where_it_was(arena, stop):
    arena.write([arena.gated(at=3)], SEEDS)
    run = arena.start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    _, worker, _ = arena.at_gate(3)
    finished = seeds_started(arena)[:-1]
    assert finished
    wait_for(lambda: len(load_results(arena.out).rows) == len(finished))
    with pytest.raises(InputError, match="another run is writing here"):
        arena.run()
    os.killpg(run.pid, stop)
    _, complaints = run.communicate()
    assert run.returncode == {signal.SIGINT: 130, signal.SIGKILL: -9}[stop]
    assert "Traceback" not in complaints
    wait_for(lambda: is_gone(worker), 20)
    assert {row.seed for row in load_results(arena.out).rows} == set(finished)

    arena.open_gate()
    assert_rows_are_right(arena.run())
    assert sorted(seeds_started(arena)) == [1, 2, 3, 3, 4]


def test_a_worker_that_is_killed_from_outside_does_not_fail_its_episode(arena):
    run = arena.write([arena.gated(at=1)]).start()
    os.kill(arena.at_gate(1)[1], signal.SIGKILL)
    arena.open_gate()
    run.communicate()
    assert run.returncode == 0
    assert_rows_are_right(load_results(arena.out))


def test_a_full_disk_stops_the_run_and_loses_nothing(arena):
    run = arena.write([arena.gated(at=3)], SEEDS).start()
    arena.at_gate(3)
    finished = seeds_started(arena)[:-1]
    wait_for(lambda: len(load_results(arena.out).rows) == len(finished))
    resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (100, 100))
    arena.open_gate()
    _, complaints = run.communicate()
    assert run.returncode == 2
    assert complaints.splitlines()[-1].endswith("and the same command plays the rest")
    assert "Traceback" not in complaints
    assert len(list((arena.out / "episodes").iterdir())) == len(finished)

    (arena.folder / "started").unlink()
    assert_rows_are_right(arena.run())
    assert sorted(seeds_started(arena) + finished) == list(SEEDS)


def test_no_row_is_stored_once_the_policys_file_has_changed(arena):
    run = arena.write([arena.gated(at=1)]).start()
    arena.at_gate(1)
    with (arena.folder / "entrants.py").open("a") as source:
        source.write("FORWARD = 0\n")
    arena.open_gate()
    assert "entrants.py: changed during the run" in run.communicate()[1]
    assert not list((arena.out / "episodes").iterdir())


def test_a_map_that_cannot_be_generated_is_reported_before_any_episode(arena):
    settings = {"trains": 2, "cities": 9, "rail_pairs_in_city": 1, "stops": 2}
    cramped = {"name": "cramped", "generate": settings}
    with pytest.raises(InputError, match="scenario 'cramped', seed 7: Flatland cannot"):
        arena.write([arena.gated()], (6, 7), (TINY, cramped)).run()
    assert not arena.started()
    assert not arena.out.exists()


def test_someone_elses_table_is_not_overwritten(arena):
    arena.out.mkdir()
    (arena.out / "episodes.csv").write_text("mine")
    with pytest.raises(InputError, match="from elsewhere"):
        arena.write(["idle"]).run()
    assert (arena.out / "episodes.csv").read_text() == "mine"


def test_a_change_to_a_listed_file_plays_the_policy_again(arena, monkeypatch):
    monkeypatch.chdir(arena.folder)

    def played(**contents):
        [row] = arena.write([arena.reading(**contents)]).run().rows
        return row.counters["beside"], row.counters["below"], len(os.listdir("out/episodes"))

    assert [played(), played(), played(beside=5), played(below=6)] == [
        *((1, 2, 1), (1, 2, 1), (5, 2, 2), (1, 6, 3))
    ]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["entrant.py"], r"line \d+: policies\[0\].files\[0\]: .*entrant.py: no such file"),
        (["*.npz"], "no such file"),
        (["."], "holds the whole project"),
        ([3], "should be a path, not 3"),
        ({"a": "b"}, "should be a list"),
    ],
)
def test_a_mistake_in_the_listed_files_is_named(arena, files, message):
    with pytest.raises(InputError, match=message):
        arena.write([entrant("a", "Forward") | {"files": files}]).run()
