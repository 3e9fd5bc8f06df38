from dataclasses import replace

import pytest

from lineclear import Oracle, Verdict
from lineclear.envs.bridge.fleet import Stop
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation.episode.outcome import Judgement, judge
from lineclear.evaluation.episode.row import Outcome
from lineclear.oracle.verdict import Status
from tests.evaluation.scripts import LOOP, SINGLE_TRACK, at_random, played

QUEUE = "╶C─B─A────────a─b─c╴"
TWO_LINES = """
    ╶A────a╴
    ╶B────────────────────────────────────────b╴
"""


class Unsure(Oracle):
    """Has no answer for the states in `doubts`."""

    def __init__(self, doubts):
        super().__init__()
        self.doubts = set(doubts)

    def check(self, state, budget=...):
        return Verdict(Status.UNKNOWN) if state in self.doubts else super().check(state, budget)

    def status(self, state, budget=...):
        return self.check(state, budget).status


def test_complete():
    recording = played(LOOP, "EW", "R", "F")
    assert judge(recording) == Judgement(Outcome.COMPLETE, recording.steps)


def test_dead_is_dated_long_before_the_trains_meet():
    # A's sixth move takes it out of the loop's main track, onto the switch in front of B.
    assert judge(played(LOOP, "EW", "F", ".")) == Judgement(Outcome.DEAD, 5, 6, (0, 1))


def test_dead_from_the_start():
    assert judge(played(SINGLE_TRACK, "EW", "F", "F")) == Judgement(Outcome.DEAD, None, 0, (0, 1))


@pytest.mark.parametrize("seed", range(8))
def test_bisection_agrees_with_checking_every_step(seed):
    recording = at_random(scenarios_of("flatland3/1")[0].build(seed), seed)
    oracle, steps = Oracle(None), range(recording.steps + 1)
    first = next((n for n in steps if oracle.status(recording.state_at(n)) == "dead"), None)
    judgement = judge(recording)
    assert judgement.dead_at == first
    if first is not None:
        assert judgement.live_until == first - 1
        assert Oracle().status(recording.state_at(first, judgement.core)) == "dead"


def test_an_unknown_blurs_the_step_but_not_the_outcome():
    recording = played(LOOP, "EW", "F", ".")
    oracle = Unsure(recording.state_at(step) for step in (4, 5, 6, 7))
    assert judge(recording, oracle) == Judgement(Outcome.DEAD, 3, 8, (0, 1))


def test_an_undecided_end_is_unknown_unless_an_earlier_step_is_dead():
    recording = played(LOOP, "EW", "F", ".", steps=9)
    assert judge(recording, Unsure([recording.state_at(9)])).dead_at == 6
    oracle = Unsure(recording.state_at(step) for step in range(4, 10))
    assert judge(recording, oracle) == Judgement(Outcome.UNKNOWN, 3)


def test_an_end_that_is_decided_at_the_second_asking_is_not_unknown():
    class Slow(Unsure):
        def check(self, state, budget=...):
            verdict = super().check(state, budget)
            self.doubts.discard(state)
            return verdict

    recording = played(LOOP, "EW", "F.", ".")
    assert judge(recording, Slow([recording.state_at(60)])).outcome == "stalled"


def test_trains_that_wait_for_each_other_are_stalled():
    judgement = judge(played(LOOP, "EW", ".", "."))
    assert (judgement.outcome, judgement.stalled) == ("stalled", (0, 1))


def test_a_short_wait_is_late():
    assert judge(played(LOOP, "EW", ".", ".", steps=10)).outcome == "late"


def test_a_stall_shows_while_trains_run_elsewhere():
    assert judge(played(TWO_LINES, "EE", ".", "F", steps=30)).stalled == (0,)
    assert judge(played(TWO_LINES, "EE", ".", "F", steps=20)).outcome == "late"


def test_a_queue_behind_a_malfunction_is_late():
    recording = played(QUEUE, "EEE", "F", "F", "F", steps=200, malfunctions=[(2, 0, 500)])
    assert max(recording.last_moved) < 10
    assert judge(recording).outcome == "late"


def test_a_queue_that_is_just_starting_again_is_late():
    recording = played(QUEUE, "EEE", "F", ".", ".", steps=60, malfunctions=[(2, 0, 56)])
    assert judge(recording).outcome == "late"


def test_a_malfunction_after_the_stall_does_not_excuse_it():
    assert judge(played(LOOP, "EW", ".", ".", malfunctions=[(40, 0, 50)])).outcome == "stalled"


def test_a_queue_behind_a_slow_train_is_late():
    recording = played(QUEUE, "EEE", "F", "F", "F", steps=99, speeds={0: 1 / 50})
    assert judge(recording).outcome == "late"


def test_waiting_for_a_train_that_is_still_coming_is_late():
    picture = """
        ╶b──┭─A─┮──────────────────────────────────B─a╴
            └───┘
    """
    assert judge(played(picture, "EW", ".", "F", steps=30)).outcome == "late"


def test_waiting_for_a_train_that_broke_down_before_it_could_enter_is_late():
    recording = played(LOOP, "EW", "FF.", "_", on_map=False, malfunctions=[(0, 1, 99)])
    assert judge(recording).outcome == "late"


def test_waiting_for_the_timetable_is_late():
    recording = played("╶A──a╴", "E", ".")
    stop = Stop((recording.nodes[-1, 0],), latest_arrival=0, earliest_departure=55)
    timetabled = replace(recording, services=(recording.services[0]._replace(stops=(stop,)),))
    assert (judge(recording).outcome, judge(timetabled).outcome) == ("stalled", "late")

    off_map = played("╶A──a╴", "E", "_", on_map=False)
    not_due = replace(off_map, services=(off_map.services[0]._replace(earliest_departure=55),))
    assert (judge(off_map).outcome, judge(not_due).outcome) == ("stalled", "late")


def test_a_train_held_back_while_others_run_is_late():
    assert judge(played(TWO_LINES, "EE", "_", "F", steps=30, on_map=False)).outcome == "late"


def test_a_train_held_back_once_it_cannot_arrive_is_late():
    assert judge(played(TWO_LINES, "EE", "F", "_", steps=40, on_map=False)).outcome == "late"
    assert judge(played(TWO_LINES, "EE", "F", "_", steps=70, on_map=False)).stalled == (1,)


def test_trains_that_block_each_other_for_long_are_stalled_whatever_is_coming():
    picture = """
               ╷
               c
        ╶bA─┭──┼┮────B─a╴
            └──┼┘
               C
               ╵
    """

    def outcome(steps):
        scripts = ".", ".", "F"
        return judge(
            played(picture, "EWN", *scripts, steps=steps, malfunctions=[(0, 2, 99)])
        ).outcome

    assert (outcome(40), outcome(60)) == ("late", "stalled")


def test_trains_whose_only_way_round_is_blocked_by_a_malfunction_are_late():
    picture = """
        ╶a─┭A──┮──╴
           └───┘
    """
    facing_a, in_the_loop = ((0, 3), "E", (0, 9)), ((1, 3), "S", (0, 9))

    def outcome(*malfunctions):
        trains = [facing_a, in_the_loop]
        return judge(played(picture, "W", *"...", extra=trains, malfunctions=malfunctions)).outcome

    assert (outcome(), outcome((0, 2, 99))) == ("stalled", "late")


def test_malfunctions_that_were_not_recorded_are_allowed_for():
    recording = played(LOOP, "EW", ".", ".")
    assert judge(replace(recording, unseen_malfunction=50)).outcome == "late"
    assert judge(replace(recording, unseen_malfunction=20)).outcome == "stalled"
