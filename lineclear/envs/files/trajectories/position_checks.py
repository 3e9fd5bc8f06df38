"""Check logged positions against the env, and name the first line that cannot be true."""

import numpy as np

from lineclear.envs.bridge.fleet import Fleet, Service
from lineclear.envs.files.trajectories.event_logs import Events, position_from
from lineclear.railway.compiled import Ints
from lineclear.railway.track import HEADINGS, NOWHERE, Position, Track, arrives

_MISMATCH = "the recording does not fit the episode's saved env"


def full_table(events: Events, fleet: Fleet, first_time: int) -> tuple[Ints, Ints]:
    """The values and their lines as `[time - first_time, train]`, which must have no gap."""
    count = len(fleet.services)
    check_rows(events, fleet, first_time)
    lines, times, trains, values = events.columns()
    slots = (times.astype(np.int64) - first_time) * count + trains
    order = np.argsort(slots, kind="stable")
    gaps = np.flatnonzero(slots[order] != np.arange(len(slots)))
    if len(gaps) or len(slots) % count:
        slot = int(gaps[0]) if len(gaps) else len(slots)
        time, train = divmod(slot, count)
        raise events.error(
            lines[order[min(slot, len(slots) - 1)]],
            f"there is no row for train {train} at env_time {time + first_time}; "
            + ("rows are missing" if len(gaps) else "the file is cut short"),
        )
    return values[order].reshape(-1, count), lines[order].reshape(-1, count)


def check_rows(events: Events, fleet: Fleet, first_time: int) -> None:
    """Refuse a train or a time that the env does not have, and a row that is given twice."""
    lines, times, trains, _ = events.columns()
    count = len(fleet.services)
    last_time = first_time + (fleet.horizon or 2**30) - fleet.now - 1
    for row in np.flatnonzero(trains >= count)[:1]:
        cause = f"there is no train {trains[row]} among the env's {count}; {_MISMATCH}"
        raise events.error(lines[row], cause)
    for row in np.flatnonzero((times < first_time) | (times > last_time))[:1]:
        cause = f"env_time {times[row]} is outside {first_time} to {last_time}; {_MISMATCH}"
        raise events.error(lines[row], cause)
    _, firsts = np.unique(times.astype(np.int64) * count + trains, return_index=True)
    for row in np.setdiff1d(np.arange(len(lines)), firsts)[:1]:
        cause = f"train {trains[row]} has a row for env_time {times[row]} already"
        raise events.error(lines[row], cause)


def nodes_from(events: Events, fleet: Fleet) -> tuple[Ints, Ints]:
    """`[step, train]` gives the node or NOWHERE, and its line. Step 0 is the saved env's."""
    track = fleet.track
    numbers, lines = full_table(events, fleet, fleet.now + 1)
    distinct, index = np.unique(numbers, return_inverse=True)
    known = [track.nodes.get(position_from(number), NOWHERE) for number in distinct.tolist()]
    logged = np.array(known, dtype=np.int32)[index].reshape(numbers.shape)
    nodes = np.vstack([np.array([train.node for train in fleet.progress()], np.int32), logged])

    for step, train in np.argwhere((logged == NOWHERE) & (numbers != NOWHERE))[:1]:
        place = _words(position_from(int(numbers[step, train])))
        cause = f"train {train} is at {place}, where there is no such track; {_MISMATCH}"
        raise events.error(lines[step, train], cause)
    left: set[int] = set()
    for step in np.flatnonzero((nodes[1:] != nodes[:-1]).any(axis=1)).tolist():
        fault = _fault_in_step(fleet, nodes[step], nodes[step + 1], left)
        if fault:
            raise events.error(lines[step, fault[0]], f"train {fault[0]} {fault[1]}; {_MISMATCH}")
    return nodes, lines


def _fault_in_step(fleet: Fleet, old: Ints, new: Ints, left: set[int]) -> tuple[int, str] | None:
    """A train whose move breaks the rules, and how. Adds the trains that arrive to `left`."""
    track = fleet.track
    held = np.where(new >= 0, track.resource[new], NOWHERE)
    crossed: dict[tuple[int, int], int] = {}
    for train in np.flatnonzero(old != new).tolist():
        before, after = old.item(train), new.item(train)
        if train in left:
            return train, "is on the map again after it arrived"
        if fault := _fault_in_move(track, fleet.services[train], before, after):
            return train, fault
        if after == NOWHERE:
            left.add(train)
            continue
        sharing = np.flatnonzero(held == held[train]).tolist()
        if len(sharing) > 1:
            return train, f"shares a cell with train {min(set(sharing) - {train})}"
        if before != NOWHERE:
            way = track.resource.item(before), held.item(train)
            if way[::-1] in crossed:
                return train, f"swaps cells with train {crossed[way[::-1]]}"
            crossed[way] = train
    return None


def _fault_in_move(track: Track, service: Service, before: int, after: int) -> str | None:
    def words(node: int) -> str:
        return _words(track.position_of[node])

    if before == NOWHERE:
        if after != service.start:
            return f"enters at {words(after)}, but starts at {words(service.start)}"
    elif after == NOWHERE:
        if track.distances(service.target)[before] > 1:
            return f"leaves the map at {words(before)}, but its target is {list(service.target)}"
    elif after not in track.ways_on[before]:
        return f"jumps from {words(before)} to {words(after)}"
    elif arrives(track.position_of[before], service.target):
        return f"runs through its target {list(service.target)}"
    return None


def _words(position: Position) -> str:
    return f"{list(position[0])} heading {HEADINGS[position[1]]}"
