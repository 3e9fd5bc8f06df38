"""The dispatching problem, as the arrays that the kernels read.

Times count calls of `env.step`: a train that *enters* a cell at time t is in it after step t.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.railway.compiled import Ints, lean_kernel

Records = NDArray[Any]
"""An array of records, whose fields kernels read as attributes."""
Floats = NDArray[np.float64]

FOREVER = 1 << 29
LAST_TIME = FOREVER // 4
"""Later times are cut down to this one, so that sums of times fit in 32 bits."""
OFF_MAP, ON_MAP, HOME = range(3)
NO_CALL = -1


def record(**fields: type) -> np.dtype[Any]:
    """The type of an element of `Records`."""
    return np.dtype((np.record, list(fields.items())), align=True)


TRAIN = record(
    place=np.int64,  # OFF_MAP, ON_MAP or HOME
    node=np.int64,  # where it stands, or where it will enter
    ready=np.int64,  # the earliest time of its next move, onto the map or out of its cell
    carry=np.int64,  # how far into the next cell that move takes it
    standing=np.bool_,  # it is off the map, has halted or is about to, so waiting on is free
    speed=np.int64,  # its speed is `speed / cell_length`; `carry` is in the same units
    cell_length=np.int64,
    stops=np.int64,  # how many intermediate stops it has; waypoint `stops` is its target
    cancellation=np.float64,  # Flatland's charge if it never departs
    risk=np.float64,  # our charge for each step by which its margin is too thin
)
WAYPOINT = record(
    row=np.int64,  # in Problem.distances
    latest_arrival=np.int64,
    earliest_departure=np.int64,
    open=np.bool_,  # whether the train has yet to call there
)


class Prices(NamedTuple):
    """What the reward charges, in steps of lateness at the target."""

    halt: float
    """For halting a train of speed 1 on purpose, on plain track."""
    skipped_stop: float
    late_at_stop: float
    """For each step."""
    early_from_stop: float
    """For each step."""
    stranded: float
    """The least charge for a train that is still on the map at the end."""


class Problem(NamedTuple):
    """One episode. Only `trains` and the waypoints' `open` change as it is played."""

    successors: Ints
    resource: Ints
    halt_prices: Floats
    """`[node]`: the price of a halt at speed 1. Facing a symmetric switch, it is a collision's."""
    distances: Ints
    """`[row, node]`: the fewest moves to a waypoint."""
    legs: Ints
    """`[train, a, b]`: the fewest moves from its waypoint a to its waypoint b."""
    trains: Records
    waypoints: Records
    """`[train, index]`: its stops in order, then its target."""
    horizon: int
    headway: int
    """For how many steps a cell stays empty between two trains."""
    prices: Prices


@lean_kernel
def crossing(train: Any, covered: int) -> tuple[int, int]:
    """The steps that `train` needs to leave a cell of which it has `covered` a part, and how far
    into the next cell the last of them takes it."""
    if train.speed == 1:
        return train.cell_length - covered, 0
    steps = (train.cell_length - covered + train.speed - 1) // train.speed
    return steps, covered + steps * train.speed - train.cell_length


@lean_kernel
def due_of(problem: Problem, train: int) -> int:
    """The latest time at which the train is home without being late."""
    return int(problem.waypoints[train, problem.trains[train].stops].latest_arrival)
