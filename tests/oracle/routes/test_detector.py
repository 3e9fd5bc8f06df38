"""Each rule of the model, on an instance whose verdict turns on it."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from lineclear.inputs.errors import InputError
from lineclear.oracle.routes import Instance, Route, Train, check_instance, two_train_line
from tests.oracle.routes.sketch import sketch, train


@pytest.fixture(params=[1, 2, 3])
def check(request):
    return lambda instance: check_instance(instance, request.param)


def routes_of(verdict, name):
    return [entry.route for entry in verdict.plan if entry.train == name]


@pytest.mark.parametrize(("length", "status"), [(5, "live"), (5.001, "dead")])
def test_trains_pass_only_where_one_fits(check, length, status):
    assert check(two_train_line(2, train_length=length)).status == status


@pytest.mark.parametrize(("behind", "ahead", "status"), [(9, 2, "dead"), (2, 9, "live")])
def test_release_counts_the_length_ahead_not_the_routes_own(check, behind, ahead, status):
    instance = sketch(
        train("A", "a siding b out!", length=5),
        train("B", "b a back!"),
        routes=[Route("a", behind), Route("siding", ahead)],
    )
    assert check(instance).status == status


def test_decimal_lengths_add_up_exactly(check):
    instance = sketch(
        train("A", "a s t b out!", length=0.8),
        train("B", "b a back!"),
        routes=[Route("s", 0.1), Route("t", 0.7)],
    )
    assert check(instance).status == "live"


def test_an_elementary_route_is_taken_whole_but_released_in_parts(check):
    routes = [
        Route("in", 1, None, "home"),
        Route("switch", 1, "home", "joint"),
        Route("platform", 1, "joint", "starter"),
        Route("out", 1, "starter", None),
        Route("yard", 1, None, "shunt"),
        Route("across", 1, "shunt", None),
    ]
    trains = [Train("A", 1, ["in"], ["out"]), Train("B", 1, ["yard"], ["across"])]
    whole = {"arrival": ["switch", "platform"]}

    behind_it = [("across", "in"), ("across", "switch"), ("yard", "out")]
    verdict = check(Instance(routes, trains, behind_it, whole))
    assert verdict.plan == (("A", "arrival"), ("B", "across"), ("A", "out"))

    facing_it = [("across", "in"), ("yard", "platform")]
    assert check(Instance(routes, trains, facing_it)).status == "live"
    assert check(Instance(routes, trains, facing_it, whole)).status == "dead"


@pytest.mark.parametrize(("clear_length", "status"), [(3, "live"), (2, "dead")])
def test_a_train_longer_than_the_clear_length_fouls_the_switch(check, clear_length, status):
    instance = sketch(
        train("A", "loop b out!", length=3),
        train("B", "b main back!"),
        routes=[Route("loop", 4, fouls=["main"], clear_length=clear_length)],
    )
    assert check(instance).status == status


@pytest.mark.parametrize("order", [1, -1])
def test_a_train_may_have_to_wait_so_as_not_to_foul(check, order):
    trains = [train("A", "a loop b out!", length=2), train("B", "b c main a back!", length=3)]
    loop = Route("loop", 2, fouls=["main"], clear_length=1)
    verdict = check(sketch(*trains[::order], routes=[loop]))
    assert verdict.plan.index(("B", "main")) < verdict.plan.index(("A", "loop"))


def test_a_queue_keeps_its_order(check):
    def crossing(behind):
        return sketch(
            train("front", "q c out!"),
            train("rear", "p q side!", holds=2, length=2, behind=behind),
            train("facing", "c p away!"),
        )

    assert check(crossing(None)).status == "live"
    assert check(crossing("front")).core == ("front", "rear", "facing")


def test_a_queue_outlasts_the_train_in_its_middle():
    trains = [train(name, "q out!", behind=ahead) for name, ahead in (("A", None), "BA", "CB")]
    verdict = check_instance(sketch(*trains[::-1]))
    assert [entry.train for entry in verdict.plan] == ["A", "B", "C"]
    assert verdict.warnings == ()
    assert sketch(*trains).only({"A", "C"}).train["C"].behind == "A"


def test_a_finished_train_keeps_its_routes_unless_it_can_move_on(check):
    follower = train("B", "b a stop out!")
    assert check(sketch(train("A", "a stop", final=["stop"]), follower)).core == ("A", "B")
    verdict = check(sketch(train("A", "a stop siding", final=["stop"]), follower))
    assert routes_of(verdict, "A") == ["stop", "siding"]


def test_any_final_route_will_do(check):
    instance = sketch(
        train("A", "a one", "a two", final=["one", "two"]), train("B", "one", final=["one"])
    )
    assert check(instance).plan == (("A", "two"),)


def test_trains_that_have_all_finished_need_no_step(check):
    for instance in (sketch(), sketch(train("A", "a", final=["a"]))):
        verdict = check(instance)
        assert (verdict.status, verdict.steps, verdict.plan) == ("live", 0, ())


def test_a_train_with_no_path_is_a_core_by_itself(check):
    verdict = check(sketch(train("A", "a b", "c out!"), train("B", "d out!")))
    assert verdict.core == ("A",)
    assert verdict.warnings == ("train A has no path to a final route",)


def test_an_overlap_at_the_start_is_tolerated_and_named(check):
    verdict = check(sketch(train("A", "a out!"), train("B", "b out!"), conflicts=["a b"]))
    assert verdict.status == "live"
    assert "trains A and B overlap at the start" in verdict.warnings[0]
    assert "a and b" in verdict.warnings[0]


def test_a_loop_cannot_justify_itself(check):
    instance = sketch(train("A", "a gate x y x", final=["y"]), train("B", "gate", final=["gate"]))
    assert check(instance).core == ("A", "B")


def test_a_train_that_can_circle_for_ever_does_not_hide_a_deadlock(check):
    instance = sketch(
        train("circling", "x y z x", "z away!"), train("A", "a b out!"), train("B", "b a back!")
    )
    verdict = check(instance)
    assert (verdict.core, verdict.decided_by) == (("A", "B"), "pair")


def test_trains_that_can_only_circle_are_dead(check):
    instance = sketch(train("A", "x y z x", "z gate out!"), train("parked", "gate", final=["gate"]))
    verdict = check(instance)
    assert (verdict.core, verdict.decided_by) == (("A", "parked"), "search")


def test_a_train_may_have_to_pass_a_route_twice(check):
    instance = sketch(
        train("A", "a b c out!", "b refuge a"),
        train("B", "c d back!"),
        conflicts=["d a", "d b"],
    )
    assert routes_of(check(instance), "A").count("b") >= 2


def test_a_full_ring_of_routes_cannot_rotate(check):
    instance = sketch(train("A", "a b a", "b out!"), train("B", "b a b", "a back!"))
    assert check(instance).status == "dead"


@pytest.mark.parametrize(("length", "status"), [(2, "live"), (3, "dead")])
def test_a_train_on_a_turning_loop_must_clear_its_own_way_back(check, length, status):
    instance = sketch(
        train("A", "stem x y back!", length=length), conflicts=["stem back!"], self_conflicts=True
    )
    assert check(instance).status == status
    assert check(replace(instance, self_conflicts=False)).status == "live"


def test_a_train_may_be_more_routes_long_than_python_can_recurse():
    points = [Route(f"r{number}", 0) for number in range(1200)]
    path = " ".join(route.name for route in points)
    trains = train("A", f"a {path} siding b out!"), train("B", "b a back!")
    assert check_instance(sketch(*trains, routes=points)).status == "live"


@pytest.mark.parametrize(("stations", "bound", "early"), [(2, 10, 6), (4, 22, 12)])
def test_steps_on_the_family_are_the_papers_less_the_initial_state(stations, bound, early):
    steps = [check_instance(two_train_line(stations), algorithm).steps for algorithm in (1, 2, 3)]
    assert steps == [bound, early, 2]


def test_the_family_takes_constant_steps_and_linear_work():
    small, large = (check_instance(two_train_line(stations)) for stations in (100, 1000))
    assert (large.status, large.steps, large.core_is_minimal) == ("dead", 2, True)
    assert large.work < 11 * small.work


def test_out_of_budget_is_unknown_and_neither_true_nor_false():
    verdict = check_instance(two_train_line(10), algorithm=2, budget=10_000)
    assert (verdict.status, verdict.plan, verdict.core) == ("unknown", None, None)
    assert "--budget" in json.dumps(verdict.to_dict())
    with pytest.raises(TypeError):
        bool(verdict)


def test_a_dead_pair_decides_when_the_algorithm_is_too_slow():
    line = two_train_line(8)
    follower = Train("third", 10, ["east 1 in"], ["east 7 out"])
    verdict = check_instance(replace(line, trains=[*line.trains, follower]), 1, budget=2_000_000)
    assert (verdict.status, verdict.decided_by, len(verdict.core)) == ("dead", "pair", 2)


def test_a_core_cut_short_by_the_budget_is_not_called_minimal():
    instance = two_train_line(10)
    verdict = check_instance(instance, budget=check_instance(instance).work - 100)
    assert (verdict.status, verdict.core_is_minimal) == ("dead", False)


def test_an_unknown_algorithm_is_refused():
    with pytest.raises(InputError, match="1, 2 or 3"):
        check_instance(two_train_line(1), algorithm=4)


def test_the_package_loads_neither_numba_nor_flatland():
    code = "import sys, lineclear.oracle.routes; print({'numba', 'flatland'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
