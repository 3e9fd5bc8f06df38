import pytest

from lineclear import InputError
from lineclear.envs.scenarios.from_state import env_of
from lineclear.evaluation.episode.outcome import judge
from lineclear.evaluation.episode.recording import Recorder
from lineclear.policies import DeadlockAvoidance, Shield, ShortestPath
from tests.art import draw
from tests.policies.driving import all_arrived, arrivals, ask, drive, status_of

OPPOSED = """
    ╶A─────┮────B───┭─a╴
       ╶b──┘        ╵
    """

JAM = """
    ╶ABCDE─┐
    ╶fghij─┶───┭──┐
               └──┶───┭─abcde╴
                      └─JIHGF╴
    """


def played(state, policy, **staging):
    env = env_of(state, horizon=80, **staging)
    return env, drive(env, policy)


@pytest.mark.parametrize(("free_cells", "waits_at"), [(1, 6), (3, 4)])
def test_a_train_waits_short_of_the_section_for_an_opposing_one(free_cells, waits_at):
    state = draw(OPPOSED, "EW")
    env, cells = played(state, DeadlockAvoidance(free_cells), speeds={1: 0.25})
    assert cells[10][0] == (0, waits_at)
    assert all_arrived(env)
    assert status_of(played(state, ShortestPath(), speeds={1: 0.25})[0]) == "dead"


@pytest.mark.parametrize(("margin", "waits_at"), [(0, 6), (2, 4)])
def test_each_further_opposing_train_widens_the_margin(margin, waits_at):
    state = draw(OPPOSED, "EW", extra=[((0, 13), "W", (1, 5))])
    _, cells = played(state, DeadlockAvoidance(cells_per_opponent=margin), speeds={1: 0.25})
    assert cells[10][0] == (0, waits_at)


@pytest.mark.parametrize(("left", "right", "first"), [("b───", "a", 1), ("───b", "───a", 0)])
def test_of_two_trains_about_to_enter_a_section_the_one_with_farther_to_go_does(left, right, first):
    state = draw(
        f"""
           ╶A┐    ┌B╴
        ╶{left}┶────┵{right}╴
        """,
        "EW",
    )
    env, cells = played(state, DeadlockAvoidance())
    assert cells[1][first][0] == 1
    assert cells[1][1 - first][0] == 0
    assert all_arrived(env)


def test_opposing_trains_do_not_enter_the_map_together():
    env, _ = played(draw("╶bA────B─a╴", "EW"), DeadlockAvoidance(), on_map=False)
    assert arrivals(env)[0] < arrivals(env)[1]


def test_where_paths_merge_the_lower_handle_goes_first():
    state = draw(
        """
         ╶A┐
        ╶B─┶─a───b╴
        """,
        "EE",
    )
    assert played(state, DeadlockAvoidance())[1][1] == [(1, 3), (1, 2)]


def test_a_train_does_not_follow_one_that_will_turn_back_at_a_dead_end():
    state = draw(
        """
        ╶B─A─┮────╴
         ╶ab─┘
        """,
        "EE",
    )
    env, _ = played(state, DeadlockAvoidance())
    assert all_arrived(env)
    assert status_of(played(state, ShortestPath())[0]) == "dead"


def test_a_full_ring_rotates():
    corners = [((0, 0), "N"), ((0, 1), "E"), ((1, 1), "S"), ((1, 0), "W")]
    trains = [(cell, heading, corners[n - 2][0]) for n, (cell, heading) in enumerate(corners)]
    env, _ = played(draw("┌┐\n└┘", extra=trains), DeadlockAvoidance())
    assert arrivals(env) == [2] * 4


def test_the_oracle_catches_the_jam_as_the_queues_outgrow_the_loop():
    env, policy = env_of(draw(JAM, "EEEEEWWWWW"), horizon=60), DeadlockAvoidance()
    recorder = Recorder(env)
    while not env.dones["__all__"]:
        actions = ask(policy, env)
        env.step(actions)
        recorder.record(actions)
    recording = recorder.finish()
    judgement = judge(recording)
    assert (judgement.outcome, judgement.dead_at, recording.arrived) == ("dead", 7, 0)
    assert len(judgement.core) > 2


def test_the_shield_keeps_the_heuristic_out_of_the_jam():
    assert all_arrived(played(draw(JAM, "EEEEEWWWWW"), Shield(DeadlockAvoidance()))[0])


@pytest.mark.parametrize(("margin", "waits_at"), [(0, 5), (2, 4)])
def test_each_train_in_front_widens_the_margin(margin, waits_at):
    state = draw(OPPOSED, "EW", extra=[((0, 6), "E", (0, 18))])
    _, cells = played(state, DeadlockAvoidance(cells_per_leader=margin), speeds={1: 0.25})
    assert cells[10][0] == (0, waits_at)


def test_a_margin_out_of_range_is_refused():
    with pytest.raises(InputError, match="free_cells should be from 1 to"):
        DeadlockAvoidance(free_cells=0)
