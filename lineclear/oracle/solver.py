"""The oracle's layers, cheapest first."""

from contextlib import suppress

import numpy as np

from lineclear.oracle.board import (
    EFFORT,
    EFFORT_PER_WORK,
    LOGGED,
    TRAINS_LEFT,
    Board,
    Boards,
    NoRoomError,
    plan_of,
    undo,
)
from lineclear.oracle.budget import Budget, OutOfBudgetError
from lineclear.oracle.cores import Cores
from lineclear.oracle.guidance import Guide
from lineclear.oracle.network import Answer, Network, Problem
from lineclear.oracle.reductions import peel
from lineclear.oracle.refinement import decide_by_sat
from lineclear.oracle.reuse import follow
from lineclear.oracle.search import SOLVED, STOPPED, Stacks, search
from lineclear.railway.plan import Plan
from lineclear.railway.track import UNREACHABLE

_TURNS = ((100_000, 50_000), (1_000_000, 500_000), (4_000_000, 2_000_000))
"""The work that search and then SAT get in each turn. Search is best at live, SAT at dead."""
_ATTEMPT_WORK_PER_TRAIN = 30
_KEPT_CORE_ROWS = 1 << 20


class Solver:
    """Decides problems on one network, and keeps the cores that it learns on the way."""

    def __init__(self, network: Network) -> None:
        self._boards = Boards(network)
        self._cores = Cores.empty(network)
        self._depth = 256
        self._attempts = 0

    def decide(self, problem: Problem, budget: Budget, hint: Plan | None = None) -> Answer:
        """Try the plan `hint` first, if there is one. May raise OutOfBudgetError."""
        while True:
            try:
                return self._decide(problem, budget, hint)
            except NoRoomError:
                self._boards.grow()
                self._cores = self._cores.with_room()

    def _decide(self, problem: Problem, budget: Budget, hint: Plan | None) -> Answer:
        network = problem.network
        if hint is not None:
            board = self._boards.set_up(problem)
            follow(network, board, problem.ids, hint.table)
            layer = "repair" if board.tally[TRAINS_LEFT] else "reuse"
            peel(network, board)
            if _is_cleared(board, budget):
                return Answer(layer, plan_of(problem, board))

        board = self._boards.set_up(problem)
        peel(network, board)
        if _is_cleared(board, budget):
            return Answer("peeling", plan_of(problem, board))
        for train in np.flatnonzero(network.distance[problem.goal, problem.start] == UNREACHABLE):
            return Answer("peeling", core=problem.ids_of([train]))

        self._attempts = 0
        if hint is not None and (repaired := self._repair(problem, board, hint, budget)):
            return repaired
        jam = problem.only(problem.ids_of(np.flatnonzero(board.node >= 0)))
        for search_work, sat_work in _TURNS:
            with suppress(OutOfBudgetError):
                return self._search(problem, board, budget.portion(search_work), "search")
            with suppress(OutOfBudgetError):
                answer = decide_by_sat(jam, budget.portion(sat_work))
                if answer.plan is None:
                    return answer
                follow(network, board, problem.ids, answer.plan.table)
                return Answer(answer.layer, plan_of(problem, board))
        return self._search(problem, board, budget, "exhaustive")

    def _repair(self, problem: Problem, board: Board, hint: Plan, budget: Budget) -> Answer | None:
        """Follow the old plan as far as it goes, and search briefly for the trains it strands."""
        logged = board.tally[LOGGED]
        brief = budget.portion(4 * _ATTEMPT_WORK_PER_TRAIN * int(board.tally[TRAINS_LEFT]))
        follow(problem.network, board, problem.ids, hint.table)
        with suppress(OutOfBudgetError):
            answer = self._search(problem, board, brief, "repair")
            if answer.plan is not None:  # a core would only show that the old plan led astray
                return answer
        undo(problem.network, board, logged)
        return None

    def _search(self, problem: Problem, board: Board, budget: Budget, layer: str) -> Answer:
        """Search on from the board, starting afresh ever and again but keeping the cores.

        Attempts get 1, 2, 1, 4, 1, 2, 1, 8, ... shares of work. Short ones escape an unlucky
        start, and the long ones grow without bound, which makes this complete.
        """
        network, trains, logged = problem.network, len(problem.ids), board.tally[LOGGED]
        share = _ATTEMPT_WORK_PER_TRAIN * max(8, int(board.tally[TRAINS_LEFT]))
        while True:
            budget.require()
            if self._cores.used[0] > _KEPT_CORE_ROWS:
                self._cores.clear()
            self._attempts += 1
            work = min(budget.left, share * (self._attempts & -self._attempts))
            stacks = Stacks.empty(trains, self._depth)
            guide = Guide.for_attempt(self._attempts, trains)
            try:
                size = search(network, board, self._cores, stacks, guide, work * EFFORT_PER_WORK)
            except NoRoomError:
                self._depth *= 4 if stacks.is_full() else 1
                raise
            finally:
                _charge(board, budget)
            if size == SOLVED:
                return Answer(layer, plan_of(problem, board))
            undo(network, board, logged)
            if size != STOPPED:
                return Answer(layer, core=problem.ids_of(stacks.core[:size]))


def _is_cleared(board: Board, budget: Budget) -> bool:
    _charge(board, budget)
    return bool(board.tally[TRAINS_LEFT] == 0)


def _charge(board: Board, budget: Budget) -> None:
    budget.charge(board.tally.item(EFFORT) // EFFORT_PER_WORK + 1)
    board.tally[EFFORT] = 0
