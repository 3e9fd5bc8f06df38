import copy
import json
import pickle
import random

import pytest

from lineclear import InputError, InvalidPlanError, Move, Oracle, Plan, State, Train, check_plan
from tests.art import draw
from tests.data import labelled_states
from tests.oracle.grid.situations import FULL_LOOP, OVERFILLED, PASSING, SITUATIONS, crossing


def labelled(name):
    return State.from_dict(labelled_states()[name]["state"])


@pytest.mark.parametrize("sat_only", [False, True])
@pytest.mark.parametrize("name", SITUATIONS)
def test_situations(name, sat_only):
    state, core = SITUATIONS[name]
    verdict = Oracle(sat_only=sat_only).check(state)
    assert (verdict.status, verdict.core) == ("dead" if core else "live", core)
    assert not sat_only or verdict.decided_by == "sat"


def test_a_ring_rotates_in_one_step():
    assert [len(moves) for moves in Oracle().check(FULL_LOOP).plan] == [4, 4, 4]


def test_every_labelled_state_is_decided_with_its_certificate():
    for name, entry in labelled_states().items():
        state = labelled(name)
        verdict = Oracle().check(state)
        assert verdict.status in ([entry["expected"]] if entry["expected"] else ["live", "dead"])
        if verdict.status == "live":
            check_plan(state, Plan.from_list(verdict.to_dict()["plan"]))
            continue
        core = state.only(verdict.core)
        assert verdict.core_is_minimal, name
        assert all(Oracle().status(core.without({train})) == "live" for train in verdict.core), name


@pytest.mark.parametrize(
    "name", ["walked/open-01", "walked/open-03", "walked/large-core-10", "played/first-dead-03"]
)
def test_sat_alone_confirms_the_cores_that_search_finds(name):
    state = labelled(name)
    assert Oracle(sat_only=True).status(state.only(Oracle().check(state).core)) == "dead"


@pytest.mark.parametrize("name", ["walked/open-05", "played/jammed-01"])
def test_sat_alone_finds_a_deadlock_among_many_trains(name):
    assert Oracle(sat_only=True).status(labelled(name)) == "dead"


def test_a_verdict_has_no_truth_value():
    verdict = Oracle().check(PASSING)
    for answer in (verdict, verdict.status):
        with pytest.raises(TypeError, match="neither true nor false"):
            bool(answer)
    assert json.loads(json.dumps(verdict.to_dict()))["status"] == f"{verdict.status}" == "live"


def test_a_spent_budget_gives_unknown_and_says_how_to_raise_it():
    oracle = Oracle(budget=10)
    answer = oracle.check(labelled("played/stalled-24")).to_dict()
    assert (answer["status"], answer["plan"], answer["core"]) == ("unknown", None, None)
    assert "--budget" in answer["hint"]
    assert oracle.status(labelled("played/stalled-24"), budget=None) == "live"


def test_no_budget_makes_a_verdict_wrong_or_a_core_falsely_minimal():
    state = labelled("walked/open-05")
    verdicts = [Oracle(budget).check(state) for budget in range(0, 300, 3)]
    seen = {(verdict.status.value, verdict.core_is_minimal) for verdict in verdicts}
    assert seen == {("unknown", None), ("dead", False), ("dead", True)}
    for core in {verdict.core for verdict in verdicts if verdict.core_is_minimal}:
        assert Oracle().check(state.only(core)).core == core


@pytest.mark.parametrize("budget", [-1, 1.5, "10", True])
def test_a_senseless_budget_is_refused(budget):
    with pytest.raises(InputError, match="budget must be"):
        Oracle(budget)


def test_the_same_question_gets_the_same_answer():
    state = labelled("played/stalled-19")
    assert Oracle().check(state) == Oracle().check(state)


def test_following_the_plan_reuses_it_to_the_end():
    oracle, state = Oracle(), labelled("played/stalled-04")
    plan = oracle.check(state).plan
    for steps_left in reversed(range(len(plan))):
        state = state.after(plan[0])
        verdict = oracle.check(state)
        plan = verdict.plan
        assert (verdict.decided_by, len(plan)) == ("reuse" if steps_left else "peeling", steps_left)


def test_a_new_train_is_fitted_into_the_last_plan():
    oracle = Oracle()
    oracle.check(PASSING)
    busier = State(PASSING.track, [*PASSING.trains, Train(2, (1, 0), 3, (1, 12))])
    assert oracle.check(busier).decided_by == "repair"


def test_a_known_core_is_reused_only_while_it_holds():
    oracle = Oracle()
    assert oracle.check(OVERFILLED).decided_by == "search"
    assert oracle.check(OVERFILLED).decided_by == "reuse"
    assert oracle.check_moves(OVERFILLED, [Move(1, (1, 9), 3)]).decided_by == "repair"
    first, second, third = OVERFILLED.trains
    stops_short = State(OVERFILLED.track, [first, second._replace(target=(1, 8)), third])
    assert oracle.status(stops_short) == "live"


def test_an_adopted_plan_is_validated_and_then_followed():
    oracle, plan = Oracle(), Oracle(sat_only=True).check(PASSING).plan
    with pytest.raises(InvalidPlanError):
        oracle.adopt(PASSING, Plan(list(plan)[:-1]))
    oracle.adopt(PASSING, plan)
    assert oracle.check_moves(PASSING, plan[0]).decided_by == "reuse"


def test_safe_moves_tell_the_branches_apart():
    state = draw(
        """
            ┌──┐
        ╶b──┵─B┶─a╴
        """,
        extra=[((1, 4), "E", (1, 9)), ((1, 6), "W", (1, 1))],
    )
    assert Oracle().safe_moves(state, 0) == {Move(0, (1, 5), 1): "dead", Move(0, (0, 4), 0): "live"}
    with pytest.raises(InputError, match="train 9 is not on the map"):
        Oracle().safe_moves(state, 9)


def shortest_routes(state):
    track = state.track
    return {
        train.id: [
            track.position_of[ahead]
            for ahead in track.shortest_path(node, track.distances(train.target))
        ]
        for train, node in zip(state.trains, state.nodes, strict=True)
    }


def test_fixed_routes_can_be_dead_where_a_reroute_is_live():
    routes = shortest_routes(PASSING)
    assert Oracle().check_routes(PASSING, routes).core == (0, 1)
    plan = Oracle().check_routes(PASSING, {0: routes[0]}).plan
    assert [move[1:] for moves in plan for move in moves if move.train == 0] == routes[0]


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ({0: [((1, 3), 1)]}, "does not reach its target"),
        ({0: [((1, 4), 1)]}, r"leaves the track at \[1, 4\]"),
        ({5: []}, "train 5, which is not on the map"),
    ],
)
def test_a_bad_route_is_named(routes, message):
    with pytest.raises(InputError, match=message):
        Oracle().check_routes(PASSING, routes)


def test_losses_name_later_cores_lost_trains_and_a_plan_for_the_rest():
    state = draw(
        """
        ╶bC─AB─ac╴
        ╶eD──Ed╴
        ╶F──f╴
        """,
        "EWEEWE",
    )
    losses = Oracle().losses(state)
    written_off = {train for core in losses.cores for train in core} | set(losses.lost)
    assert (len(losses.cores), len(losses.lost), written_off) == (2, 1, {0, 1, 2, 3, 4})
    assert {move.train for moves in losses.rest.plan for move in moves} == {5}
    assert losses.undecided == ()


@pytest.mark.parametrize(("glyph", "lost"), [("╪", ()), ("┼", (2,))])
def test_a_written_off_train_closes_only_its_axis_of_a_level_free_crossing(glyph, lost):
    losses = Oracle().losses(crossing(glyph))
    assert (losses.cores, losses.lost) == (((0, 1),), lost)


def test_one_oracle_serves_track_after_track():
    names = random.Random(0).sample(sorted(labelled_states()), 40)
    oracle = Oracle()
    for name in names:
        assert oracle.status(labelled(name)) == Oracle().status(labelled(name))


def test_an_env_in_place_of_a_state_gets_a_hint():
    with pytest.raises(TypeError, match=r"state_of\(env\)"):
        Oracle().check(object())


@pytest.mark.parametrize(
    "copied", [copy.deepcopy, lambda oracle: pickle.loads(pickle.dumps(oracle))]
)
def test_an_oracle_that_has_answered_can_be_copied_and_pickled(copied):
    oracle = Oracle()
    later = PASSING.after(oracle.check(PASSING).plan[0])
    assert oracle.check(later).status == "live"
    assert copied(oracle).check(PASSING).status == "live"
