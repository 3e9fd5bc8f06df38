"""The dispatching problem, as the arrays that the kernels read.

Times count calls of `env.step`: a train that *enters* a cell at time t is in it after step t.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineclear.envs.bridge.fleet import Fleet, Service
from lineclear.envs.bridge.rewards import Penalties, malfunction_rate_of, penalties_of
from lineclear.inputs.errors import InputError, located
from lineclear.railway.compiled import Flags, Ints, lean_kernel
from lineclear.railway.track import NOWHERE, UNREACHABLE, Track

Records = NDArray[Any]
"""An array of records, whose fields kernels read as attributes."""

FOREVER = 1 << 29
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
    speed=np.int64,  # its speed is `speed / cell_length`; `carry` is in the same units
    cell_length=np.int64,
    stops=np.int64,  # how many intermediate stops it has; waypoint `stops` is its target
    cancellation=np.float64,  # Flatland's charge if it never departs
)
WAYPOINT = record(
    row=np.int64,  # in Problem.distances
    latest_arrival=np.int64,
    earliest_departure=np.int64,
    open=np.bool_,  # whether the train has yet to call there
)


class Problem(NamedTuple):
    """One episode. Only `trains` and the waypoints' `open` change as it is played."""

    successors: Ints
    resource: Ints
    no_halt: Flags
    """`[node]`: a halt here is charged as a collision, because it faces a symmetric switch."""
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
    penalties: Penalties
    malfunction_rate: float


def problem_of(fleet: Fleet) -> Problem:
    """The problem before any train has entered."""
    track, services, penalties = fleet.track, fleet.services, penalties_of(fleet.env)
    most = 1 + max((len(service.stops) for service in services), default=0)
    trains = np.zeros(len(services), dtype=TRAIN)
    waypoints = np.zeros((len(services), most), dtype=WAYPOINT)
    legs = np.zeros((len(services), most, most), dtype=np.int32)
    rows: dict[tuple[int, ...], int] = {}
    tables: list[Ints] = []
    for number, service in enumerate(services):
        target = tuple(node for node in track.node_at[service.target].tolist() if node != NOWHERE)
        calls = [*service.stops, (target, service.latest_arrival, 0)]
        for index, (nodes, latest_arrival, earliest_departure) in enumerate(calls):
            if nodes not in rows:
                rows[nodes] = len(tables)
                tables.append(track.distances_to(nodes))
            waypoints[number, index] = rows[nodes], latest_arrival, earliest_departure, True
            for earlier, (origins, _, _) in enumerate(calls[:index]):
                leg = tables[rows[nodes]][list(origins)].min(initial=UNREACHABLE)
                legs[number, earlier, index] = leg
        with located(f"train {number}"):
            trains[number] = _train_of(service, int(tables[rows[target]][service.start]), penalties)
    distances = np.array(tables, dtype=np.int32).reshape(len(tables), track.node_count)
    # A train close behind one that breaks down is stopped by Flatland, and charged a collision.
    careful = penalties.collision_factor > 0
    return Problem(
        track.successors,
        track.resource,
        _facing_symmetric_switch(track) & careful,
        distances,
        legs,
        trains,
        waypoints,
        fleet.horizon or FOREVER // 4,
        int(careful),
        penalties,
        malfunction_rate_of(fleet.env),
    )


def _train_of(service: Service, moves: int, penalties: Penalties) -> tuple[float, ...]:
    speed, cell_length = service.speed.as_integer_ratio()
    if speed == 0:
        raise InputError("its top speed is 0, so no run can be planned for it")
    travel = ceil((moves + 1) / service.speed) if moves < UNREACHABLE else 0
    cancellation = penalties.cancellation_factor * (travel + penalties.cancellation_time_buffer)
    return OFF_MAP, service.start, 0, 0, speed, cell_length, len(service.stops), cancellation


def _facing_symmetric_switch(track: Track) -> Flags:
    headings = track.positions[:, 2]
    first, second = track.successors[:, 0], track.successors[:, 1]
    facing: Flags = (second != NOWHERE) & (headings[first] != headings)
    return facing


@lean_kernel
def crossing(train: Any, covered: int) -> tuple[int, int]:
    """The steps that `train` needs to leave a cell of which it has `covered` a part, and how far
    into the next cell the last of them takes it."""
    if train.speed == 1:
        return train.cell_length - covered, 0
    steps = (train.cell_length - covered + train.speed - 1) // train.speed
    return steps, covered + steps * train.speed - train.cell_length
