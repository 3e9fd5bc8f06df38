from dataclasses import replace

import pytest

from lineclear.inputs.errors import InputError
from lineclear.oracle.routes import (
    Instance,
    InvalidRoutePlanError,
    Route,
    Train,
    check_route_plan,
)
from tests.oracle.routes.sketch import sketch, train

MEETING = sketch(
    train("A", "a loop b out!", length=2),
    train("B", "b main c back!"),
    train("C", "b side!", behind="B"),
    routes=[Route("loop", 2, fouls=["main"], clear_length=1)],
    conflicts=["a c"],
)


def plan(text):
    return [tuple(entry.split()) for entry in text.split(",")]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("D a", "no such train"),
        ("A nowhere", "no such elementary route"),
        ("A b", "does not follow 'a'"),
        ("A loop, A b", "allocation 2: train 'A' cannot take 'b': train 'B' holds 'b'"),
        ("B main, B c", "train 'A' holds 'a'"),
        ("A loop, B main", "train 'A' fouls the switch of 'loop'"),
        ("C side!", "queued behind train 'B'"),
        ("B main, C side!, C side!", "has left the model"),
        ("B main, C side!, A loop, A b, A out!, B c", "train 'B' never reaches a final route"),
    ],
)
def test_each_fault_is_named(text, fault):
    check_route_plan(MEETING, plan("B main, C side!, A loop, A b, A out!, B c, B back!"))
    with pytest.raises(InvalidRoutePlanError, match=fault):
        check_route_plan(MEETING, plan(text))


ROUTES = [Route("a", 1, None, "x"), Route("b", 1, "x", "y"), Route("c", 1, "y", None)]
TRAIN = Train("T", 1, ["a"], ["c"])


def test_a_part_of_an_elementary_route_cannot_be_taken_alone():
    instance = Instance(ROUTES, [TRAIN], elementary={"bc": ["b", "c"]})
    check_route_plan(instance, [("T", "bc")])
    with pytest.raises(InvalidRoutePlanError, match="no such elementary route"):
        check_route_plan(instance, [("T", "b"), ("T", "c")])


def test_initial_routes_are_put_in_travel_order():
    instance = Instance(ROUTES, [replace(TRAIN, initial=["b", "c", "a"])])
    assert instance.initial_path(instance.trains[0]) == ("a", "b", "c")


def with_train(**changes):
    return {"trains": [replace(TRAIN, **changes)]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"routes": [*ROUTES, ROUTES[0]]}, "the route 'a' is given twice"),
        ({"routes": [*ROUTES, Route("d", -1)]}, "route 'd': length must be a number that is 0 or"),
        ({"routes": [*ROUTES, Route("d", float("nan"))]}, "route 'd': length must be"),
        ({"routes": [*ROUTES, Route("d", 0, "z", "z")]}, "has no length"),
        ({"conflicts": [("a", "d")]}, "conflicts: unknown route 'd'"),
        ({"elementary": {"e": ["c", "b"]}}, "'b' does not start where 'c' ends"),
        ({"elementary": {"a": ["b", "c"]}}, "has the same name"),
        ({"elementary": {"e": ["a", "b"]}}, "holds 'a' but not the rest of the elementary route"),
        ({"elementary": {"e": ["b", "c"]}, "conflicts": [("b", "c")]}, "'b' and 'c' conflict"),
        ({"trains": [TRAIN, TRAIN]}, "the train 'T' is given twice"),
        (with_train(length=0), "train 'T': length must be a number that is above 0"),
        (with_train(initial=[]), "no initial route"),
        (with_train(initial="a"), "expected a list of routes"),
        (with_train(initial=["a", "c"]), "do not join up"),
        (with_train(final=["d"]), "unknown route 'd'; choose from a, b, c"),
        (with_train(behind="U"), "unknown train 'U'"),
        (with_train(behind="T"), "in a circle"),
        ({"trains": [TRAIN, Train("U", 1, ["b"], ["c"], behind="T")]}, "does not hold 'b'"),
    ],
)
def test_an_instance_that_does_not_fit_together_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Instance(**{"routes": ROUTES, "trains": [TRAIN], **changes})
