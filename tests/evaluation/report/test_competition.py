import json

from click.testing import CliRunner

from lineclear.cli import main
from lineclear.envs import scenarios_of
from lineclear.evaluation.report.competition import summed_scores
from lineclear.evaluation.report.standings import Standings
from tests.evaluation.report.made_up import row, stored

ENTRIES = {
    scenario.name: json.loads(json.dumps(scenario.to_entry()))
    for scenario in scenarios_of({"suite": "ecml2026", "levels": [0, 1, 2]})
}


def played(policy, home_by_level, seed=1):
    """Every scenario scores 0.5."""
    return [
        row(policy, name, seed, home_by_level[entry["in_suite"]["level"]], score=0.5)
        for name, entry in ENTRIES.items()
    ]


def cells(rows):
    [table] = summed_scores(Standings(rows), ENTRIES)
    return [[cell.text for cell in line] for line in table.rows]


def test_the_first_level_under_a_quarter_home_counts_and_no_later_one():
    assert cells(played("weak", [1, 0.2, 1]) + played("just enough", [0.25] * 3)) == [
        ["just enough", "1", "7.50", "2.50", "2.50", "2.50"],
        ["weak", "1", "5.00", "2.50", "2.50", "out"],
    ]


def test_each_seed_is_scored_by_itself_and_only_when_it_is_whole():
    rows = played("a", [1, 1, 1]) + played("a", [0, 1, 1], 2) + played("a", [1, 1, 1], 3)[1:]
    assert cells(rows) == [["a", "2", "5.00", "2.50", "1.25", "1.25"]]


def test_other_scenarios_get_no_sum():
    assert summed_scores(Standings([row("a")]), {"s": {"name": "s"}}) == []


def test_the_sum_is_shown_as_a_stand_in(tmp_path):
    stored(tmp_path, played("a", [1, 1, 1]), entries=ENTRIES)
    printed = CliRunner().invoke(main, ["report", str(tmp_path)]).stdout
    files = (tmp_path / name for name in ("report.html", "report/competition.md"))
    for text in (printed, *(file.read_text("utf-8") for file in files)):
        assert "7.50" in text
        assert "stand-ins" in text
