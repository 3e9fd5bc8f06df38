"""The plan validator.

It replays a plan on the raw transition codes and uses none of the tables that the solvers work
from, so a fault in a solver cannot vouch for itself.
"""

import numpy as np
from numpy.typing import NDArray

from lineclear.railway.compiled import Flags, Ints, kernel, lean_kernel
from lineclear.railway.graph import NOWHERE, inlined_kernel
from lineclear.railway.plan import Plan
from lineclear.railway.state import COLUMN, HEADING, ID, ROW, TARGET_COLUMN, TARGET_ROW, State
from lineclear.railway.track import Arrivals


class InvalidPlanError(ValueError):
    """The plan breaks a rule of movement, or leaves a train on the map."""


# The validator reads *moves*, a row for each: the train's row in State.table, the row of an array
# of positions that it moves TO, and whether it is JOINED to the step of the move before it.
TRAIN, TO, JOINED = range(3)

FINE, _ABSENT, _TWICE, _NO_TRACK, _TAKEN, _SWAP, _LEFT_BEHIND = range(7)
_FAULTS = {
    _ABSENT: "is not on the map",
    _TWICE: "moves twice",
    _NO_TRACK: "has no track for this move",
    _TAKEN: "enters a cell that another train holds",
    _SWAP: "swaps cells with another train",
}
NO_ARRIVALS: Ints = np.empty((0, 4), dtype=np.int32)

# Columns of the replay's row for a train.
_ROW, _COLUMN, _HEADING, _PLACE, _LEFT, _LAST_STEP, _FIRST_ARRIVAL = range(7)


def check_plan(state: State, plan: Plan) -> None:
    """Raise InvalidPlanError unless `plan` legally takes every train of `state` to its target."""
    checked_moves(state, plan)


def checked_moves(state: State, plan: Plan) -> Ints:
    """As `check_plan`, and give the plan's moves, with a fourth column that is not filled."""
    table, track = np.ascontiguousarray(plan.table, dtype=np.int32), state.track
    moves, positions = np.empty((len(table), 4), np.int32), np.empty((len(table), 3), np.int32)
    _split(table, state.table, moves, positions, np.zeros(1 << 12, dtype=np.int32))
    fault, where = replay(
        track.grid, track.level_free_mask, state.table, arrivals_of(state), positions, moves
    )
    if fault == _LEFT_BEHIND:
        raise InvalidPlanError(f"train {state.trains[where].id} does not reach its target")
    if fault != FINE:
        step, train = table[where, :2]
        raise InvalidPlanError(f"step {step + 1}: train {train} {_FAULTS[fault]}")
    return moves


def arrivals_of(state: State) -> Ints:
    """For targets that are `Arrivals`, a row for each position: train, row, column and heading."""
    rows = [
        (place, *cell, heading)
        for place, train in enumerate(state.trains)
        if isinstance(train.target, Arrivals)
        for cell, heading in train.target.positions
    ]
    return np.array(rows, dtype=np.int32) if rows else NO_ARRIVALS


@lean_kernel
def _split(table: Ints, trains: Ints, moves: Ints, positions: Ints, recent: Ints) -> None:
    """Turn a plan's table into moves and positions. `recent` is scratch, for 4096 ids."""
    for move in range(len(table)):
        number = table[move, 1]
        train = recent[number & 4095]
        if train >= len(trains) or trains[train, ID] != number:
            train = recent[number & 4095] = _first_from(trains, number)
        found = train < len(trains) and trains[train, ID] == number
        moves[move, TRAIN], moves[move, TO] = train if found else NOWHERE, move
        moves[move, JOINED] = move > 0 and table[move, 0] == table[move - 1, 0]
        for part in range(3):
            positions[move, part] = table[move, 2 + part]


@lean_kernel
def _first_from(trains: Ints, number: int) -> int:
    low, high = 0, len(trains)
    while low < high:
        middle = (low + high) // 2
        if trains[middle, ID] < number:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def replay(
    grid: NDArray[np.uint16],
    level_free: Flags,
    trains: Ints,
    arrivals: Ints,
    positions: Ints,
    moves: Ints,
) -> tuple[int, int]:
    """FINE or the first fault, with the index of the move or train at fault."""
    holder = np.zeros(2 * grid.size, dtype=np.int16)  # 1 + the train on each place
    now = np.empty((len(trains), 7), dtype=np.int32)
    for train in range(len(trains)):
        now[train, _LAST_STEP], now[train, _FIRST_ARRIVAL] = NOWHERE, len(arrivals)
    for arrival in range(len(arrivals) - 1, -1, -1):
        now[arrivals[arrival, 0], _FIRST_ARRIVAL] = arrival
    for train in range(len(trains)):
        row, column, heading = trains[train, ROW], trains[train, COLUMN], trains[train, HEADING]
        _put(level_free, now, train, row, column, heading)
        if _is_home(trains, arrivals, now, train, row, column, heading):
            now[train, _PLACE] = NOWHERE
        else:
            holder[now[train, _PLACE]] = 1 + train

    move = 0
    while move < len(moves):
        if move + 1 < len(moves) and moves[move + 1, JOINED]:
            fault, move = _step(
                grid, level_free, trains, arrivals, positions, moves, move, now, holder
            )
        else:
            fault, move = _run(
                grid, level_free, trains, arrivals, positions, moves, move, now, holder
            )
        if fault != FINE:
            return fault, move
    for train in range(len(trains)):
        if now[train, _PLACE] != NOWHERE:
            return _LEFT_BEHIND, train
    return FINE, 0


@lean_kernel
def _run(
    grid: NDArray[np.uint16],
    level_free: Flags,
    trains: Ints,
    arrivals: Ints,
    positions: Ints,
    moves: Ints,
    move: int,
    now: Ints,
    holder: NDArray[np.int16],
) -> tuple[int, int]:
    """Replay steps from `move` on for as long as one train moves alone. Give the next move."""
    train = moves[move, TRAIN]
    if train == NOWHERE or now[train, _PLACE] == NOWHERE:
        return _ABSENT, move
    holder[now[train, _PLACE]] = 0
    row, column, heading = now[train, _ROW], now[train, _COLUMN], now[train, _HEADING]
    while True:
        to = moves[move, TO]
        to_row, to_column, way = positions[to, 0], positions[to, 1], positions[to, 2]
        if not _leads_to(grid, row, column, heading, to_row, to_column, way):
            return _NO_TRACK, move
        row, column, heading = to_row, to_column, way
        if holder[_place(level_free, row, column, heading)]:
            return _TAKEN, move
        move += 1
        if _is_home(trains, arrivals, now, train, row, column, heading):
            now[train, _PLACE] = NOWHERE
            return FINE, move
        if move + 1 >= len(moves) or moves[move, TRAIN] != train or moves[move + 1, JOINED]:
            _put(level_free, now, train, row, column, heading)
            holder[now[train, _PLACE]] = 1 + train
            return FINE, move


@lean_kernel
def _step(
    grid: NDArray[np.uint16],
    level_free: Flags,
    trains: Ints,
    arrivals: Ints,
    positions: Ints,
    moves: Ints,
    first: int,
    now: Ints,
    holder: NDArray[np.int16],
) -> tuple[int, int]:
    """Replay the step that begins with the move `first`. Give the next move."""
    end = first
    while end == first or (end < len(moves) and moves[end, JOINED]):
        train, to = moves[end, TRAIN], moves[end, TO]
        if train == NOWHERE or now[train, _PLACE] == NOWHERE:
            return _ABSENT, end
        if now[train, _LAST_STEP] == first:
            return _TWICE, end
        row, column, heading = now[train, _ROW], now[train, _COLUMN], now[train, _HEADING]
        to_row, to_column, way = positions[to, 0], positions[to, 1], positions[to, 2]
        if not _leads_to(grid, row, column, heading, to_row, to_column, way):
            return _NO_TRACK, end
        now[train, _LEFT], now[train, _LAST_STEP] = now[train, _PLACE], first
        _put(level_free, now, train, to_row, to_column, way)
        end += 1
    for move in range(first, end):
        train = moves[move, TRAIN]
        other = holder[now[train, _PLACE]] - 1
        if other >= 0 and now[other, _PLACE] == now[train, _LEFT]:
            return _SWAP, move
    for move in range(first, end):
        holder[now[moves[move, TRAIN], _LEFT]] = 0
    for move in range(first, end):
        train = moves[move, TRAIN]
        if holder[now[train, _PLACE]]:
            return _TAKEN, move
        holder[now[train, _PLACE]] = 1 + train
    for move in range(first, end):
        train = moves[move, TRAIN]
        row, column, heading = now[train, _ROW], now[train, _COLUMN], now[train, _HEADING]
        if _is_home(trains, arrivals, now, train, row, column, heading):
            holder[now[train, _PLACE]], now[train, _PLACE] = 0, NOWHERE
    return FINE, end


@inlined_kernel
def _put(level_free: Flags, now: Ints, train: int, row: int, column: int, heading: int) -> None:
    now[train, _ROW], now[train, _COLUMN], now[train, _HEADING] = row, column, heading
    now[train, _PLACE] = _place(level_free, row, column, heading)


@inlined_kernel
def _place(level_free: Flags, row: int, column: int, heading: int) -> int:
    axis = heading & 1 if level_free[row, column] else 0
    return int(2 * (row * level_free.shape[1] + column) + axis)


@inlined_kernel
def _is_home(
    trains: Ints, arrivals: Ints, now: Ints, train: int, row: int, column: int, heading: int
) -> bool:
    if trains[train, TARGET_ROW] != NOWHERE:
        return bool((row == trains[train, TARGET_ROW]) & (column == trains[train, TARGET_COLUMN]))
    at = now[train, _FIRST_ARRIVAL]
    while at < len(arrivals) and arrivals[at, 0] == train:
        if arrivals[at, 1] == row and arrivals[at, 2] == column and arrivals[at, 3] == heading:
            return True
        at += 1
    return False


@inlined_kernel
def _leads_to(
    grid: NDArray[np.uint16],
    row: int,
    column: int,
    heading: int,
    to_row: int,
    to_column: int,
    way: int,
) -> bool:
    if not (0 <= way < 4 and 0 <= to_row < grid.shape[0] and 0 <= to_column < grid.shape[1]):
        return False
    if to_row - row != (way == 2) - (way == 0) or to_column - column != (way == 1) - (way == 3):
        return False
    exits = (grid[row, column] >> (12 - 4 * heading)) & 15
    if way == heading ^ 2 and exits != 8 >> way:
        return False
    return bool(exits & (8 >> way) != 0 and (grid[to_row, to_column] >> (12 - 4 * way)) & 15 != 0)
