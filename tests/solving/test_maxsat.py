import random
from itertools import product

import pytest

from lineclear.solving.budget import Budget
from lineclear.solving.maxsat import Refusal, Solution, minimise
from lineclear.solving.maxsat_cores import Cores

NO_LIMIT = 10**9


class Listed:
    """An instance whose solutions are listed. Any term can also be at its ceiling."""

    def __init__(self, rows, ceilings, budget):
        self.rows, self.ceilings, self.budget = rows, ceilings, budget
        self.floors = [0] * len(ceilings)
        self.attempts = 0

    def attempt(self, limits):
        self.budget.charge(100)
        self.budget.require()
        self.attempts += 1
        for row in self.rows:
            if all(row[term] <= limit for term, limit in limits.items()):
                return Solution({term: row[term] for term in limits}, row)
        return Refusal(list(limits))

    def reach(self, term, limit):
        return min(2 * limit, self.ceilings[term] - 1)

    def least(self):
        return min(sum(map(min, row, self.ceilings)) for row in self.rows)


def listed(seed, budget=None):
    chance = random.Random(seed)
    rows = [[chance.randrange(40) for _ in range(4)] for _ in range(12)]
    return Listed(rows, [chance.randint(10, 60) for _ in range(4)], Budget(budget))


def solve(instance, below=NO_LIMIT):
    return minimise(instance, range(len(instance.floors)), instance.budget, below)


@pytest.mark.parametrize("seed", range(20))
def test_the_least_sum_is_found_and_proved(seed):
    instance = listed(seed)
    lower, value, row = solve(instance)
    assert lower == value == instance.least() == sum(map(min, row, instance.ceilings))


def test_only_sums_below_the_given_one_are_sought():
    least = listed(1).least()
    assert solve(listed(1), below=least) == (least, None, None)
    assert solve(listed(1), below=least + 1).value == least


def test_a_larger_budget_narrows_the_gap_from_both_sides():
    answers = [solve(listed(2, budget)) for budget in range(0, 60_000, 1500)]
    lowers = [answer.lower for answer in answers]
    values = [NO_LIMIT if answer.value is None else answer.value for answer in answers]
    assert lowers == sorted(lowers) and values == sorted(values, reverse=True)
    assert lowers[0] == 0 and len(set(lowers)) > 3
    assert lowers[-1] == values[-1] == listed(2).least()


def test_the_bound_jumps_over_values_that_no_solution_has():
    instance = Listed([[0, 5000], [3000, 0]], [9000, 9000], Budget(None))
    assert solve(instance).lower == 3000
    assert instance.attempts < 100


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_values_meet_every_core_so_far(seed):
    chance, floors = random.Random(seed), [1, 0, 2, 0, 0]
    cores, added = Cores(floors, Budget(None)), []
    allowed = list(product(*(range(floor, floor + 5) for floor in floors)))
    for _ in range(10):
        terms = chance.sample(range(5), chance.randint(1, 3))
        added.append({term: floors[term] + chance.randint(1, 4) for term in terms})
        cores.add(added[-1])
        allowed = [row for row in allowed if any(row[t] >= at for t, at in added[-1].items())]
        values = cores.cheapest(NO_LIMIT)
        assert tuple(values) in allowed
        assert sum(values) == cores.lower == min(map(sum, allowed))
