"""The planner: it owns the timetable, and is the only way in to the kernels that change it."""

from collections.abc import Iterable

import numpy as np

from lineclear.policies.lookahead.intervals import new_search
from lineclear.policies.lookahead.neighbourhoods import improve, new_workshop, replan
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
from lineclear.policies.lookahead.timetable import advance, book, empty_timetable, unbook
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.track import UNREACHABLE

Runs = dict[int, Records]
"""Each train's visits."""


class Planner:
    """Starts with every train on the map parked, and every other one cancelled."""

    def __init__(self, problem: Problem, now: int, seed: int) -> None:
        self.problem = problem
        self._search = new_search(problem, seed)
        trains = problem.trains
        self.load({})
        for train in np.flatnonzero(trains["place"] == ON_MAP).tolist():
            self.timetable.runs[train, 0] = trains["node"][train], now, FOREVER, 1, NO_CALL
            self.timetable.lengths[train] = 1
            book(problem, self.timetable, train)

    @property
    def parked(self) -> Flags:
        flags: Flags = self.timetable.runs["leave"][:, 0] == FOREVER
        return flags & (self.timetable.lengths > 0)

    @property
    def cancelled(self) -> Flags:
        flags: Flags = (self.problem.trains["place"] == OFF_MAP) & (self.timetable.lengths == 0)
        return flags

    def runs(self) -> Runs:
        """A copy of the runs, which `load` can bring back."""
        lengths = self.timetable.lengths.tolist()
        return {t: self.timetable.runs[t, :n].copy() for t, n in enumerate(lengths) if n}

    def load(self, runs: Runs) -> None:
        """Replace the timetable by one with these runs, and with room for others."""
        problem = self.problem
        farthest = problem.distances.max(initial=0, where=problem.distances < UNREACHABLE)
        longest = max(map(len, runs.values()), default=0)
        visits = np.concatenate([[0], *(run["node"] for run in runs.values())])
        self.timetable = empty_timetable(
            problem,
            longest_run=longest + int(farthest + 16) * (problem.waypoints.shape[1] + 1),
            most_bookings=np.bincount(problem.resource[visits]).max()
            + 2 * len(problem.trains)
            + 16,
        )
        self._workshop = new_workshop(self.timetable)
        for train, run in runs.items():
            self.timetable.runs[train, : len(run)] = run
            self.timetable.lengths[train] = len(run)
            book(problem, self.timetable, train)

    def plan_parked(self) -> None:
        """Give a run to each parked train that has a way out, perhaps after others have left."""
        while any([self._plan(train) for train in np.flatnonzero(self.parked)]):  # noqa: C419
            pass

    def plan_cancelled(self) -> None:
        """Prioritised planning: fit the trains off the map in one by one, quickest first."""
        waiting = np.flatnonzero(self.cancelled)
        trains = self.problem.trains[waiting]
        mode = self.problem.tune[14]
        key = [
            trains["cancellation"],
            trains["ready"],
            self.problem.waypoints["latest_arrival"][waiting, trains["stops"]],
            trains["cell_length"] * 10000 + trains["cancellation"],
        ][int(mode)]
        for train in waiting[np.argsort(key, kind="stable")]:
            self._plan(train)

    def _plan(self, train: int) -> bool:
        self._workshop.group[0] = train
        replan(self.problem, self.timetable, self._search, self._workshop, 1, 0.0)
        return bool(self.timetable.lengths[train] > 0 and not self.parked[train])

    def append(self, moves: Iterable[tuple[int, int, int]], now: int) -> None:
        """Let parked trains make `moves` (step, train, node) after all others, then close up."""
        runs = self.runs()
        start = 1 + max(int(run["enter"][-1]) for run in runs.values()) + 1
        paths: dict[int, list[tuple[int, int]]] = {}
        for step, train, node in moves:
            paths.setdefault(train, []).append((node, start + step))
        for train, path in paths.items():
            runs[train] = self._run_along(train, runs[train][0], path)
        self.load(runs)
        retime(self.problem, self.timetable, now, hurry=True)

    def _run_along(self, number: int, first: np.record, path: list[tuple[int, int]]) -> Records:
        train = self.problem.trains[number]
        run = np.full(len(path) + 1, first)
        carry = train.carry
        for index, (node, enter) in enumerate(path, start=1):
            dwell, carry = crossing(train, carry)
            run[index - 1]["leave"] = enter
            run[index] = node, enter, enter + 1, dwell, NO_CALL
        return run

    def advance(self, train: int) -> None:
        """The train has left its cell."""
        advance(self.problem, self.timetable, train)

    def drop(self, train: int) -> None:
        unbook(self.problem, self.timetable, train, int(self.timetable.lengths[train]))
        self.timetable.lengths[train] = 0

    def retime(self, now: int) -> None:
        retime(self.problem, self.timetable, now, hurry=bool(self.problem.tune[15]))

    def improve(self, movable: Flags, work: int) -> None:
        movable = movable & (self.problem.trains["place"] != HOME)
        improve(
            self.problem,
            self.timetable,
            self._search,
            self._workshop,
            movable,
            work,
            self.problem.tune[7],
        )

    def next_moves(self) -> Ints:
        """`[train]`: the time of its next move, or FOREVER."""
        first = self.timetable.runs[:, 0]
        times = np.where(self.problem.trains["place"] == OFF_MAP, first["enter"], first["leave"])
        return np.where(self.timetable.lengths > 0, times, FOREVER)
