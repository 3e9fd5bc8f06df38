"""Costs as the whole numbers that MaxSAT needs."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from lineclear.policies.lookahead.model.costs import fill_costs_of_arriving
from lineclear.policies.lookahead.model.problem import Problem
from lineclear.railway.compiled import Longs

_LONGEST_DELAY = 1000


def unit_of(problem: Problem, members: Sequence[int]) -> int:
    """The price of a step of lateness. Margins and stops cost fractions of that."""
    trains = problem.trains[members]
    return 20 if trains["risk"].any() or trains["stops"].any() else 1


def arrival_prices(problem: Problem, train: int, first: int, last: int, unit: int) -> Longs:
    """`[time - first]`: the price of coming home at each time from `first` to `last`."""
    costs = np.zeros(last - first + 1)
    fill_costs_of_arriving(problem, train, first, costs)
    prices: Longs = np.rint(costs * unit).astype(np.int64)
    return prices


def last_useful_time(problem: Problem, members: Sequence[int], arrival: int, regret: float) -> int:
    """No member need arrive later, if the last does so at `arrival` and `regret` can be saved."""
    due = problem.waypoints["latest_arrival"][members, problem.trains["stops"][members]].max()
    return max(
        arrival,
        min(problem.horizon, max(arrival, int(due)) + ceil(regret), arrival + _LONGEST_DELAY),
    )
