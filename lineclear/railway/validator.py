"""The plan validator.

It replays a plan on the raw transition codes and uses none of the tables that the solvers work
from, so a fault in a solver cannot vouch for itself.
"""

import numpy as np
from numpy.typing import NDArray

from lineclear.railway.compiled import Flags, Ints, kernel, lean_kernel
from lineclear.railway.plan import Plan
from lineclear.railway.state import State


class InvalidPlanError(ValueError):
    """The plan breaks a rule of movement, or leaves a train on the map."""


_FINE, _ABSENT, _TWICE, _NO_TRACK, _TAKEN, _SWAP, _LEFT_BEHIND = range(7)
_FAULTS = {
    _ABSENT: "is not on the map",
    _TWICE: "moves twice",
    _NO_TRACK: "has no track for this move",
    _TAKEN: "enters a cell that another train holds",
    _SWAP: "swaps cells with another train",
}


def check_plan(state: State, plan: Plan) -> None:
    """Raise InvalidPlanError unless `plan` legally takes every train of `state` to its target."""
    trains = np.array(
        [(number, *cell, heading, *target) for number, cell, heading, target in state.trains],
        dtype=np.int32,
    ).reshape(-1, 6)
    fault, where = _replay(state.track.grid, state.track.level_free_mask, trains, plan.table)
    if fault == _LEFT_BEHIND:
        raise InvalidPlanError(f"train {state.trains[where].id} does not reach its target")
    if fault != _FINE:
        step, train = plan.table[where, :2]
        raise InvalidPlanError(f"step {step + 1}: train {train} {_FAULTS[fault]}")


@kernel
def _replay(
    grid: NDArray[np.uint16], level_free: Flags, trains: Ints, moves: Ints
) -> tuple[int, int]:
    """The first fault, with the index of the move or train at fault."""
    height, width = grid.shape
    ids, rows, columns, headings = trains[:, 0], trains[:, 1], trains[:, 2], trains[:, 3]
    held = np.zeros(2 * height * width, dtype=np.bool_)
    left_for = np.zeros(2 * height * width, dtype=np.int32)  # within a step: 1 + the place entered
    place = np.empty(len(ids), dtype=np.int64)
    last_step = np.empty(len(ids), dtype=np.int64)
    on_map = np.empty(len(ids), dtype=np.bool_)
    for t in range(len(ids)):
        place[t] = _place(level_free, rows[t], columns[t], headings[t])
        on_map[t] = rows[t] != trains[t, 4] or columns[t] != trains[t, 5]
        held[place[t]] = on_map[t]
        last_step[t] = -1

    movers = np.empty(len(ids), dtype=np.int64)
    left = np.empty(len(ids), dtype=np.int64)
    first = 0
    while first < len(moves):
        count = 0
        while first + count < len(moves) and moves[first + count, 0] == moves[first, 0]:
            index = first + count
            row, column, heading = moves[index, 2], moves[index, 3], moves[index, 4]
            t = index_of(ids, moves[index, 1])
            if t < 0 or not on_map[t]:
                return _ABSENT, index
            if last_step[t] == first:
                return _TWICE, index
            if not _leads_to(grid, rows[t], columns[t], headings[t], row, column, heading):
                return _NO_TRACK, index
            movers[count], left[count], last_step[t] = t, place[t], first
            held[place[t]] = False
            rows[t], columns[t], headings[t] = row, column, heading
            place[t] = _place(level_free, row, column, heading)
            left_for[left[count]] = 1 + place[t]
            count += 1
        for m in range(count):
            if held[place[movers[m]]]:
                return _TAKEN, first + m
            held[place[movers[m]]] = True
            if left_for[place[movers[m]]] == 1 + left[m]:
                return _SWAP, first + m
        for m in range(count):
            t, left_for[left[m]] = movers[m], 0
            if rows[t] == trains[t, 4] and columns[t] == trains[t, 5]:
                on_map[t] = held[place[t]] = False
        first += count

    for t in range(len(ids)):
        if on_map[t]:
            return _LEFT_BEHIND, t
    return _FINE, 0


@lean_kernel
def index_of(sorted_ids: Ints, wanted: int) -> int:
    """Where `wanted` is in `sorted_ids`, or -1."""
    low, high = 0, len(sorted_ids)
    while low < high:
        middle = (low + high) // 2
        if sorted_ids[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low if low < len(sorted_ids) and sorted_ids[low] == wanted else -1


@lean_kernel
def _place(level_free: Flags, row: int, column: int, heading: int) -> int:
    axis = heading % 2 if level_free[row, column] else 0
    return int(2 * (row * level_free.shape[1] + column) + axis)


@lean_kernel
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
    if way == (heading + 2) % 4 and exits != 8 >> way:
        return False
    return bool(exits & (8 >> way) != 0 and (grid[to_row, to_column] >> (12 - 4 * way)) & 15 != 0)
