from fractions import Fraction

import pytest

from lineclear.envs.files.trajectories.reader import read_folders
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation import play
from lineclear.evaluation.audit.slack import NoAnswer, slack_of
from lineclear.evaluation.audit.slack_wording import notes_on, row_of
from lineclear.evaluation.audit.sources import recording_of
from lineclear.policies import policy_of
from tests.evaluation.audit.delays import CROSSING, builder, check_in_flatland
from tests.evaluation.scripts import LOOP, played, scripted


def checked(build, *scripts, malfunctions=()):
    recording = scripted(build(), *scripts, malfunctions=malfunctions)
    slack = slack_of(recording)
    check_in_flatland(build, recording, slack, malfunctions=malfunctions)
    assert slack.complete
    return slack, recording


def steps_of(slack):
    return [(found.kept, found.free) for found in slack.trains.values()]


def test_a_delay_passes_to_the_train_that_is_next_at_a_crossing():
    slack, recording = checked(builder(CROSSING, "ES", (1, 30), (5, 12)), "F", "F")
    assert steps_of(slack) == [(5, 24), (2, 2)]
    first, second = slack.trains.values()
    assert (first.late_train, first.cell, second.late_train, second.cell) == (1, (3, 3), 1, None)
    assert row_of(first, recording).consequence == "train 1 is late, held up at [3, 3]"


def test_no_delay_passes_over_a_level_free_crossing():
    build = builder(CROSSING.replace("┼", "╪"), "ES", (1, 30), (5, 12))
    assert steps_of(checked(build, "F", "F")[0]) == [(24, 24), (2, 2)]


def test_on_single_track_a_train_goes_second_only_if_the_other_clears_in_time():
    for ready, expected in ((3, [(1, 8), (5, 5)]), (4, [(1, 1), (4, 4)])):
        build = builder("╶bA────Ba╴", "EW", (1, 16), (ready, 15))
        assert steps_of(checked(build, "F", "_" * 8 + "F")[0]) == expected


def test_a_slow_train_carries_its_progress_from_cell_to_cell():
    build = builder("╶A──────a╴", "E", (1, 30), speeds={0: Fraction(2, 5)})
    assert steps_of(checked(build, "F")[0]) == [(30 - 2 - 18,) * 2]


@pytest.mark.parametrize(("malfunction", "expected"), [((7, 0, 4), 14), ((16, 0, 4), 10)])
def test_a_malfunction_comes_at_its_recorded_time_wherever_the_train_is(malfunction, expected):
    build = builder(CROSSING, "ES", (1, 20), (30, 60))
    slack, _ = checked(build, "F", "F", malfunctions=[malfunction])
    assert slack.trains[0].kept == expected


def test_a_stop_that_was_served_keeps_its_halt_and_its_times():
    build = builder("╶A─────a╴", "E", (1, 40), stops={0: ((0, 4), 1, 9, 12)})
    slack, recording = checked(build, "FFFFF.......F")
    assert (slack.trains[0].kept, slack.trains[0].late_at) == (4, (0, 4))
    assert row_of(slack.trains[0], recording).consequence == "it is late for its stop at [0, 4]"
    build = builder("╶A─────a╴", "E", (1, 40), stops={0: ((0, 4), 1, 60, 0)})
    assert checked(build, "FFFFF.F")[0].trains[0].kept == 31
    assert checked(build, "F")[0].trains[0].kept == 32


def test_a_train_that_is_late_anyway_is_due_when_it_arrives():
    slack, _ = checked(builder(CROSSING, "ES", (1, 30), (5, 7)), "F", "F")
    assert (steps_of(slack), slack.late_anyway) == ([(3, 24), (0, 0)], {1: 10})


def test_a_train_that_never_arrived_has_no_answer_but_passes_delays_on():
    build = builder(CROSSING, "ES", (1, 20), (1, 9))
    slack, recording = checked(build, "_____F", "FFFFF.")
    assert (steps_of(slack), slack.no_answer) == ([(14, 14)], {1: NoAnswer.NEVER_ARRIVED})
    assert notes_on(slack, recording) == ["No answer for train 1, which never arrived."]


def test_trains_that_begin_on_the_map_have_no_answer():
    slack = slack_of(played(CROSSING, "ES", "F", "..F"))
    assert slack.no_answer == dict.fromkeys((0, 1), NoAnswer.ALREADY_RUNNING)
    assert set(slack_of(played(LOOP, "EW", "F", "F")).no_answer.values()) == {"never_arrived"}


def test_no_train_is_due_after_the_episode_ends():
    recording = scripted(builder("╶A──a╴", "E", (1, 500))(), "F")
    assert slack_of(recording, horizon=70).trains[0].kept == 65


def test_a_spent_budget_gives_a_range():
    recording = scripted(builder(CROSSING, "ES", (1, 30), (5, 12))(), "F", "F")
    slack = slack_of(recording, budget=0)
    assert (slack.trains[0][1:4], slack.complete) == ((5, 5, 24), False)
    assert row_of(slack.trains[0], recording).free == "5 to 24"


@pytest.mark.parametrize(("policy", "seed"), [("lookahead", 1), ("deadlock_avoidance", 2)])
def test_generated_episodes_with_stops_bridges_and_malfunctions(policy, seed):
    settings = {"trains": 6, "cities": 3, "stops": 1, "level_free": 1, "malfunction_interval": 60}
    (scenario,) = scenarios_of(
        {"generate": settings | {"malfunction_min": 2, "malfunction_max": 9}}
    )
    row, recording = play(scenario, policy_of(policy), seed)
    slack = slack_of(recording, horizon=row.horizon)
    assert recording.broken.any() and slack.complete
    assert check_in_flatland(lambda: scenario.build(seed), recording, slack) > 4


def test_a_published_recording(outside_data):
    (trajectory,), _ = read_folders([outside_data / "flatland/trajectories/Test_00_Level_2"])
    slack = slack_of(recording_of(trajectory))
    assert steps_of(slack) == [(0, 40), (8, 40), (24, 55), (44, 44), (77, 77), (0, 40), (21, 57)]
    assert list(slack.late_anyway) == [3, 4]
