from fractions import Fraction

import pytest

from lineclear.planning.timing.problem import Call
from lineclear.planning.timing.validator import InvalidTimetableError, check_timetable
from tests.planning.timing.files import line, problem_of

UP, DOWN = {"connection": ["W", "n1", "E"]}, {"connection": ["E", "W"]}
PROBLEM = problem_of(
    **line(2, ["p", "p"], crossing=1, stations=[1]),
    parameters={"p": {"min": -1, "max": 9}},
    trains={"up": UP, "down": DOWN},
    constraints=["arrival(down, W) < 20"],
)
GOOD = {"up": "W 0 0 a0, n1 2 4 a1, E 7 7", "down": "E 1 1 b1, n1 4 5 a0, W 7 7"}


def timetable(**trains):
    def call(node, arrival, departure, segment=None):
        return Call(node, Fraction(arrival), Fraction(departure), segment)

    return {t: [call(*words.split()) for words in text.split(",")] for t, text in trains.items()}


def test_a_good_timetable_passes():
    check_timetable(PROBLEM, timetable(**GOOD), {"p": 3})


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        (1, {"other": GOOD["up"]}),
        (1, {"up": GOOD["down"]}),
        (1, {"up": "W 0 0 a0, n1 2 4"}),
        (1, {"up": "W 0 0 a1, n1 2 4 a0, E 7 7"}),
        (1, {"up": "W 0 0 a0, n1 2 4 a0, E 7 7"}),
        (1, {"up": "W 0 0 a0, n1 2 4 a1, E 7 7 b1"}),
        (1, {"down": "E 1 1 b1, W 7 7"}),
        (1, {"down": "E 1 1 b1, n1 4 5 a0, n1 4 5 a0, W 7 7"}),
        (2, {"up": "W -1 -1 a0, n1 1 4 a1, E 7 7"}),
        (2, {"up": "W 0 0 a0, n1 2 4 a1, E 7 8"}),
        (3, {"up": "W 0 0 a0, n1 3 4 a1, E 7 7"}),
        (4, {"up": "W 0 0 a0, n1 2 2.5 a1, E 5.5 5.5"}),
        (4, {"down": "E 1 1 b1, n1 4 6 a0, W 8 8"}),
        (6, {"down": "E 1 1 a1, n1 4 5 a0, W 7 7"}),
        (6, {"up": "W 0 0 a0, n1 2 4.5 a1, E 7.5 7.5"}),
        (8, {"down": "E 14 14 b1, n1 17 18 a0, W 20 20"}),
    ],
)
def test_each_rule_is_enforced(rule, change):
    with pytest.raises(InvalidTimetableError, match=f"rule {rule}"):
        check_timetable(PROBLEM, timetable(**GOOD | change), {"p": 3})


@pytest.mark.parametrize("at", [{}, {"p": 10}, {"p": -1}])
def test_rule_9(at):
    with pytest.raises(InvalidTimetableError, match="rule 9"):
        check_timetable(PROBLEM, timetable(**GOOD), at)


def test_rule_5():
    problem = problem_of(**line(2), trains={"t": DOWN | {"segments": {"a0": 3}}})
    check_timetable(problem, timetable(t="E 0 0 a0, W 3 3"))
    with pytest.raises(InvalidTimetableError, match="takes 2 on a0, not 3"):
        check_timetable(problem, timetable(t="E 0 0 a0, W 2 2"))


def test_rule_7_is_decided_by_a_search_for_an_order():
    problem = problem_of(**line(1, [0, 0], 1), trains={"up": UP, "down": DOWN})
    up = "W 0 0 a0, n1 1 1 a1, n2 1 1 a2, E 2 2"
    check_timetable(problem, timetable(up=up, down="E 0 0 a2, n2 1 1 b1, n1 1 1 a0, W 2 2"))
    with pytest.raises(InvalidTimetableError, match="rule 7"):
        check_timetable(problem, timetable(up=up, down="E 0 0 a2, n2 1 1 a1, n1 1 1 a0, W 2 2"))


def test_rule_6_holds_for_a_segment_that_takes_no_time():
    stopping = {"connection": ["W", "n1", "E"]}
    problem = problem_of(**line(0, 0, stations=[1]), trains={"up": stopping, "down": DOWN})
    with pytest.raises(InvalidTimetableError, match="rule 7"):
        check_timetable(
            problem, timetable(up="W 0 0 a0, n1 0 9 a1, E 9 9", down="E 4 4 a1, n1 4 4 a0, W 4 4")
        )
