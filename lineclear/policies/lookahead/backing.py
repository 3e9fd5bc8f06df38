"""Between the timetable and the oracle: runs as a plan to validate, and a plan as moves."""

from collections.abc import Iterator, Sequence

import numpy as np

from lineclear.envs.fleet import Service
from lineclear.policies.lookahead.timetable import Timetable
from lineclear.railway.plan import Plan
from lineclear.railway.state import State, Train
from lineclear.railway.track import Track


def state_with(track: Track, services: Sequence[Service], nodes: dict[int, int]) -> State:
    """The state with these trains on these nodes."""
    return State(track, (Train(t, *track.position_of[nodes[t]], services[t].target) for t in nodes))


def claim_at(
    track: Track, services: Sequence[Service], timetable: Timetable, time: int
) -> tuple[State, Plan]:
    """The running trains that the timetable has on the map at `time`, and their way home."""
    lengths = timetable.lengths
    arrivals = timetable.runs["enter"][np.arange(len(lengths)), lengths - 1]
    trains = np.flatnonzero(
        (lengths > 0) & (timetable.runs["enter"][:, 0] <= time) & (arrivals > time)
    )
    longest = lengths[trains].max(initial=0)
    nodes, enter = (timetable.runs[field][trains, :longest] for field in ("node", "enter"))
    real = np.arange(longest) < lengths[trains, None]
    here = nodes[np.arange(len(trains)), (real & (enter <= time)).sum(axis=1) - 1]
    state = state_with(track, services, dict(zip(trains.tolist(), here.tolist(), strict=True)))

    rows, visits = np.nonzero(real & (enter > time))
    order = np.argsort(enter[rows, visits], kind="stable")
    rows, visits = rows[order], visits[order]
    steps = np.cumsum(np.diff(enter[rows, visits], prepend=time) > 0) - 1
    table = np.column_stack((steps, trains[rows], track.positions[nodes[rows, visits]]))
    return state, Plan.from_table(table.astype(np.int32))


def moves_of(track: Track, plan: Plan) -> Iterator[tuple[int, int, int]]:
    """Each move of the plan as its step, its train and the node that it enters."""
    for step, train, row, column, heading in plan.table.tolist():
        yield step, train, track.nodes[(row, column), heading]
