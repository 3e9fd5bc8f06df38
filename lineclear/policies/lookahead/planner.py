"""The planner: it owns the timetable, and is the only way in to the kernels that change it."""

from collections.abc import Iterable
from math import inf

import numpy as np

from lineclear.inputs.errors import BugError
from lineclear.policies.lookahead.model.costs import NEGLIGIBLE, cost_of, fill_regrets
from lineclear.policies.lookahead.model.problem import (
    FOREVER,
    HOME,
    NO_CALL,
    OFF_MAP,
    ON_MAP,
    Floats,
    Problem,
)
from lineclear.policies.lookahead.model.timetable import (
    VISIT,
    Runs,
    advance,
    book,
    empty_timetable,
    fits,
    runs_of,
    unbook,
)
from lineclear.policies.lookahead.repair.postponing import postpone
from lineclear.policies.lookahead.repair.retiming import retime
from lineclear.policies.lookahead.repair.unparking import unparked
from lineclear.policies.lookahead.search.annealing import anneal, new_saved_runs, replan
from lineclear.policies.lookahead.search.groups import (
    Candidates,
    choose_large_group,
    new_candidates,
)
from lineclear.policies.lookahead.search.labels import new_memory
from lineclear.railway.compiled import Flags, Ints
from lineclear.railway.track import UNREACHABLE


def _turns_of(problem: Problem) -> Ints:
    """`[train]`: the latest departure that is on time, or the earliest where halts have a price.

    The first timetable takes the trains in this order, which on large maps outlasts the search.
    """
    trains = problem.trains
    turns: Ints = trains["ready"].copy()
    if not problem.prices.halt:
        targets = problem.waypoints[np.arange(len(trains)), trains["stops"]]
        moves = problem.distances[targets["row"], trains["node"]].astype(np.int64)
        turns = targets["latest_arrival"] - moves * trains["cell_length"] // trains["speed"]
    return turns


class Planner:
    """Starts with every train on the map parked, and every train off the map pending."""

    def __init__(self, problem: Problem, now: int, seed: int) -> None:
        self.problem = problem
        self._memory = new_memory(problem, seed)
        self._candidates = new_candidates(len(problem.trains))
        self.pending = self.off_map
        """`[train]`: whether it is off the map, and has yet to be given a run."""
        self._turns = _turns_of(problem)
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

    @property
    def delayed(self) -> Flags:
        """`[train]`: whether it can no longer make its next move on time."""
        flags: Flags = self.problem.trains["ready"] > self.next_moves()
        return flags

    def next_moves(self) -> Ints:
        """`[train]`: the time of its next move, onto the map or out of its cell, or FOREVER."""
        first = self.timetable.runs[:, 0]
        times = np.where(self.off_map, first["enter"], first["leave"])
        return np.where(self.timetable.lengths > 0, times, FOREVER)

    def arrivals(self) -> Ints:
        """`[train]`: when it begins its last visit, or 0 if it has no run."""
        lengths = self.timetable.lengths
        times: Ints = self.timetable.runs["enter"][np.arange(len(lengths)), lengths - 1]
        return np.where(lengths > 0, times, 0)

    @property
    def work(self) -> int:
        """All the work that its searches have taken."""
        return int(self._memory.cursor["work"][0])

    def regrets(self) -> Floats:
        """`[train]`: how much more its run costs than it would on an empty track."""
        regrets = np.zeros(len(self.problem.trains))
        fill_regrets(self.problem, self.timetable, regrets)
        return regrets

    def runs(self) -> Runs:
        """A copy of the runs, which `restore` can bring back."""
        return runs_of(self.timetable, np.flatnonzero(self.timetable.lengths).tolist())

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
        self._saved = new_saved_runs(self.timetable)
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

    def plan_pending(self, work: float = inf) -> int:
        """Fit pending trains in, each in its turn, and return the work it took.

        It goes on until `work` is spent, but plans at least one train.
        """
        waiting, start = np.flatnonzero(self.pending), self.work
        for train in waiting[np.argsort(self._turns[waiting], kind="stable")]:
            self._plan(train)
            self.pending[train] = False
            if self.work - start >= work:
                break
        return self.work - start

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
        self._candidates.group[0] = train
        replan(self.problem, self.timetable, self._memory, self._saved, self._candidates, 1, 0.0)

    def anneal(self, movable: Flags, urgent: Flags, work: int, heats: tuple[float, float]) -> None:
        """Search for better runs for the `movable` trains, for the sake of the `urgent` ones."""
        candidates = self._candidates_of(movable, urgent)
        anneal(self.problem, self.timetable, self._memory, self._saved, candidates, work, heats)

    def choose_group(self, movable: Flags, size: int) -> tuple[list[int], float]:
        """A delayed train, if there is one, and others up to `size`; and their regret."""
        candidates, cursor = self._candidates_of(movable, movable), self._memory.cursor[0]
        group = np.zeros(size, dtype=np.int32)
        size = choose_large_group(self.problem, self.timetable, candidates, cursor, group)
        return group[:size].tolist(), float(candidates.regrets[group[:size]].sum())

    def _candidates_of(self, movable: Flags, urgent: Flags) -> Candidates:
        candidates = self._candidates
        settled = self.parked | self.pending | (self.problem.trains["place"] == HOME)
        candidates.movable[:] = movable & ~settled
        candidates.urgent[:] = urgent & candidates.movable
        candidates.regrets[:] = self.regrets()
        return candidates

    def _cost_of(self, trains: Iterable[int]) -> float:
        return sum(cost_of(self.problem, self.timetable, train) for train in trains)

    def adopt(self, runs: Runs) -> bool:
        """Take these runs for the trains' own if they cost less, and say whether they do."""
        timetable, cost = self.timetable, self._cost_of(runs)
        if max(map(len, runs.values())) > timetable.runs.shape[1]:
            return False
        before = runs_of(timetable, runs)
        self._replace(runs)
        if self._cost_of(runs) > cost - NEGLIGIBLE:
            self._replace(before)
            return False
        for train in runs:  # the search makes a train wait where it is least in the way
            self._plan(train)
        return True

    def restore(self, runs: Runs) -> None:
        """Go back to what `runs()` gave earlier in this step."""
        now = self.runs()
        none = self.timetable.runs[0, :0]
        pairs = ((t, runs.get(t, none), now.get(t, none)) for t in sorted(runs.keys() | now.keys()))
        self._replace({t: old for t, old, new in pairs if old.tobytes() != new.tobytes()})

    def _replace(self, runs: Runs) -> None:
        """Give each of these trains its run, which may be empty."""
        for train in runs:
            self.drop(train)
        for train, run in runs.items():
            self.timetable.runs[train, : len(run)] = run
            self.timetable.lengths[train] = len(run)
            if not fits(self.problem, self.timetable, train):
                raise BugError(
                    f"lookahead made a run for train {train} that cannot be driven. This is a bug "
                    "in Lineclear: please send us the scenario and the seed"
                )
            book(self.problem, self.timetable, train)

    def unpark(self, moves: Iterable[tuple[int, int, int]], now: int) -> None:
        """Let parked trains make `moves` (step, train, node), giving way to all other trains."""
        self.load(unparked(self.problem, self.runs(), moves))
        # These times only give the order, so none of them may hold a train back.
        anywhere = self.problem._replace(halt_prices=np.zeros_like(self.problem.halt_prices))
        retime(anywhere, self.timetable, now)

    def retime(self, now: int) -> None:
        retime(self.problem, self.timetable, now)

    def postpone(self) -> None:
        """Put off the trains on the map. Those off it that are then in the way become pending."""
        self.pending |= postpone(self.problem, self.timetable, self.off_map)

    def advance(self, train: int) -> None:
        """The train has moved on to the next cell of its run."""
        advance(self.problem, self.timetable, train)

    def drop(self, train: int) -> None:
        """Forget the train's run."""
        unbook(self.problem, self.timetable, train, int(self.timetable.lengths[train]))
        self.timetable.lengths[train] = 0
