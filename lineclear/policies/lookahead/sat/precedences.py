"""Trains on fixed routes, as events and the least times between them.

An *event* is a train's move into a cell. A *stretch* is a run of cells that two trains share, in
the same or in opposite directions. Neither can pass the other there, so one Boolean orders them
on all of it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lineclear.policies.lookahead.model.problem import NO_CALL, OFF_MAP, Problem, Records
from lineclear.policies.lookahead.model.timetable import Timetable, room_around
from lineclear.railway.compiled import Flags, Longs

ALWAYS = 0


class Precedences(NamedTuple):
    """Events are numbered train by train. Arcs are sorted by the event that they start from."""

    earliest: Longs
    latest: Longs
    by_time: Longs
    """The events in their present order."""
    arrivals: Longs
    """`[member]`: its last event."""
    first_arc: Longs
    """`[event]`: its arcs run from here to the next event's first."""
    before: Longs
    after: Longs
    steps: Longs
    """`[arc]`: event `after` comes at least so many steps after event `before`."""
    condition: Longs
    """`[arc]`: ALWAYS; or s if it holds while stretch s keeps its order, and -s if that turns."""
    stretches: int
    """They are numbered from 1."""


def precedences_of(
    problem: Problem, timetable: Timetable, members: Sequence[int], latest_arrivals: Longs
) -> Precedences:
    """Each member keeps its route, its calls and its place among the trains that are not members.

    It may wait where that is free or where it halts already.
    """
    lengths = timetable.lengths[members]
    visits = np.concatenate([timetable.runs[t, :n] for t, n in zip(members, lengths, strict=True)])
    owners, arrivals = np.repeat(members, lengths), np.cumsum(lengths) - 1
    times, inner = visits["enter"].astype(np.int64), np.delete(np.arange(len(visits)), arrivals)
    dwells, may_wait = _dwells(problem, visits, members, arrivals - lengths + 1)

    earliest, latest = _windows(problem, timetable, visits, members, owners, inner)
    latest[arrivals] = np.minimum(latest[arrivals], latest_arrivals)
    for member, first, last in zip(members, arrivals - lengths + 1, arrivals + 1, strict=True):
        if problem.trains[member].place == OFF_MAP:
            earliest[first] = max(earliest[first], problem.trains[member].ready)
        else:
            earliest[first] = latest[first] = times[first]
        running = np.cumsum(dwells[first:last]) - dwells[first:last]
        earliest[first:last] = np.maximum.accumulate(earliest[first:last] - running) + running
        latest[first:last] = np.minimum.accumulate((latest[first:last] - running)[::-1])[::-1]
        latest[first:last] += running

    rigid = inner[~may_wait[inner]]
    before, after, steps, condition = np.concatenate(
        [
            (inner, inner + 1, dwells[inner], np.full(len(inner), ALWAYS)),
            (rigid + 1, rigid, -dwells[rigid], np.full(len(rigid), ALWAYS)),
            _arcs_of_stretches(problem, visits, owners, arrivals),
        ],
        axis=1,
    )
    arcs = np.flatnonzero(latest[before] + steps > earliest[after])  # the others never bind
    arcs = arcs[np.argsort(before[arcs], kind="stable")]
    used, number = np.unique(np.abs(np.append(condition[arcs], ALWAYS)), return_inverse=True)
    return Precedences(
        earliest,
        latest,
        np.argsort(times, kind="stable"),
        arrivals,
        np.searchsorted(before[arcs], np.arange(len(visits) + 1)),
        before[arcs],
        after[arcs],
        steps[arcs],
        np.sign(condition[arcs]) * number[:-1],
        len(used) - 1,
    )


def _dwells(
    problem: Problem, visits: Records, members: Sequence[int], firsts: Longs
) -> tuple[Longs, Flags]:
    """For each visit, the fewest steps that it takes, and whether more would cost no more."""
    dwells, may_wait = visits["dwell"].astype(np.int64), visits["call"] != NO_CALL
    for first, train in zip(firsts, problem.trains[members], strict=True):
        if train.place != OFF_MAP:
            dwells[first], may_wait[first] = train.ready - visits[first].enter, train.standing
    halts = visits["leave"] - visits["enter"] > dwells
    return dwells, may_wait | halts | (problem.halt_prices[visits["node"]] == 0)


def _windows(
    problem: Problem,
    timetable: Timetable,
    visits: Records,
    members: Sequence[int],
    owners: Longs,
    inner: Longs,
) -> tuple[Longs, Longs]:
    """When each event can be, as far as the other trains and the times of its stops go."""
    is_member = np.zeros(len(problem.trains), dtype=np.bool_)
    is_member[members] = True
    earliest, closes = np.zeros((2, len(visits)), dtype=np.int64)
    room_around(problem, timetable, visits, is_member, earliest, closes)
    latest = closes - 1
    latest[inner + 1] = np.minimum(latest[inner + 1], closes[inner])
    calls = inner[visits["call"][inner] != NO_CALL]
    stops = problem.waypoints[owners[calls], visits["call"][calls]]
    earliest[calls + 1] = np.maximum(earliest[calls + 1], stops["earliest_departure"])
    latest[calls] = np.minimum(latest[calls], stops["latest_arrival"])
    return np.minimum(earliest, visits["enter"]), np.maximum(latest, visits["enter"])


def _arcs_of_stretches(problem: Problem, visits: Records, owners: Longs, arrivals: Longs) -> Longs:
    """For each two visits to one resource and either order, an arc that keeps them apart."""
    count, resources = len(visits), problem.resource[visits["node"]]
    order = np.argsort(resources, kind="stable")
    partners = np.searchsorted(resources[order], resources[order], "right") - np.arange(count) - 1
    left = np.repeat(np.arange(count), partners)
    right = left + 1 + np.arange(len(left)) - np.repeat(np.cumsum(partners) - partners, partners)
    keys = np.sort(
        (order[left] * count + order[right])[owners[order[left]] != owners[order[right]]]
    )
    one, other = np.divmod(keys, count)

    def pair_before(way: int) -> Longs:
        """The pair in the cell that `one` has come from, or else the pair itself."""
        wanted = keys - count + way
        found = np.searchsorted(keys, wanted)
        same_trains = (owners[one[found]] == owners[one]) & (owners[other[found]] == owners[other])
        return np.where((keys[found] == wanted) & same_trains, found, np.arange(len(keys)))

    head_on = pair_before(+1)
    meets = head_on != np.arange(len(keys))
    stretch = np.where(meets, head_on, pair_before(-1))
    while (stretch != stretch[stretch]).any():
        stretch = stretch[stretch]
    kept = (stretch + 1) * np.where(visits["enter"][one] < visits["enter"][other], 1, -1)

    # Head on, a train has only to wait until the other has left the last cell of the stretch.
    last = np.ones(len(keys), dtype=np.bool_)
    last[head_on[meets]] = False
    leaders = np.concatenate([one[last], other[~meets]])
    followers = np.concatenate([other[last], one[~meets]])
    arrives = np.isin(leaders, arrivals)  # it holds its target for one step
    conditions = np.concatenate([kept[last], -kept[~meets]])
    return np.array([leaders + ~arrives, followers, problem.headway + arrives, conditions])
