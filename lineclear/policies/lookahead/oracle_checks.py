"""The oracle's part: it validates the timetable, and finds a way out where the planner cannot."""

from collections.abc import Sequence

import numpy as np

from lineclear.envs.bridge.fleet import Service
from lineclear.oracle.grid.oracle import Oracle
from lineclear.policies.lookahead.model.timetable import Runs, Timetable
from lineclear.policies.lookahead.planner import Planner
from lineclear.railway.compiled import Ints
from lineclear.railway.plan import Plan
from lineclear.railway.state import State
from lineclear.railway.track import Track
from lineclear.railway.validator import InvalidPlanError

ORACLE_COUNTERS = ("oracle_proofs", "oracle_reorderings", "oracle_rescues", "oracle_refusals")


class OracleChecks:
    """The oracle of one episode, with a count of what it has done."""

    def __init__(self, track: Track, services: Sequence[Service], oracle: Oracle) -> None:
        self._track, self._services, self._oracle = track, services, oracle
        self.counts = dict.fromkeys(ORACLE_COUNTERS, 0)

    def prove(self, timetable: Timetable, time: int) -> None:
        """Have the oracle validate and hold the runs of the trains that are on the map at `time`.

        One proof covers whichever of a step's moves Flatland executes: a train that breaks down
        only holds up those behind it, and the order at each cell stays as it was.
        """
        runs, lengths = timetable.runs, timetable.lengths
        arrivals = runs["enter"][np.arange(len(lengths)), lengths - 1]
        trains = np.flatnonzero((lengths > 0) & (runs["enter"][:, 0] <= time) & (time < arrivals))
        longest = lengths[trains].max(initial=0)
        nodes, enter = runs["node"][trains, :longest], runs["enter"][trains, :longest]
        in_run = np.arange(longest) < lengths[trains, None]
        here = nodes[np.arange(len(trains)), (in_run & (enter <= time)).sum(axis=1) - 1]

        rows, visits = np.nonzero(in_run & (enter > time))
        order = np.argsort(enter[rows, visits], kind="stable")
        rows, visits = rows[order], visits[order]
        steps = np.cumsum(np.diff(enter[rows, visits], prepend=time) > 0) - 1
        table = np.column_stack((steps, trains[rows], self._track.positions[nodes[rows, visits]]))
        self._oracle.adopt(self._state(trains, here), Plan.from_table(table.astype(np.int32)))
        self.counts["oracle_proofs"] += 1

    def review(self, planner: Planner, before: Runs, now: int) -> None:
        """Let the planner's new runs stand if they are proven live; else go back to `before`."""
        try:
            self.prove(planner.timetable, now)
        except InvalidPlanError:
            planner.load(before)
            self.counts["oracle_refusals"] += 1
        else:
            on_map = sorted(before.keys() - np.flatnonzero(planner.off_map).tolist())
            old, new = (self._order(runs, on_map) for runs in (before, planner.runs()))
            self.counts["oracle_reorderings"] += sum(map(bytes.__ne__, old, new))

    def rescue(self, planner: Planner, now: int) -> None:
        """Give the parked trains the oracle's plan, except those that are lost to a deadlock."""
        parked = np.flatnonzero(planner.parked)
        state = self._state(parked, planner.problem.trains["node"][parked])
        plan = self._oracle.losses(state).rest.plan
        if plan:
            steps, trains, *position = plan.table.T
            nodes = self._track.node_at[tuple(position)]
            planner.unpark(zip(steps.tolist(), trains.tolist(), nodes.tolist(), strict=True), now)
            self.counts["oracle_rescues"] += len(parked) - int(planner.parked.sum())

    def _state(self, trains: Ints, nodes: Ints) -> State:
        targets = (self._services[train].target for train in trains)
        placements = zip(trains.tolist(), nodes.tolist(), targets, strict=True)
        return State.at_nodes(self._track, placements)

    def _order(self, runs: Runs, trains: list[int]) -> list[bytes]:
        """For each of `trains`, its route, and which of the others it follows through each cell."""
        if not trains:
            return []
        lengths = [len(runs[train]) for train in trains]
        nodes, enter = (
            np.concatenate([runs[t][field] for t in trains]) for field in ("node", "enter")
        )
        resources, owners = self._track.resource[nodes], np.repeat(trains, lengths)
        order = np.lexsort((enter, resources))
        leaders = np.full(len(nodes), -1)
        leaders[order[1:]] = np.where(np.diff(resources[order]) == 0, owners[order[:-1]], -1)
        visits = np.column_stack((nodes, leaders))
        return [part.tobytes() for part in np.split(visits, np.cumsum(lengths[:-1]))]
