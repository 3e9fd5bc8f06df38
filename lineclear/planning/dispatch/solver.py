"""The way in: the cheapest runs for a problem, or as near as a budget of work allows."""

from contextlib import closing

from lineclear.planning.dispatch.encoding import Encoding
from lineclear.planning.dispatch.prices import PROHIBITIVE
from lineclear.planning.dispatch.problem import Dispatch, Problem
from lineclear.solving.budget import Budget
from lineclear.solving.maxsat import minimise


def best_runs(problem: Problem, budget: Budget, below: int | None = None) -> Dispatch:
    """The cheapest runs found that cost less than `below`, and a price that none can beat.

    Running out of budget is no error. If no runs cost less than `below`, that is the lower bound.
    """
    trains = range(len(problem.journeys))
    order = sorted(trains, key=lambda train: problem.journeys[train].ready)
    with closing(Encoding(problem, budget)) as encoding:
        lower, price, runs = minimise(
            encoding, order, budget, PROHIBITIVE if below is None else min(below, PROHIBITIVE)
        )
    return Dispatch(lower, price, None if runs is None else tuple(runs.get(t, ()) for t in trains))
