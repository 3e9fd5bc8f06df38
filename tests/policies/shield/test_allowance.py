from lineclear.policies.shield.allowance import Allowance


def test_a_run_of_unknown_answers_gets_less_work_until_the_reserve_is_back():
    allowance, budgets = Allowance(1600), []
    for _ in range(3):
        allowance.begin_step()
        while not allowance.is_spent:
            budgets.append(allowance.budget)
            allowance.note_unknown()
    assert budgets == [1600] * 8 + [100] * 16
    assert allowance.unknowns == 24
    for _ in range(51):
        allowance.begin_step()
    assert allowance.budget == 1600


def test_no_limit_stays_no_limit():
    allowance = Allowance(None)
    for _ in range(20):
        allowance.note_unknown()
    assert allowance.budget is None
