"""The oracle's layers, cheapest first."""

from contextlib import suppress
from itertools import count

import numpy as np

from lineclear.oracle.grid.board import (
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
from lineclear.oracle.grid.network import Answer, Network, Problem
from lineclear.oracle.grid.plan_reuse import follow, script_of_log
from lineclear.oracle.grid.reductions import peel
from lineclear.oracle.grid.sat.refinement import decide_by_sat
from lineclear.oracle.grid.search.cores import Cores
from lineclear.oracle.grid.search.depth_first import REDUCED, STOPPED, search
from lineclear.oracle.grid.search.move_order import Guide
from lineclear.oracle.grid.search.stacks import Stacks
from lineclear.railway.compiled import Ints
from lineclear.railway.track import NOWHERE, UNREACHABLE
from lineclear.solving.budget import Budget, OutOfBudgetError

_TURNS = ((200_000, 50_000), (1_000_000, 500_000), (4_000_000, 2_000_000))
"""The work that search and then SAT get in each turn. Search is best at live, SAT at dead."""
_PATIENCE_PER_TRAIN = 60
_REPAIRS = 8
# Cores from other states slow every lookup down and seldom match, so few are kept.
_CORE_ROWS_KEPT_BETWEEN_QUESTIONS = 1 << 11
_CORE_ROWS_KEPT_BETWEEN_ATTEMPTS = 1 << 18


class Solver:
    """Decides problems on one network, and keeps the cores that it learns on the way."""

    def __init__(self, network: Network) -> None:
        self._boards = Boards(network)
        self._cores = Cores.empty(network)
        self._depth = 1 << 10
        self._attempts = count(1)

    def decide(self, problem: Problem, budget: Budget, hint: Ints | None = None) -> Answer:
        """Try the script `hint` first, if there is one. May raise OutOfBudgetError."""
        while True:
            try:
                return self._decide(problem, budget, hint)
            except NoRoomError:
                self._boards.grow()

    def _decide(self, problem: Problem, budget: Budget, hint: Ints | None) -> Answer:
        network = problem.network
        if hint is not None:
            board = self._boards.set_up(problem)
            if follow(problem, board, hint) == NOWHERE:
                layer = "repair" if board.tally[TRAINS_LEFT] else "reuse"
                if _peels_away(network, board, budget):
                    return _solved(layer, problem, board)

        board = self._boards.set_up(problem)
        if _peels_away(network, board, budget):
            return _solved("peeling", problem, board)
        for train in np.flatnonzero(network.distance[problem.goal, problem.start] == UNREACHABLE):
            return Answer("peeling", core=problem.ids_of([train]))

        self._attempts = count(1)
        self._cores.clear_if_over(_CORE_ROWS_KEPT_BETWEEN_QUESTIONS)
        for search_work, sat_work in _TURNS:
            with suppress(OutOfBudgetError):
                return self._search(problem, board, budget.portion(search_work), "search", hint)
            hint = None
            with suppress(OutOfBudgetError):
                return _finish_by_sat(problem, board, budget.portion(sat_work))
        return self._search(problem, board, budget, "exhaustive", None)

    def _search(
        self, problem: Problem, board: Board, budget: Budget, layer: str, hint: Ints | None
    ) -> Answer:
        """Take group after group of trains home, beginning with those that spoil the `hint`."""
        network = problem.network
        for groups in count():
            culprit = NOWHERE
            if hint is not None and groups < _REPAIRS:
                logged = board.tally[LOGGED]
                culprit = follow(problem, board, hint, improvise=True)
                if _peels_away(network, board, budget):
                    return _solved("repair", problem, board)
                if culprit == NOWHERE:
                    culprit = int(board.node.argmax())
                undo(network, board, logged)
            if core := self._reduce(problem, board, budget, culprit):
                return Answer(layer, core=core)
            if board.tally[TRAINS_LEFT] == 0:
                break
        return _solved(layer, problem, board)

    def _reduce(
        self, problem: Problem, board: Board, budget: Budget, first: int
    ) -> tuple[int, ...]:
        """Take some trains home, or give a core. Starts afresh when stuck, but keeps its cores.

        Pairs of attempts get 1, 2, 1, 4, 1, 2, 1, 8, ... shares of patience. Short ones escape an
        unlucky start, and the long ones grow without bound, which makes this complete.
        """
        network, logged = problem.network, board.tally[LOGGED]
        share = _PATIENCE_PER_TRAIN * max(8, int(board.tally[TRAINS_LEFT])) * EFFORT_PER_WORK
        while True:
            budget.require()
            self._cores.clear_if_over(_CORE_ROWS_KEPT_BETWEEN_ATTEMPTS)
            attempt = next(self._attempts)
            stacks = Stacks.empty(len(problem.ids), self._depth)
            guide = Guide.for_attempt(attempt, first)
            pair = (attempt + 1) // 2
            patience = share * (pair & -pair)
            limit = min(budget.left, 1 << 50) * EFFORT_PER_WORK
            try:
                result = search(network, board, self._cores, stacks, guide, patience, limit)
            except NoRoomError:
                if stacks.is_full():
                    self._depth *= 4
                elif board.tally[LOGGED] < len(board.log):
                    # The cores were full, though the search may since have forgotten most of them.
                    self._cores = self._cores.doubled()
                raise
            finally:
                _charge(board, budget)
            if result == REDUCED:
                return ()
            undo(network, board, logged)
            if result != STOPPED:
                return problem.ids_of(stacks.core[:result])
            first = NOWHERE


def _finish_by_sat(problem: Problem, board: Board, budget: Budget) -> Answer:
    """Decide the trains that are still on the board."""
    budget.require()
    jam = problem._replace(start=board.node).only(problem.ids_of(np.flatnonzero(board.node >= 0)))
    answer = decide_by_sat(jam, budget)
    if answer.script is None:
        return answer
    follow(problem, board, answer.script)
    return _solved(answer.layer, problem, board)


def _solved(layer: str, problem: Problem, board: Board) -> Answer:
    return Answer(layer, plan_of(problem, board), script=script_of_log(problem, board))


def _peels_away(network: Network, board: Board, budget: Budget) -> bool:
    peel(network, board)
    _charge(board, budget)
    return bool(board.tally[TRAINS_LEFT] == 0)


def _charge(board: Board, budget: Budget) -> None:
    budget.charge(board.tally.item(EFFORT) // EFFORT_PER_WORK + 1)
    board.tally[EFFORT] = 0
