from itertools import product

import pytest

from lineclear.solving.budget import Budget
from lineclear.solving.cardinality import Tally
from lineclear.solving.formula import Formula


@pytest.mark.parametrize(("size", "most"), [(0, 0), (1, 0), (1, 1), (5, 0), (5, 2), (6, 6)])
def test_a_bound_allows_exactly_the_choices_within_it(size, most):
    with Formula(Budget(None)) as formula:
        literals = [formula.variable() * (-1) ** number for number in range(size)]
        tally = Tally(formula, literals, most)
        for bound, signs in product(range(most + 1), product((1, -1), repeat=size)):
            chosen = [sign * literal for sign, literal in zip(signs, literals, strict=True)]
            assert formula.solve([tally.at_most(bound), *chosen]) == (signs.count(1) <= bound)
