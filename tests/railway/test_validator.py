import pytest

from lineclear import InvalidPlanError, Move, Plan, check_plan
from tests.art import draw


def east(train, column):
    return Move(train, (0, column), 1)


def test_following_nose_to_tail_is_legal_in_any_order_within_a_step():
    plan = Plan([[east(0, 2), east(1, 3)], [east(0, 3)], [east(0, 4)]])
    check_plan(draw("╶ABba╴", "EE"), plan)
    assert Plan.from_list(plan.to_list()) == plan
    assert (len(plan), plan[-1]) == (3, (east(0, 4),))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([], "train 0 does not reach its target"),
        ([[east(0, 2)]], "step 1: train 0 enters a cell that another train holds"),
        ([[east(1, 3), east(1, 4)]], "train 1 moves twice"),
        ([[east(1, 4)]], "train 1 has no track"),
        ([[east(1, 99)]], "train 1 has no track"),
        ([[Move(0, (0, 0), 3)]], "train 0 has no track"),
        ([[Move(1, (0, 3), 3)]], "train 1 has no track"),
        ([[east(1, 3)], [east(1, 4)]], "step 2: train 1 is not on the map"),
        ([[east(5, 3)]], "train 5 is not on the map"),
    ],
)
def test_each_fault_is_found(steps, message):
    with pytest.raises(InvalidPlanError, match=message):
        check_plan(draw("╶ABba╴", "EE"), Plan(steps))


def test_two_trains_may_not_swap():
    with pytest.raises(InvalidPlanError, match="swaps cells"):
        check_plan(draw("╶bABa╴", "EW"), Plan([[east(0, 3), Move(1, (0, 2), 3)]]))


@pytest.mark.parametrize("crossing", "╪┼")
def test_two_trains_share_only_a_level_free_crossing(crossing):
    state = draw(f" B\n╶{crossing}─\n b", extra=[((1, 0), "W", (1, 2)), ((0, 1), "S", (2, 1))])
    plan = Plan(
        [[Move(0, (1, 1), 1), Move(1, (1, 1), 2)], [Move(0, (1, 2), 1), Move(1, (2, 1), 2)]]
    )
    if crossing == "╪":
        check_plan(state, plan)
    else:
        with pytest.raises(InvalidPlanError, match="another train holds"):
            check_plan(state, plan)
