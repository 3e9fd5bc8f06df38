"""Between scripts and plans. A script counts as a plan only once the validator has replayed it."""

from functools import cached_property

import numpy as np

from lineclear.inputs.errors import BugError
from lineclear.oracle.grid.board import JOINED, LOGGED, TO, TRAIN, Board
from lineclear.oracle.grid.network import Network, Problem, Script
from lineclear.railway.compiled import Ints, kernel
from lineclear.railway.plan import Plan
from lineclear.railway.state import State
from lineclear.railway.validator import (
    FINE,
    InvalidPlanError,
    arrivals_of,
    check_plan,
    checked_moves,
    replay,
)

NO_SCRIPT = Script(
    np.ndarray((0, 1), np.int32, b""), np.empty(0, np.int32), np.empty((0, 4), np.int32)
)
PLAN_REJECTED = (
    "the validator rejects a plan that the oracle found. This is a bug in Lineclear; "
    "please report it, and send the state file, which state.save(path) writes"
)


class ScriptedPlan(Plan):
    """A script that the validator has replayed from `state`.

    Its table is made when it is first looked at, which for most is never.
    """

    def __init__(self, state: State, network: Network, moves: Ints) -> None:
        self._state, self._network, self.moves = state, network, moves

    def is_for(self, state: State) -> bool:
        """Whether `moves` are in the rows of this state and the nodes of its track."""
        return self._state == state and self._network.positions is self._state.track.positions

    @cached_property
    def table(self) -> Ints:  # type: ignore[override]
        """The moves are in a new order here, so they are replayed again."""
        state, network = self._state, self._network
        held = state.track.resource.take(np.array(state.nodes, dtype=np.intp))
        table = _schedule(network.resource, network.positions, state.table, held, self.moves)
        try:
            check_plan(state, Plan.from_table(table))
        except InvalidPlanError as error:
            raise BugError(PLAN_REJECTED) from error
        return table


def script_of_log(problem: Problem, board: Board) -> Script:
    return Script(problem.roll_call(), problem.goal, board.log[: board.tally[LOGGED]].copy())


def moves_of(state: State, plan: Plan) -> Ints:
    """The moves of a `Script`, from the oracle's own plan for `state`."""
    if isinstance(plan, ScriptedPlan) and plan.is_for(state):
        return plan.moves
    return moves_of_table(state, plan)


def moves_of_table(state: State, plan: Plan) -> Ints:
    """The same from any plan. Raises InvalidPlanError unless it is one for `state`."""
    moves = checked_moves(state, plan)
    _, _, rows, columns, headings = plan.table.T
    moves[:, TO] = state.track.node_at[rows, columns, headings]
    return moves


def validated_plan(state: State, problem: Problem, script: Script) -> Plan:
    """The plan of a script that solves `problem`, which is that of `state`."""
    if len(problem.ids) < len(state.trains):
        state = state.without({train.id for train in state.trains if train.has_arrived})
    track, trains, arrivals = state.track, state.table, arrivals_of(state)
    if (
        len(trains) != len(problem.ids)
        or replay(
            track.grid,
            track.level_free_mask,
            trains,
            arrivals,
            problem.network.positions,
            script.moves,
        )[0]
        != FINE
    ):
        raise BugError(PLAN_REJECTED)
    return ScriptedPlan(state, problem.network, script.moves)


@kernel
def _schedule(resource: Ints, positions: Ints, trains: Ints, held: Ints, moves: Ints) -> Ints:
    """The table in which every move is made as early as its order allows. Changes `held`."""
    train_ready = np.zeros(len(trains), dtype=np.int32)
    resource_ready = np.zeros(len(resource), dtype=np.int32)
    step_of = np.empty(len(moves), dtype=np.int32)
    next_row = np.zeros(len(moves) + 1, dtype=np.int32)
    first = 0
    while first < len(moves):
        last = first + 1
        while last < len(moves) and moves[last, JOINED]:
            last += 1
        step = 0
        for move in range(first, last):
            entered = resource[moves[move, TO]]
            step = max(step, train_ready[moves[move, TRAIN]], resource_ready[entered])
        for move in range(first, last):
            resource_ready[held[moves[move, TRAIN]]] = step
        for move in range(first, last):
            train, entered = moves[move, TRAIN], resource[moves[move, TO]]
            resource_ready[entered] = train_ready[train] = step + 1
            held[train], step_of[move] = entered, step
            next_row[step + 1] += 1
        first = last

    for step in range(len(moves)):
        next_row[step + 1] += next_row[step]
    table = np.empty((len(moves), 5), dtype=np.int32)
    for move in range(len(moves)):
        row = next_row[step_of[move]]
        next_row[step_of[move]] += 1
        table[row, 0], table[row, 1] = step_of[move], trains[moves[move, TRAIN], 0]
        for part in range(3):
            table[row, 2 + part] = positions[moves[move, TO], part]
    return table
