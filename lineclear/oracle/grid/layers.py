"""The oracle's layers, cheapest first."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import TypeVar

import numpy as np

from lineclear.oracle.grid.board import (
    EFFORT,
    EFFORT_PER_WORK,
    LOGGED,
    TRAINS_LEFT,
    Board,
    LogFullError,
    new_board,
    undo,
)
from lineclear.oracle.grid.knots.listings import ClosedSet, core_among_the_hard, listings
from lineclear.oracle.grid.network import Answer, Network, Problem, Script
from lineclear.oracle.grid.plan_reuse import follow
from lineclear.oracle.grid.reductions import peel
from lineclear.oracle.grid.sat.refinement import decide_by_sat
from lineclear.oracle.grid.scripts import script_of_log
from lineclear.oracle.grid.search.cores import Cores
from lineclear.oracle.grid.search.depth_first import (
    CORES_FULL,
    REDUCED,
    STACKS_FULL,
    STOPPED,
    drop_assumptions,
    search,
)
from lineclear.oracle.grid.search.move_order import Guide
from lineclear.oracle.grid.search.stacks import new_stacks
from lineclear.railway.compiled import Ints
from lineclear.railway.track import NOWHERE, UNREACHABLE
from lineclear.solving.budget import Budget, OutOfBudgetError

_TURNS = (
    (200_000, 50_000, 100_000),
    (1_000_000, 500_000, 1_000_000),
    (4_000_000, 2_000_000, 6_000_000),
)
"""The work that search, SAT and listing get in each turn. Search is best at live, SAT at dead, and
listing where trains circle."""
_MOST_TRAINS_LISTED = 100
_PATIENCE_PER_TRAIN = 60
_REPAIRS = 8
_WORK_ON_LEFTOVERS = 300
_FIRST_DEPTH = 1 << 10
_FIRST_LOG = 1 << 12
# Cores from other states slow every lookup down and seldom match, so few are kept.
_CORE_ROWS_KEPT_BETWEEN_QUESTIONS = 1 << 11
_CORE_ROWS_KEPT_BETWEEN_ATTEMPTS = 1 << 18

_Result = TypeVar("_Result")


class Solver:
    """Decides problems on one network, and keeps the cores that it learns on the way."""

    _problem: Problem
    _board: Board

    def __init__(self, network: Network) -> None:
        self.log: Ints = np.empty((_FIRST_LOG, 4), dtype=np.int32)
        self._cores = Cores.empty(network)
        self._attempts = count(1)

    def decide(self, problem: Problem, budget: Budget, hint: Script | None = None) -> Answer:
        """Try the script `hint` first, if there is one. May raise OutOfBudgetError."""
        self._problem, self._attempts = problem, count(1)
        self._cores.clear_if_over(_CORE_ROWS_KEPT_BETWEEN_QUESTIONS)
        self._set_up()
        culprit = NOWHERE
        if hint is not None:
            culprit = self._follow(hint)
            if self._peels_away(budget) or self._leftovers_finish(budget):
                return self._solved("repair")
            self._set_up()
        if self._peels_away(budget):
            return self._solved("peeling")
        distance = problem.network.distance[problem.goal, problem.start]
        if distance.max() == UNREACHABLE:
            return Answer("peeling", core=problem.ids_of([int(distance.argmax())]))

        for search_work, sat_work, listing_work in _TURNS:
            with suppress(OutOfBudgetError):
                return self._search(budget.portion(search_work), "search", hint, culprit)
            hint, culprit = None, NOWHERE
            with suppress(OutOfBudgetError):
                return self._finish_by_sat(budget.portion(sat_work))
            with suppress(OutOfBudgetError):
                return self._finish_by_listing(budget.portion(listing_work))
        return self._search(budget, "exhaustive")

    def lengthen_log(self) -> None:
        self.log = np.concatenate((self.log, np.empty_like(self.log)))

    def _set_up(self) -> None:
        network, _, start, goal = self._problem
        self._board = new_board(network, start, goal, self.log)

    def _leftovers_finish(self, budget: Budget) -> bool:
        """Whether a short search takes home the trains that a script has left standing.

        They are few, so that is cheap. But the script may have driven them into a deadlock.
        """
        with suppress(OutOfBudgetError):
            return not self._search(budget.portion(_WORK_ON_LEFTOVERS), "repair").core
        return False

    def _search(
        self, budget: Budget, layer: str, hint: Script | None = None, culprit: int = NOWHERE
    ) -> Answer:
        """Take group after group of trains home, beginning with those that spoil the `hint`."""
        for groups in count():
            if core := self._reduce(budget, culprit):
                return Answer(layer, core=core)
            if self._board.tally[TRAINS_LEFT] == 0:
                break
            culprit = NOWHERE
            if hint is not None and groups < _REPAIRS:
                logged = self._board.tally[LOGGED]
                culprit = self._follow(hint)
                if self._peels_away(budget):
                    return self._solved("repair")
                if culprit == NOWHERE:
                    culprit = int(self._board.node.argmax())
                undo(self._problem.network, self._board, logged)
        return self._solved(layer)

    def _reduce(self, budget: Budget, first: int) -> tuple[int, ...]:
        """Take some trains home, or give a core. Starts afresh when stuck, but keeps its cores.

        Pairs of attempts get 1, 2, 1, 4, 1, 2, 1, 8, ... shares of patience. Short ones escape an
        unlucky start, and the long ones grow without bound, which makes this complete.
        """
        logged, trains = self._board.tally[LOGGED], self._board.tally.item(TRAINS_LEFT)
        share = _PATIENCE_PER_TRAIN * max(8, trains) * EFFORT_PER_WORK
        while True:
            budget.require()
            self._cores.clear_if_over(_CORE_ROWS_KEPT_BETWEEN_ATTEMPTS)
            attempt = next(self._attempts)
            pair = (attempt + 1) // 2
            result, core = self._attempt(
                Guide.for_attempt(attempt, first), share * (pair & -pair), budget
            )
            if result == REDUCED:
                return ()
            undo(self._problem.network, self._board, logged)
            if result != STOPPED:
                return self._problem.ids_of(core[:result])
            first = NOWHERE

    def _attempt(self, guide: Guide, patience: int, budget: Budget) -> tuple[int, Ints]:
        """One search, with its result and core. It goes on where it was when an array is full."""
        network, stacks = self._problem.network, new_stacks(len(self._problem.ids), _FIRST_DEPTH)
        limit = min(budget.left, 1 << 50) * EFFORT_PER_WORK
        try:
            while True:
                try:
                    result = search(
                        network, self._board, self._cores, stacks, guide, patience, limit
                    )
                except LogFullError:
                    self._make_room_in_log()
                    continue
                if result == STACKS_FULL:
                    stacks = stacks.grown()
                elif result == CORES_FULL:
                    self._cores = self._cores.doubled()
                else:
                    return result, stacks.core
        finally:
            drop_assumptions(self._cores, stacks)
            self._charge(budget)

    def _finish_by_sat(self, budget: Budget) -> Answer:
        """Decide the trains that are still on the board."""
        budget.require()
        answer = decide_by_sat(self._jam(), budget)
        if answer.script is None:
            return answer
        self._follow(answer.script)
        return self._solved(answer.layer)

    def _finish_by_listing(self, budget: Budget) -> Answer:
        """Decide the trains that are still on the board, or those of them that are hard."""
        budget.require()
        jam, logged = self._jam(), self._board.tally[LOGGED]
        if len(jam.ids) > _MOST_TRAINS_LISTED:
            raise OutOfBudgetError
        with suppress(OutOfBudgetError):
            for found in listings(jam, budget.portion(budget.left // 2)):
                if isinstance(found, ClosedSet):
                    return Answer("knot", core=found.core(jam))
                for script in found.scripts:
                    self._follow(script)
                    self._peels_away(budget)
                if self._board.tally[TRAINS_LEFT] == 0 or self._leftovers_finish(budget):
                    return self._solved("knot")
                undo(jam.network, self._board, logged)
        return Answer("knot", core=core_among_the_hard(jam, Solver(jam.network).decide, budget))

    def _jam(self) -> Problem:
        problem, nodes = self._problem, self._board.node
        return problem._replace(start=nodes).only(problem.ids_of(np.flatnonzero(nodes >= 0)))

    def _follow(self, script: Script) -> int:
        """Pushing has been tried by `mend`, and where it spoils a script, waiting may not."""
        trains = self._problem.roll_call()
        return self._play(lambda network, board: follow(network, board, trains, *script, False))

    def _peels_away(self, budget: Budget) -> bool:
        self._play(peel)
        self._charge(budget)
        return bool(self._board.tally[TRAINS_LEFT] == 0)

    def _play(self, moves: Callable[[Network, Board], _Result]) -> _Result:
        """Call a kernel that moves trains. If it fills the log, take that back, effort and all."""
        network, logged, effort = self._problem.network, *self._board.tally[[LOGGED, EFFORT]]
        while True:
            try:
                return moves(network, self._board)
            except LogFullError:
                undo(network, self._board, logged)
                self._board.tally[EFFORT] = effort
                self._make_room_in_log()

    def _make_room_in_log(self) -> None:
        self.lengthen_log()
        self._board = self._board._replace(log=self.log)

    def _solved(self, layer: str) -> Answer:
        return Answer(layer, script_of_log(self._problem, self._board))

    def _charge(self, budget: Budget) -> None:
        budget.charge(self._board.tally.item(EFFORT) // EFFORT_PER_WORK + 1)
        self._board.tally[EFFORT] = 0
