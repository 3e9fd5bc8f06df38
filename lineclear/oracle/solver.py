"""The oracle's layers, cheapest first."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from lineclear.oracle.board import (
    EFFORT,
    EFFORT_PER_WORK,
    TRAINS_LEFT,
    Board,
    Boards,
    NoRoomError,
    plan_of,
)
from lineclear.oracle.budget import Budget
from lineclear.oracle.cores import Cores
from lineclear.oracle.guidance import Guide
from lineclear.oracle.network import Network, Problem
from lineclear.oracle.reductions import peel
from lineclear.oracle.reuse import follow
from lineclear.oracle.search import SOLVED, STOPPED, Stacks, search
from lineclear.railway.plan import Plan
from lineclear.railway.track import UNREACHABLE


class Answer(NamedTuple):
    layer: str
    plan: Plan | None = None
    core: tuple[int, ...] = ()


class Solver:
    def __init__(self, network: Network) -> None:
        self._boards = Boards(network)
        self._cores = Cores.empty(network)
        self._depth = 256

    def decide(self, problem: Problem, budget: Budget, hint: Plan | None = None) -> Answer:
        while True:
            try:
                return self._decide(problem, budget, hint)
            except NoRoomError:
                self._boards.grow()
                self._cores = self._cores.with_room()
                self._depth = min(2 * self._depth, 1 << 20)

    def _decide(self, problem: Problem, budget: Budget, hint: Plan | None) -> Answer:
        network = problem.network
        if hint is not None:
            board = self._boards.set_up(problem)
            follow(network, board, problem.ids, hint.table)
            peel(network, board)
            if board.tally[TRAINS_LEFT] == 0:
                return Answer("reuse", plan_of(problem, board))
        board = self._boards.set_up(problem)
        peel(network, board)
        if board.tally[TRAINS_LEFT] == 0:
            return Answer("peeling", plan_of(problem, board))
        for attempt in count(1):
            budget.require()
            board = self._boards.set_up(problem)
            stacks = Stacks.empty(len(problem.ids), self._depth)
            guide = Guide.of(network, len(problem.ids), attempt)
            limit = min(budget.left, 2000 * (attempt & -attempt) * (1 + len(problem.ids) // 16))
            size = search(network, board, self._cores, stacks, guide, limit * EFFORT_PER_WORK)
            budget.charge(int(board.tally[EFFORT]) // EFFORT_PER_WORK + 1)
            if size == SOLVED:
                return Answer("search", plan_of(problem, board))
            if size != STOPPED:
                return Answer(
                    "search", None, tuple(sorted(problem.ids[stacks.core[:size]].tolist()))
                )
        raise AssertionError
