"""The planner: it owns the timetable, and is the only way in to the kernels that change it."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from lineclear.policies.lookahead.groups import new_pool
from lineclear.policies.lookahead.intervals import new_search
from lineclear.policies.lookahead.neighbourhoods import improve, new_shelf, replan
from lineclear.policies.lookahead.problem import (
    FOREVER,
    HOME,
    NO_CALL,
    OFF_MAP,
    ON_MAP,
    Problem,
    Records,
    crossing,
)
from lineclear.policies.lookahead.retiming import retime
from lineclear.policies.lookahead.timetable import VISIT, advance, book, empty_timetable, unbook
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.track import UNREACHABLE

Runs = dict[int, Records]
"""The visits of each train that has a run."""


class Planner:
    """Starts with every train on the map parked, and every train off the map cancelled."""

    def __init__(self, problem: Problem, now: int, seed: int) -> None:
        self.problem = problem
        self._search = new_search(problem, seed)
        self._pool = new_pool(len(problem.trains))
        self.load(
            {
                number: np.array([(train.node, now, FOREVER, 1, NO_CALL)], dtype=VISIT)
                for number, train in enumerate(problem.trains)
                if train.place == ON_MAP
            }
        )

    @property
    def off_map(self) -> Flags:
        flags: Flags = self.problem.trains["place"] == OFF_MAP
        return flags

    @property
    def parked(self) -> Flags:
        flags: Flags = (self.problem.trains["place"] == ON_MAP) & (self.next_moves() == FOREVER)
        return flags

    def next_moves(self) -> Ints:
        """`[train]`: the time of its next move, onto the map or out of its cell, or FOREVER."""
        first = self.timetable.runs[:, 0]
        times = np.where(self.off_map, first["enter"], first["leave"])
        return np.where(self.timetable.lengths > 0, times, FOREVER)

    def runs(self) -> Runs:
        """A copy of the runs, which `load` can bring back."""
        lengths = self.timetable.lengths.tolist()
        return {t: self.timetable.runs[t, :n].copy() for t, n in enumerate(lengths) if n}

    def load(self, runs: Runs) -> None:
        """Replace the timetable by one with these runs, and with room for others."""
        problem = self.problem
        farthest = int(problem.distances.max(initial=0, where=problem.distances < UNREACHABLE))
        room = (farthest + 16) * (problem.waypoints.shape[1] + 1)
        visited = np.concatenate([[0], *(run["node"] for run in runs.values())])
        busiest = int(np.bincount(problem.resource[visited]).max())
        self.timetable = empty_timetable(
            problem,
            longest_run=max(map(len, runs.values()), default=0) + room,
            most_bookings=busiest + 2 * len(problem.trains),
        )
        self._shelf = new_shelf(self.timetable)
        for train, run in runs.items():
            self.timetable.runs[train, : len(run)] = run
            self.timetable.lengths[train] = len(run)
            book(problem, self.timetable, train)

    def plan_parked(self) -> None:
        """Give a run to each parked train that has a way out, if need be after others have left."""
        before = None
        while (parked := np.flatnonzero(self.parked).tolist()) != before:
            for train in parked:
                self._plan(train)
            before = parked

    def plan_off_map(self) -> None:
        """Prioritised planning: fit the trains in one by one, in the order that they are ready."""
        waiting = np.flatnonzero(self.off_map)
        for train in waiting[np.argsort(self.problem.trains["ready"][waiting], kind="stable")]:
            self._plan(train)

    def start_one(self) -> None:
        """Run a cancelled train although it cannot get home in time: the one that is due last."""
        trains, horizon = self.problem.trains, self.problem.horizon
        waiting = np.flatnonzero(self.off_map & (trains["ready"] <= horizon))
        due = self.problem.waypoints["latest_arrival"][waiting, trains["stops"][waiting]]
        for train in waiting[np.argsort(-due, kind="stable")]:
            trains["cancellation"][train] = FOREVER
            self._plan(train)
            if self.next_moves()[train] <= horizon:
                return

    def _plan(self, train: int) -> None:
        self._pool.group[0] = train
        replan(self.problem, self.timetable, self._search, self._shelf, self._pool, 1, 0.0)

    def improve(self, movable: Flags, work: int, heats: tuple[float, float]) -> None:
        """Search for better runs for the `movable` trains."""
        problem, pool = self.problem, self._pool
        pool.movable[:] = movable & ~self.parked & (problem.trains["place"] != HOME)
        improve(problem, self.timetable, self._search, self._shelf, pool, work, heats)

    def unpark(self, moves: Iterable[tuple[int, int, int]], now: int) -> None:
        """Let parked trains make `moves` (step, train, node), giving way to all other trains."""
        runs = self.runs()
        start = max(int(run["enter"][-1]) for run in runs.values()) + 1
        paths: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for step, train, node in moves:
            paths[train].append((node, start + step))
        for train, path in paths.items():
            runs[train] = self._run_along(train, runs[train], path)
        self.load(runs)
        # These times only give the order, so none of them may hold a train back.
        anywhere = self.problem._replace(no_halt=np.zeros_like(self.problem.no_halt))
        retime(anywhere, self.timetable, now)

    def _run_along(self, number: int, parked: Records, path: list[tuple[int, int]]) -> Records:
        train = self.problem.trains[number]
        run, carry = parked.repeat(len(path) + 1), train.carry
        for index, (node, enter) in enumerate(path, start=1):
            dwell, carry = crossing(train, carry)
            run["leave"][index - 1] = enter
            run[index] = node, enter, enter + 1, dwell, NO_CALL
        return run

    def retime(self, now: int) -> None:
        retime(self.problem, self.timetable, now)

    def advance(self, train: int) -> None:
        """The train has moved on to the next cell of its run."""
        advance(self.problem, self.timetable, train)

    def drop(self, train: int) -> None:
        """Forget the train's run."""
        unbook(self.problem, self.timetable, train, int(self.timetable.lengths[train]))
        self.timetable.lengths[train] = 0
