import pytest

from lineclear.evaluation.report import notable_episodes, notes, tables
from lineclear.evaluation.report.line_figures import live_shares
from lineclear.evaluation.report.standings import Standings
from lineclear.evaluation.tournament.store import load_results
from tests.evaluation.report.made_up import dead, failed, row, stored


def played(policy, *arrivals, scenario="s", **fields):
    return [row(policy, scenario, seed, x, **fields) for seed, x in enumerate(arrivals, 1)]


def order(standings):
    return [record.policy for record in standings.records]


def board(standings):
    table = tables.leaderboard(standings, "")
    return [dict(zip(table.headings, map(str, cells), strict=True)) for cells in table.rows]


def test_doing_nothing_wins_only_when_asked_to_rank_by_score():
    rows = played("idle", 0, 0, score=0.78) + played("busy", 0.2, 0.3, score=0.7)
    assert order(Standings(rows)) == ["busy", "idle"]
    assert order(Standings(rows, "score")) == ["idle", "busy"]


def test_score_breaks_a_tie_and_equals_share_a_rank():
    rows = played("a", 1, score=0.8) + played("b", 1, score=0.9) + played("c", 1, score=0.9)
    ranks = [(line["#"], line["Policy"]) for line in board(Standings(rows))]
    assert ranks == [("1", "b"), ("1", "c"), ("3", "a")]


def test_a_policy_below_idle_is_flagged_whatever_idle_is_called(tmp_path):
    rows = played("rest", *[0] * 20, score=0.78) + played("busy", *[0.2] * 20, score=0.4)
    standings = Standings.of(load_results(stored(tmp_path, rows, uses={"rest": "idle"})))
    assert [line["Policy"] for line in board(standings)] == ["busy (!)", "rest"]
    assert notes.below_idle(standings) == ["(!) busy scores below rest."]


def test_falling_below_idle_in_one_scenario_is_said():
    rows = [
        *played("idle", 0, scenario="easy", score=0.6),
        *played("idle", 0, scenario="hard", score=0.8),
        *played("busy", 1, scenario="easy", score=1),
        *played("busy", 0.2, scenario="hard", score=0.7),
    ]
    standings = Standings(rows, idle="idle")
    assert notes.below_idle(standings) == ["busy scores below idle on hard."]
    assert board(standings)[0]["Policy"] == "busy"
    assert board(standings.scenarios["hard"])[0]["Policy"] == "busy (!)"


def test_without_idle_the_missing_check_is_said():
    (note,) = notes.below_idle(Standings(played("a", 0.1, score=0.1)))
    assert note.startswith("Without idle")


def test_crashing_on_the_hard_episode_gains_nothing():
    rows = [*played("crasher", 1, 1), failed("crasher", seed=3)]
    rows += [*played("honest", 1, 1), dead("honest", seed=3, arrived=0.1)]
    standings = Standings(rows)
    honest, crasher = standings.records
    assert (honest.policy, crasher.arrived.value) == ("honest", pytest.approx(2 / 3))
    assert crasher.score.value < honest.score.value
    assert crasher.dead.most == honest.dead.most
    assert crasher.dead.interval[1] == honest.dead.interval[1]
    assert "score of 0: 1 of crasher." in notes.cautions(standings)[0]


def test_an_unknown_episode_is_neither_live_nor_dead():
    rows = [dead("a"), row("a", seed=2, outcome="unknown"), row("a", seed=3), row("a", seed=4)]
    (line,) = board(Standings(rows))
    assert (line["Episodes"], line["Dead %"]) == ("4", "25.0 to 50.0 [0.6, 93.2]")


def test_the_live_curve_keeps_the_undecided_between_its_bounds():
    rows = [
        row("a", outcome="complete", steps=10, live_until=10),
        dead("a", at=100, horizon=200),
        dead("a", at=75, live_until=30),
        row("a", outcome="unknown", live_until=25),
        failed("a", horizon=0),
    ]
    proven_live, not_proven_dead = live_shares(rows, parts=4)
    assert (proven_live * 5).tolist() == [4, 4, 1, 1, 1]
    assert (not_proven_dead * 5).tolist() == [5, 5, 4, 3, 3]


@pytest.mark.parametrize(
    ("at", "live_until", "text"), [(62, 61, "62"), (62, 55, "56 to 62"), (0, None, "0")]
)
def test_a_dead_step_is_no_sharper_than_its_proof(at, live_until, text):
    assert tables.dead_step(dead("a", at=at, live_until=live_until)) == text


def test_having_played_only_the_easy_episodes_gains_nothing():
    standings = Standings(played("behind", 0.8, 0.8) + played("done", 0.9, 0.9, 0.1))
    assert order(standings) == ["done", "behind"]
    assert [record.arrived.value for record in standings.records] == [0.9, 0.8]
    assert "Only the 2 episodes" in notes.cautions(standings)[0]
    assert [cells[1].text for cells in tables.outcomes(standings).rows] == ["3", "2"]


def test_policies_that_never_met_are_not_ranked_or_compared():
    rows = [row("a", "x", arrived=0.1, score=0.1), row("idle", "y", arrived=0.9)]
    standings = Standings(rows, idle="idle")
    assert [(line["#"], line["Policy"]) for line in board(standings)] == [("", "a"), ("", "idle")]
    assert not tables.comparisons(standings, "arrived").rows
    assert "cannot be compared" in notes.cautions(standings)[0]


def test_episodes_are_paired_by_scenario_and_seed_not_by_position():
    shares = (0.1, 0.5, 0.9, 0.2, 0.4, 0.6)
    ours = played("a", *shares, scenario="x") + played("a", *shares[::-1], scenario="y")
    theirs = [row("b", r.scenario, r.seed, r.arrived - 0.05) for r in reversed(ours)]
    (cells,) = tables.comparisons(Standings(ours + theirs), "arrived").rows
    assert [cell.text for cell in cells] == [
        *("a", "b", "+5.0", "12", "0", "0", "0.0312", "0.0312", "probably ahead", "")
    ]


def test_too_few_seeds_are_counted_and_more_are_advised():
    standings = Standings(played("a", 0.9, 0.8, 0.7) + played("b", 0.5, 0.9, 0.4))
    assert "A finding needs at least 6 seeds, and these results have 3." in notes.cautions(
        standings
    )
    (cells,) = tables.comparisons(standings, "arrived").rows
    assert (cells[-2].text, cells[-1].text) == ("too few seeds", "16")


def test_regret_tells_an_optimum_from_a_mere_bound():
    def bounded(seed, score, attained):
        return row("a", seed=seed, score=score, score_bound=0.9, bound_attained=attained)

    exact = [bounded(1, 0.9, True), bounded(2, 0.8, True)]
    assert board(Standings(exact))[0]["Regret"] == "0.050"
    mixed = Standings([*exact, bounded(3, 0.4, False), row("a", seed=4)])
    assert board(mixed)[0]["Regret"] == "≤ 0.200"
    assert list(map(str, tables.regret(mixed).rows[0])) == ["a", "2", "0.050", "1", "1", "0.500"]
    assert "Regret counts only the 3 episodes with a bound." in notes.cautions(mixed)
    assert "Regret" not in board(Standings(played("a", 0.5)))[0]


def test_one_seed_gives_no_interval_and_no_finding():
    rows = [row(p, s, arrived=x) for p, x in (("a", 0.9), ("b", 0.1)) for s in "stuvwxyz"]
    first = board(Standings(rows))[0]
    assert first["Arrived %"] == "90.0 [one seed]"
    assert first["Against the next"] == "too few seeds"


def test_an_unfinished_run_says_what_it_lacks(tmp_path):
    results = load_results(stored(tmp_path, [row("a")], unplayed=[row("b", "t")]))
    assert notes.progress(results) == [
        "Unfinished: 1 of 4 episodes played. Run again to finish.",
        "No episode yet of b.",
        "No episode yet of t.",
    ]


def test_the_worst_episodes_go_round_the_policies():
    rows = [row("good", seed=1, arrived=1, outcome="complete"), row("good", seed=2, arrived=0.9)]
    rows += [row("bad", seed=1, arrived=0.1), dead("bad", seed=2), *played("idle", 0, 0)]
    worst = notable_episodes.worst(Standings(rows, idle="idle"), 6)
    assert [(r.policy, r.seed) for r in worst] == [("bad", 2), ("good", 2), ("bad", 1)]


def test_a_short_list_of_deadlocks_still_names_every_culprit():
    rows = [dead(policy, seed=seed, at=50 - seed) for policy in "abc" for seed in (1, 2, 3)]
    shown = notable_episodes.deadlocks(Standings(rows), most=2)
    assert [(r.policy, r.dead_at) for r in shown] == [("a", 47), ("b", 47), ("c", 47)]


def test_a_shielded_idle_is_no_floor(tmp_path):
    results = load_results(stored(tmp_path, played("idle", 0.5)))
    results.policies["idle"]["shield"] = True
    assert Standings.of(results).idle is None
