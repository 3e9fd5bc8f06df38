import pytest

from lineclear import Oracle, check_plan
from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation import examine
from lineclear.evaluation.audit.explanations import paragraphs
from lineclear.evaluation.audit.findings import Order, Wait
from lineclear.evaluation.audit.sources import episodes_in
from lineclear.railway.plan import Move
from tests.evaluation.episode.test_outcome import Unsure
from tests.evaluation.scripts import LOOP, SINGLE_TRACK, at_random, played

EAST, SOUTH, WEST = 1, 2, 3


def test_head_on():
    # A leaves the loop at step 6, and they stand nose to nose from step 10.
    findings = examine(played(LOOP, "EW", "F", "."))
    (deadlock,) = findings.deadlocks
    assert (deadlock.step, deadlock.kind, deadlock.core) == (6, "head_on", (0, 1))
    assert (deadlock.moves, deadlock.blocked_at) == ((Move(0, (0, 8), EAST),), 10)
    assert deadlock.alternative.held == (0,)
    assert paragraphs(findings)[0].sentences == [
        "At step 6, train 0 moved to [0, 8] heading east.",
        "Trains 0 and 1 can no longer get past each other.",
        "Holding train 0 at step 6 keeps the line clear, "
        f"with a plan of {len(deadlock.alternative.plan)} steps.",
        "The usual everyone-is-blocked detector fires 4 steps later.",
        "SAT confirms that the core is dead.",
    ]


def test_the_usual_detector_misses_trains_that_stop_short():
    (deadlock,) = examine(played(LOOP, "EW", "FFFFFF.", ".")).deadlocks
    assert (deadlock.step, deadlock.blocked_at) == (6, None)


def test_entering():
    (deadlock,) = examine(played(SINGLE_TRACK, "EW", "F", "___F", on_map=False)).deadlocks
    assert (deadlock.step, deadlock.kind, deadlock.entering) == (4, "entering_the_map", (1,))
    assert deadlock.alternative.held == (1,)


def test_wrong_branch():
    picture = """
        ╶bA┭──B┮─a╴
           └───┘
    """
    (deadlock,) = examine(played(picture, "EW", "F", ".")).deadlocks
    assert (deadlock.step, deadlock.kind) == (2, "wrong_branch")
    assert deadlock.alternative.turned == Move(0, (1, 3), SOUTH)
    assert deadlock.alternative.plan[0] == (Move(0, (1, 3), SOUTH),)


def test_overfilling():
    # Both tracks of the loop hold a train heading east, when a third train comes up to it.
    picture = """
        ╶─┭A┮──┭─┮────a─╴
          └─┘  └─┘
    """
    others = [((1, 3), "E", (0, 15)), ((0, 12), "W", (0, 1))]
    recording = played(picture, "E", ".", ".", "F", extra=others)
    (deadlock,) = examine(recording).deadlocks
    assert (deadlock.kind, deadlock.core) == ("overfilling", (0, 1, 2))
    assert deadlock.moves == (Move(2, (0, 7), WEST),)


def test_a_follower_is_held_too_and_is_lost_behind_the_core():
    recording = played(LOOP, "EW", "F", ".", "F", extra=[((0, 1), "E", (0, 15))])
    (deadlock,) = examine(recording).deadlocks
    assert ([move.train for move in deadlock.moves], deadlock.lost) == ([0], (2,))
    assert deadlock.alternative.held == (0, 2)


def test_a_later_deadlock_elsewhere_is_reported_too():
    picture = """
        ╶bA──────Ba╴
        ╶dC──────Dc╴
    """
    findings = examine(played(picture, "EWEW", "F", "____F", "F", "__F", on_map=False))
    assert [(d.step, d.core) for d in findings.deadlocks] == [(3, (2, 3)), (5, (0, 1))]
    assert not findings.unexplained
    assert paragraphs(findings)[1].title == "Another deadlock at step 5: entering the map"


def test_queues_on_both_sides_of_a_deadlock_are_not_another():
    picture = "╶b─dCA──────BDa─c╴"
    (deadlock,) = examine(played(picture, "EWEW", "F", "F", "F", "F")).deadlocks
    assert len(deadlock.core) == len(deadlock.lost) == 2
    assert (deadlock.moves, deadlock.alternative) == ((), None)


def test_a_blurred_step_is_given_as_a_range():
    recording = played(LOOP, "EW", "F", ".")
    findings = examine(recording, Unsure(recording.state_at(step) for step in (5, 6)))
    (deadlock,) = findings.deadlocks
    assert deadlock.to_dict()["dead_range"] == [5, 7]
    assert paragraphs(findings)[0].title.startswith("Dead between steps 5 and 7")
    assert deadlock.alternative.state == recording.state_at(4)


@pytest.mark.parametrize("seed", range(6))
def test_findings_hold_up_on_generated_maps(seed):
    recording = at_random(scenarios_of("flatland3/2")[0].build(seed), seed)
    deadlocks, exact = examine(recording).deadlocks, Oracle(None)
    assert deadlocks
    for deadlock in deadlocks:
        assert exact.status(recording.state_at(deadlock.step, deadlock.core)) == "dead"
        assert exact.status(recording.state_at(deadlock.step - 1, deadlock.core)) == "live"
        assert deadlock.moves and set(deadlock.moves) <= set(recording.moves_into(deadlock.step))
        check_plan(deadlock.alternative.state, deadlock.alternative.plan)
    assert deadlocks[0].alternative.state == recording.state_at(deadlocks[0].step - 1)


def test_a_stall_that_needs_a_reroute():
    findings = examine(played(LOOP, "EW", "F.", "FF."))
    stall = findings.stall
    assert stall.waits == (Wait(0, (0, 3), 1, 1), Wait(1, (0, 11), 2, 0))
    assert (stall.since, stall.remedy, stall.orders) == (
        2,
        "reroute",
        (Order(0, (1, 4), SOUTH, 2),),
    )
    assert paragraphs(findings)[0].sentences[-1] == "Send train 0 south by [1, 4] (2 cells longer)."


def test_a_stall_that_another_order_would_end():
    picture = """
        ╶A┮──┭──a╴
        ╶b┘  └B╴
    """
    stall = examine(played(picture, "EW", ".", ".")).stall
    assert stall.remedy == "order"
    assert {(order.train, order.cell) for order in stall.orders} == {(0, (0, 8)), (1, (1, 1))}


def test_a_stall_in_a_full_ring():
    picture = """
        ╶─┮┭─╴
        ╶─┶┵─╴
    """
    ring = [
        ((0, 2), "N", (1, 1)),
        ((0, 3), "E", (1, 1)),
        ((1, 3), "S", (0, 4)),
        ((1, 2), "W", (0, 4)),
    ]
    findings = examine(played(picture, "", *"....", extra=ring))
    assert paragraphs(findings)[0].sentences[-1] == (
        "Move trains 0, 1, 2 and 3 in the same step, round the ring that they fill."
    )


def test_a_policy_that_never_departs_is_stalled():
    stall = examine(played(SINGLE_TRACK, "EW", "_", "_", on_map=False)).stall
    assert (stall.waits, stall.kept_off, stall.remedy) == ((), (0, 1), "go")
    assert stall.orders == (Order(0, (0, 10), EAST, 0),)


def test_the_published_recordings(outside_data):
    folder = outside_data / "flatland" / "trajectories"
    before = sorted(folder.rglob("*"))
    found = {e.name: examine(e.fetch().recording) for e in episodes_in([folder])[0]}
    assert sorted(folder.rglob("*")) == before

    dead, stalled = found.pop("Test_00_Level_5"), found.pop("Test_02_Level_7")
    assert (dead.judgement.dead_at, dead.judgement.core) == (62, (3, 4))
    assert max(dead.recording.last_moved) == 101
    assert (len(stalled.stall.waits), stalled.stall.since) == (15, 249)
    assert found.pop("Test_00_Level_7").judgement.outcome == "late"
    assert [findings.judgement.outcome for findings in found.values()] == ["complete"] * 22
    assert found["olten"].recording.broken.any()
