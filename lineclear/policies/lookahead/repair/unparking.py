"""Runs for parked trains, from the moves of a plan that has an order but no times."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lineclear.policies.lookahead.model.problem import NO_CALL, Problem, Records, crossing
from lineclear.policies.lookahead.model.timetable import Runs


def unparked(problem: Problem, runs: Runs, moves: Iterable[tuple[int, int, int]]) -> Runs:
    """`runs`, with `moves` (step, train, node) made after all other trains are home.

    The new times only give the order at each cell, so the result needs retiming.
    """
    start = max(int(run["enter"][-1]) for run in runs.values()) + 1
    paths: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for step, train, node in moves:
        paths[train].append((node, start + step))
    return runs | {t: _run_along(problem.trains[t], runs[t], path) for t, path in paths.items()}


def _run_along(train: Any, parked: Records, path: list[tuple[int, int]]) -> Records:
    run, carry = parked.repeat(len(path) + 1), train.carry
    for index, (node, enter) in enumerate(path, start=1):
        dwell, carry = crossing(train, carry)
        run["leave"][index - 1] = enter
        run[index] = node, enter, enter + 1, dwell, NO_CALL
    run["dwell"][-1] = 1  # it leaves the map as it touches its target
    return run
